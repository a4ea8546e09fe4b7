"""All the points that a claim is about, and how to build one so that it is likely to meet the assumptions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from random import Random

import sympy as sp
from flint import fmpq

from symdemog.checking.numerics import balls, library
from symdemog.checking.numerics.failures import Failure
from symdemog.checking.numerics.program import program_for
from symdemog.checking.numerics.state import Code, State, Work, working_bits
from symdemog.checking.search import shapes
from symdemog.checking.search.admission import surely_holds_throughout
from symdemog.checking.search.functions import Demands, is_about_tail, survey
from symdemog.checking.search.linear import Bound, Gap, between, gap_of, is_endless, split
from symdemog.checking.search.points import Choice, Point, Solved, is_knob, knob
from symdemog.checking.search.wholeness import whole_symbols
from symdemog.language.document import Claim
from symdemog.language.nodes import Call, Integral, Local
from symdemog.language.scope import Condition
from symdemog.language.traversal import subexpressions, substitute


@dataclass
class Interval:
    """The values left for a symbol once those before it are drawn. An end that is None is infinite."""

    name: str
    whole: bool
    lower: fmpq | None = None
    upper: fmpq | None = None
    has_lower: bool = False  # whether the end itself is allowed
    has_upper: bool = False

    def __contains__(self, x: fmpq) -> bool:
        above = self.lower is None or x > self.lower or (self.has_lower and x == self.lower)
        below = self.upper is None or x < self.upper or (self.has_upper and x == self.upper)
        return above and below and (not self.whole or x.q == 1)

    def cut(self, end: fmpq, is_lower: bool, closed: bool) -> None:
        if self.whole:
            rounded = fmpq(end.ceil() if is_lower else end.floor())
            end, closed = rounded + (0 if closed or rounded != end else 1 if is_lower else -1), True
        if is_lower and (self.lower is None or end > self.lower or (end == self.lower and not closed)):
            self.lower, self.has_lower = end, closed
        if not is_lower and (self.upper is None or end < self.upper or (end == self.upper and not closed)):
            self.upper, self.has_upper = end, closed

    @property
    def is_empty(self) -> bool:
        if self.lower is None or self.upper is None:
            return False
        return self.lower > self.upper or (self.lower == self.upper and self.lower not in self)


Pick = Callable[[Interval, Mapping[str, fmpq]], fmpq]


@dataclass(frozen=True, eq=False)
class Plan:
    """The symbols that are drawn, in order, each with its gaps a*x + b; then those that equations fix."""

    free: dict[str, list[tuple[Code, Code, bool]]]
    solved: tuple[Solved, ...]


class Space:
    def __init__(self, claim: Claim, every_name: bool = False) -> None:
        self.claim, self.scope, self.program = claim, claim.scope, program_for(claim.scope)
        sides = [claim.left, claim.right, *claim.cancelled, *([claim.order.variable] if claim.order else [])]
        if every_name:
            sides += [part for definition in self.scope.definitions.values() for part in definition.expressions]
        self.conditions = list(self.scope.assumptions) if every_name else self._bearing_on(sides)
        parts = sides + [part for condition in self.conditions for part in condition.expressions]
        defined = [part for definition in self.scope.needed_by(*parts) for part in definition.expressions]
        self.nodes = list(subexpressions(*parts, *defined))
        inputs = self.scope.inputs(*parts)
        self.symbols = sorted({n.name for n in self.nodes if type(n) is sp.Symbol} & inputs)
        self.whole = whole_symbols(self.scope, parts)
        self.demands, self._plain = survey(self._parameters(inputs), self.conditions, self.scope)
        self.conditions += [condition for condition in self._plain if condition not in self.conditions]
        self._plans: dict[int, Plan] = {}

    def _bearing_on(self, sides: list[sp.Basic]) -> list[Condition]:
        """The assumptions that are linked to the claim, if only through other assumptions."""
        names, about = self.scope.inputs(*sides), [self.scope.inputs(*c.expressions) for c in self.scope.assumptions]
        while linked := [own for own in about if own & names and own - names]:
            names = names.union(*linked)
        return [c for c, own in zip(self.scope.assumptions, about, strict=True) if own & names or not own]

    def _parameters(self, inputs: set[str]) -> dict[str, tuple[Local, ...]]:
        """For each function, named as the text first names them."""
        calls = [node for node in self.nodes if isinstance(node, Call) and node.name in inputs]
        found: dict[str, tuple[Local, ...]] = {}
        for call in sorted(calls, key=lambda call: call.name):
            names = [a.name for a in call.arguments if isinstance(a, Local) and a.name not in self.symbols]
            if len(set(names)) == len(call.arguments):
                found.setdefault(call.name, tuple(map(Local, names)))
        for call in calls:
            spare = [name for name in (*"xyzuvw", *(f"x{k}" for k in range(99))) if name not in self.symbols]
            found.setdefault(call.name, tuple(map(Local, spare[: len(call.arguments)])))
        return dict(sorted(found.items()))

    @cached_property
    def constants(self) -> list[fmpq]:
        """The numbers that the text mentions, near which a claim may change its behaviour."""
        numbers = {abs(node) for node in self.nodes if node.is_Rational}
        return [balls.from_sympy(number) for number in sorted(numbers) if number.p.bit_length() < 200]

    @cached_property
    def has_branches(self) -> bool:
        kinds = {type(node).__name__ for node in self.nodes}
        return bool(kinds & {*library.SWITCHES, "Piecewise", "Min", "Max"})

    @cached_property
    def scales(self) -> list[int]:
        """The lengths over which functions should vary: ages to 50 need broader shapes than ages to 1."""
        ends = [end for node in self.nodes if isinstance(node, Integral) for end in (node.lower, node.upper)]
        if ends:
            ends += [part for condition in self.conditions for part in condition.expressions]
        span = max((abs(n) for n in subexpressions(*ends) if n.is_Rational and abs(n) < 10**6), default=1)
        return [1, 1, 2] if span < 8 else [int(span) // 5 + 1, int(span) // 3, int(span) // 2]

    @cached_property
    def plan_count(self) -> int:
        return 6 if any(condition.operator == "=" for condition in self._plain) else 2

    def plan(self, variant: int) -> Plan:
        if variant not in self._plans:
            self._plans[variant] = self._plan(variant)
        return self._plans[variant]

    def _plan(self, variant: int) -> Plan:
        knobs = {gap.value.name: gap for demand in self.demands.values() for gap in demand.knobs}
        names = self.symbols[:: -1 if variant % 2 else 1] + sorted(knobs, reverse=True)
        if variant > 1:
            Random(variant).shuffle(names)
        vanishing = self.claim.order.variable.name if self.claim.order else None
        names.sort(key=lambda name: (name != vanishing, name not in self.whole))
        gaps = [gap_of(c, self.scope) for c in self._plain if c.operator in ("<", "<=", "=")]
        gaps = [gap for gap in gaps if not is_endless(gap.value) and not is_about_tail(gap.value, self.demands)]
        solved, gaps = self._solve_equations(names, gaps, vanishing, knobs)
        gaps = [gap for gap in gaps if not self.scope.inputs(gap.value) & self.demands.keys()]
        gaps += [gap for gap in knobs.values() if gap.operator != "real"]
        free: dict[str, list[tuple[Code, Code, bool]]] = {}
        pending = {gap: self.scope.inputs(gap.value) for gap in gaps}
        pending = {gap: inputs for gap, inputs in pending.items() if inputs <= set(names)}
        for name in reversed(names):
            free[name], ends = [], ([], [])  # type: ignore[var-annotated]
            for gap in [gap for gap, inputs in pending.items() if name in inputs]:
                del pending[gap]
                if parts := split(gap.value, sp.Symbol(name), self.scope):
                    free[name].append((self.program.code(parts[0]), self.program.code(parts[1]), gap.operator == "<"))
                    if parts[0].is_Rational and parts[0] != 0:
                        ends[int(parts[0].p < 0)].append(Bound(-parts[1] / parts[0], gap.operator == "<"))
            pending |= {gap: self.scope.inputs(gap.value) for gap in between(*ends)}
        return Plan(dict(reversed(free.items())), tuple(solved))

    def _solve_equations(
        self, names: list[str], gaps: list[Gap], vanishing: str | None, knobs: dict[str, Gap]
    ) -> tuple[list[Solved], list[Gap]]:
        """Give each equation the last name that it rests on, and take that name from the list."""
        solved: list[Solved] = []
        while equation := next((gap for gap in gaps if gap.operator == "="), None):
            gaps = [gap for gap in gaps if gap != equation]
            inputs = self.scope.inputs(equation.value)
            inputs |= {name for name in knobs if name.partition(":")[0] in inputs and not self._cancels(name)}
            name = next((n for n in reversed(names) if n in inputs and n != vanishing), None)
            if name is None:
                continue
            names.remove(name)
            symbol = sp.Symbol(name)
            parts = None if is_knob(name) else split(equation.value, symbol, self.scope)
            if parts and parts[0] != 0:
                value = -parts[1] / parts[0]
                solved.insert(0, Solved(name, self.program.code(value), explicit=True))
                gaps = [Gap(substitute(gap.value, {symbol: value}), gap.operator) for gap in gaps]
            else:
                nested = any(s.name in self.scope.inputs(equation.value) | inputs for s in solved)
                positive = name in knobs and knobs[name].operator != "real"
                scales = name.endswith(":size") and equation.value.has(Integral)
                solved.insert(0, Solved(name, self.program.code(equation.value), False, positive, nested, scales))
        return solved, gaps

    def _cancels(self, knob_name: str) -> bool:
        """A function with an assumed value is scaled to take it, whatever its size was."""
        function, _, role = knob_name.partition(":")
        return role == "size" and bool(self.demands[function].pins)

    def build(self, plan: Plan, functions: Mapping[str, Choice], pick: Pick, branch: int = 0) -> Point | None:
        """The point has yet to be admitted: only conditions that are linear in a symbol have guided it."""
        values: dict[str, fmpq] = {}
        with balls.precision(working_bits(64)):
            state = State(values, functions, 64, Work(50_000), careful=False)
            for name, gaps in plan.free.items():
                interval = Interval(name, name in self.whole)
                for slope_code, rest_code, strict in gaps:
                    try:
                        slope, rest = balls.real(slope_code(state, {})), balls.real(rest_code(state, {}))
                    except Failure:
                        return None
                    if balls.is_nonzero(slope):
                        end = -rest / slope
                        if type(end) is not fmpq:
                            end, strict = _nearly(end), True
                        if end is not None:
                            interval.cut(end, slope > 0, not strict)
                if interval.is_empty:
                    return None
                values[name] = pick(interval, values)
        return Point(values, functions, plan.solved, branch)

    def choose_functions(self, families: Callable[[Demands], Iterable[str]], random: Random) -> dict[str, Choice]:
        """For each function, the first of the families that passes the conditions on that function alone."""
        chosen = {}
        for name, demand in self.demands.items():
            for family in families(demand):
                chosen[name] = self.choose(demand, family, random.choice(self.scales), random)
                if self._passes_alone(demand, chosen[name]):
                    break
        return chosen

    def choose(self, demand: Demands, family: str, scale: int, random: Random) -> Choice:
        is_plain = family in shapes.families(signed=True, plain=True)
        return demand.choose(family, 1 if is_plain and scale < 8 else scale, random, self.scope)

    @cached_property
    def _about_one_function(self) -> dict[str, list[Condition]]:
        inputs = {c: self.scope.inputs(*c.expressions) for c in self.conditions if c.over}
        return {name: [c for c, own in inputs.items() if own == {name}] for name in self.demands}

    def _passes_alone(self, demand: Demands, choice: Choice) -> bool:
        conditions = [c for c in self._about_one_function[demand.name] if c not in choice.meets]
        if not conditions or demand.formula:
            return True
        with balls.precision(working_bits(64)):
            for size in (fmpq(1), fmpq(1, 20), *[fmpq(-1)] * demand.is_signed):
                values = dict.fromkeys(self.symbols, balls.ONE)
                values |= {knob(demand.name).name: size, knob(demand.name, "tilt").name: balls.ZERO}
                state = State(values, {demand.name: choice}, 64, Work(50_000), careful=False)
                if all(surely_holds_throughout(self.program, condition, state) for condition in conditions):
                    return True
        return False


def _nearly(x: balls.Number) -> fmpq | None:
    """A short rational close to a ball."""
    with balls.precision(60):
        rounded = balls.tidy((+x).mid())
    return rounded if type(rounded) is fmpq and x.is_finite() else None
