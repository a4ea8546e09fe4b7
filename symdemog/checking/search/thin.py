"""The thin sets, such as poles, that a search has come across."""

from __future__ import annotations

from symdemog.checking.numerics import balls
from symdemog.checking.numerics.failures import Failure, Pole
from symdemog.checking.numerics.state import Work, working_bits
from symdemog.checking.search.describing import describe
from symdemog.checking.search.space import Space
from symdemog.checking.search.trials import BITS, Trial
from symdemog.language.printing import to_text


def thin_sets(space: Space, held: list[Trial], undefined: list[Trial]) -> tuple[str, ...]:
    """Each divisor that was seen to vanish or change sign, and one point for each other kind of trouble."""
    program = space.program
    divisors = [n.base for n in space.nodes if n.is_Pow and n.exp.is_negative and not program.locals_in(n.base)]
    signs: dict[object, set[int]] = {divisor: set() for divisor in divisors if not divisor.is_number}
    with balls.precision(working_bits(BITS)):
        for trial in [*held[:10], *undefined[:6]] if signs else ():
            try:
                state = trial.point.state(BITS, Work(4000))
            except Failure:
                continue
            for divisor, seen in signs.items():
                try:
                    value = balls.real(program.code(divisor)(state, {}))
                except Failure:
                    continue
                seen |= {1, -1} if balls.is_zero(value) else {balls.sign(value)}
    found = [f"where {to_text(divisor)} = 0" for divisor, seen in signs.items() if {1, -1} <= seen]
    others = {str(t.failure): t for t in undefined if t.failure and not (found and isinstance(t.failure, Pole))}
    return (*found, *(f"at {describe(space.claim, t).where} and the like: {why}" for why, t in others.items()))
