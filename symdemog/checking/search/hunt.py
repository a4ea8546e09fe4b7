"""The search for a counterexample. It is seeded and bounded by counts, so it always ends the same way."""

from __future__ import annotations

import math
import statistics
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import cycle
from typing import Any, Literal, NamedTuple

from flint import arb, fmpq

from symdemog.checking.numerics import balls
from symdemog.checking.numerics.failures import Doubtful, Exhausted, Pole
from symdemog.checking.numerics.state import STEEP, Work
from symdemog.checking.results import Counterexample, Evidence
from symdemog.checking.search.contradictions import refuse_contradiction
from symdemog.checking.search.descent import Arrived, descend
from symdemog.checking.search.describing import describe
from symdemog.checking.search.draws import Draws, Style, roundings
from symdemog.checking.search.examiner import Examiner
from symdemog.checking.search.orders import OrderTester
from symdemog.checking.search.points import Point
from symdemog.checking.search.space import Plan, Space
from symdemog.checking.search.sweeps import lines
from symdemog.checking.search.thin import thin_sets
from symdemog.checking.search.trials import BITS, Tester, Trial
from symdemog.language.document import Claim

# Work, in operations. A million take about half a second.
_POINT = 600_000
_PHASE = 100_000
_TOTAL = 9_000_000
_ENOUGH = 8  # typical points at which a claim must hold to be supported


class _Effort(NamedTuple):
    """The least and the most points of each style, and the work to spend."""

    typical: tuple[int, int]
    special: tuple[int, int]
    far: tuple[int, int]
    phase: int  # on a style, once it has its least number of points
    point: int  # on one typical point
    total: int  # on all of them
    stretch: int  # on one unusual point, as a multiple of a typical one


_GLANCE = _Effort((2, 5), (1, 16), (1, 6), 12_000, _POINT // 3, _POINT // 2, 4)
_PURSUIT = _Effort((_ENOUGH, 25), (5, 40), (6, 74), _PHASE, _POINT, _TOTAL, 6)


@dataclass(frozen=True)
class Finding:
    verdict: Literal["refuted", "supported", "undecided"]
    counterexample: Counterexample | None = None
    evidence: Evidence = field(default_factory=Evidence)
    exceptions: tuple[str, ...] = ()
    reason: str = ""
    met_assumptions: bool = True
    ties: tuple[Trial, ...] = ()  # where the sides of a strict inequality could not be told apart


class _Refuted(Exception):
    pass


def search(claim: Claim, quick: bool = False, simplest: bool | None = None) -> Finding:
    """A quick search tries few points. Raises InputError if the assumptions contradict one another."""
    hunt = Hunt(claim, not quick if simplest is None else simplest)
    finding = hunt.glance()
    return finding if quick or finding.counterexample else hunt.pursue()


def tester_for(claim: Claim, conditions: list[Any]) -> Tester:
    return (OrderTester if claim.order else Tester)(claim, conditions)


class Hunt:
    def __init__(self, claim: Claim, simplest: bool) -> None:
        refuse_contradiction(claim.scope)
        self.claim, self.simplest, self.space = claim, simplest, Space(claim)
        self.tester = tester_for(claim, self.space.conditions)
        self.examiner, self.draws = Examiner(self.space, self.tester), Draws(self.space)
        self.trials: dict[Any, Trial] = {}
        self.exhausted: dict[Any, float] = {}  # the allowance that did not suffice at a point
        self.held: list[tuple[Trial, Plan]] = []
        self.typical: list[Trial] = []  # every typical draw that met the assumptions, repeats included
        self.doubts: list[tuple[Trial, str]] = []
        self.ties: list[Trial] = []
        self.thin: list[Trial] = []
        self.allowance = float(_POINT)

    def glance(self) -> Finding:
        """A few points of each style."""
        return self._run(_GLANCE)

    def pursue(self) -> Finding:
        """The whole search, which builds on the glance."""
        return self._run(_PURSUIT)

    def _run(self, effort: _Effort) -> Finding:
        try:
            self._search(effort)
        except _Refuted as refuted:
            return Finding("refuted", describe(self.claim, refuted.args[0]))
        return self._conclusion(effort.typical[0])

    def _search(self, effort: _Effort) -> None:
        self.allowance = effort.point
        varies = self.space.symbols or self.space.demands
        if varies:
            least, most = effort.typical
            self._sample(["typical"], least - sum(trial.outcome == "holds" for trial in self.typical), most, effort)
        else:
            self.typical += [self._try(Point({}), _TOTAL, tame=True)] * effort.typical[0]
        self._refute_poles()
        if not self.held:
            return
        self.allowance = self._usual_cost(effort.stretch) + effort.phase / 2
        if varies:
            self._sample(["plain", "edge"], *effort.special, effort)
            if not self.claim.order:  # beside an extreme value, h may not be small until far below any depth tried
                self._sample(["wide", "extreme"], *effort.far, effort)
        if effort is _PURSUIT:
            self._look_closely()
            if self.claim.operator != "=" and self.space.demands:
                self._sample(["sharp", "typical", "sharp", "plain", "wide"], 3, 200, effort._replace(phase=3 * _PHASE))
            if varies and not self.claim.order and (self.claim.operator != "=" or self.space.has_branches):
                self._sweep()
            if not self.claim.order:
                self._descend()

    def _sample(self, styles: list[Style], least: int, most: int, effort: _Effort) -> None:
        start, valid, admitted = self.tester.spent, 0, 0
        is_typical = styles == ["typical"]
        for attempt, style in enumerate(cycle(styles)):
            spent = self.tester.spent - start
            if admitted >= most or (valid >= least and spent > effort.phase):
                return
            if attempt > (20 * most if is_typical else 4 * most) or (admitted >= 12 and not valid):
                return
            if spent > (effort.total if is_typical else least * self.allowance / 2 + effort.phase):
                return
            if is_typical and not admitted and attempt > 20:  # the assumptions may hold only somewhere unusual
                style = ("typical", "wide", "plain", "edge", "extreme")[attempt % 5]
            elif is_typical and attempt > 10 * admitted + 20:
                style = ("typical", "wide")[attempt % 2]
            point = self.draws.draw(style)
            trial = self._try(point, self.allowance, tame=style in ("typical", "plain")) if point else None
            self.draws.note(trial is not None and trial.outcome not in ("outside", "unknown"))
            if trial and trial.outcome != "outside":
                admitted, valid = admitted + 1, valid + (trial.outcome == "holds")
                self.typical += [trial] * is_typical
                if isinstance(trial.failure, Exhausted) and is_typical and not valid and admitted % 3 == 0:
                    self.allowance *= 2
                elif is_typical and len(self.held) >= 3:  # a few dear points must not take the place of many
                    self.allowance = min(self.allowance, self._usual_cost(8) + _PHASE)

    def _usual_cost(self, times: int) -> float:
        return times * statistics.median(trial.cost for trial, _ in self.held)

    def _try(self, point: Point, allowance: float, tame: bool = False, kept: bool = True) -> Trial:
        identity = point.identity
        if identity not in self.trials or allowance > 2 * self.exhausted.get(identity, math.inf):
            trial = self.tester.test(point, allowance)
            trial = self._weigh(trial, tame)
            if trial.outcome == "holds" and kept:
                self.held.append((replace(trial, state=None), self.draws.plan))
            self.exhausted[identity] = allowance if isinstance(trial.failure, Exhausted) else math.inf
            self.trials[identity] = replace(trial, state=None)
        return self.trials[identity]

    def _weigh(self, trial: Trial, tame: bool) -> Trial:
        """Raises _Refuted, or notes what else the trial shows."""
        if trial.outcome == "tie" and trial.state.steepest < STEEP:
            if tame or all(x.height_bits() <= 4 for x in trial.point.values.values()):
                self.ties.append(trial)
        elif isinstance(trial.failure, Doubtful) and tame:
            self.doubts.append((trial, str(trial.failure)))
        elif trial.outcome in ("fails", "undefined"):
            # One function can make a divisor vanish everywhere, and still be a thin set among functions.
            if (isinstance(trial.failure, Pole) and self.space.demands) or not self.examiner.is_not_thin(trial):
                self.thin.append(trial)
            elif len(self.doubts) < 4:
                credible = trial if tame else self.examiner.credible(trial)
                return self._prosecute(credible, tame) if credible else replace(trial, outcome="unknown")
        return trial

    def _prosecute(self, trial: Trial, tame: bool) -> Trial:
        if certain := self.examiner.certain(trial, self.simplest):
            raise _Refuted(certain)
        careful = self.tester.test(trial.point, 4 * _POINT + 8 * trial.cost, 2 * BITS, careful=True)
        if careful.outcome not in ("holds", "outside") and (tame or careful.outcome != "unknown"):
            self.doubts.append((trial, "it seems to fail, but that could not be confirmed"))
        return careful

    def _refute_poles(self) -> None:
        poles = [trial for trial in self.typical if isinstance(trial.failure, Pole)]
        if self.space.demands and len(poles) >= 4 and 3 * len(poles) >= len(self.typical):
            for trial in poles[:3]:
                if certain := self.examiner.certain(trial, simplest=False):
                    raise _Refuted(certain)

    def _look_closely(self) -> None:
        """Many more digits at a point or two, for a difference that is tiny everywhere."""
        cheap = sorted((trial for trial, _ in self.held[:_ENOUGH]), key=lambda trial: trial.cost)
        finest = max((x.height_bits() for x in self.space.constants), default=0)
        for trial in cheap[:2] if cheap[0].cost < 1500 else cheap[:1]:
            if trial.left is not None and (self.claim.operator != "=" and trial.agreement == float("inf")):
                continue
            wanted = 24 * BITS
            if self.claim.order or trial.agreement < 2 * BITS:
                wanted = (5 if trial.cost < 3000 else 4 if trial.cost < 10_000 else 2) * BITS
            wanted = max(wanted, BITS * min(8, (finest + 100) // BITS)) if finest > 30 else wanted
            allowance = min(60 * trial.cost, 4 * _PHASE) + _PHASE * (1 + 30 * (finest > 30))
            closer = self.tester.test(trial.point, allowance, wanted)
            if closer.outcome == "fails":
                self._weigh(closer, tame=True)

    def _sweep(self) -> None:
        """Move one symbol at a time, to the text's own numbers and then ever further from the typical."""
        start, plan = min(self.held[:_ENOUGH], key=lambda pair: pair[0].cost)
        share = 6 * _PHASE / max(1, len(plan.free)) ** 2 + 4 * start.cost
        for name in plan.free:
            for line in lines(self.space, plan, start.point, name):
                limit = self.tester.spent + share
                for point in line:
                    trial = self._try(point, limit - self.tester.spent, kept=False)
                    if isinstance(trial.failure, Exhausted) or self.tester.spent > limit:
                        break

    def _descend(self) -> None:
        if not self.space.symbols and not self.space.demands:
            return
        if self.claim.operator != "=":
            for relative, counts in ((True, False), (False, True)):
                margins = [
                    (_margin(t, relative), k) for k, (t, _) in enumerate(self.held) if t.agreement == float("inf")
                ]
                ranked = [k for margin, k in sorted(m for m in margins if m[0] is not None)]
                typical = [k for k in ranked if k < len(self.typical)]
                for place in dict.fromkeys([*typical[:2], *ranked[:1], *typical[-1:]]):
                    self._walk(*self.held[place], lambda t, relative=relative: _margin(t, relative), counts)  # type: ignore[misc]
        self._cross_switches()

    def _walk(
        self, start: Trial, plan: Plan, height: Callable[[Trial], float | None], counts: bool, careful: bool = False
    ) -> None:
        limit = self.tester.spent + 2 * _PHASE / 3

        def objective(point: Point) -> float | None:
            work = Work(self.allowance)
            trial = self.tester.once(point, work, BITS, careful)
            self.tester.spent += work.spent
            if trial.outcome in ("fails", "undefined"):
                self._try(point, self.allowance)
            if self.tester.spent > limit or trial.outcome == "tie":
                raise Arrived
            return height(trial) if trial.outcome == "holds" else None

        lowest = descend(self.space, plan, start.point, objective, 40 + 60 * len(plan.free), counts)
        # A margin that only touches zero does so at a round number, if at any that can be named.
        options = {name: list(roundings(x)) or [x] for name, x in lowest.values.items()}
        for k in (0, 1, 3, 5, 7):
            self._try(lowest.moved(**{n: xs[min(k, len(xs) - 1)] for n, xs in options.items()}), self.allowance)

    def _cross_switches(self) -> None:
        """Walk towards each kink, jump or branch point that the typical points all lie on one side of."""
        if min(trial.cost for trial, _ in self.held) > 5000:
            return
        starts = self.held[:6]
        seen = [_switches(self.tester.once(trial.point, Work(self.allowance), BITS, True)) for trial, _ in starts]
        walks = 0
        for place in range(min(map(len, seen))):
            values = [switches[place] for switches in seen]
            if walks < 6 and len({balls.sign(x) for x in values}) == 1 and any(x != values[0] for x in values):
                side, walks = balls.sign(values[0]), walks + 1

                def distance(trial: Trial, place: int = place, side: int = side) -> float | None:
                    switches = _switches(trial)
                    if place < len(switches) and balls.sign(switches[place]) == -side:
                        raise Arrived
                    return balls.log2(switches[place]) if place < len(switches) else None

                self._walk(*starts[min(range(len(values)), key=lambda k: balls.log2(values[k]))], distance, True, True)

    def _conclusion(self, enough: int) -> Finding:
        held = [trial for trial, _ in self.held]
        families = {choice.family for trial in held for choice in trial.point.functions.values()} - {""}
        agreements = (
            sorted(trial.agreement for trial in held) if self.claim.operator == "=" and not self.claim.order else []
        )
        middle = agreements[len(agreements) // 2] if agreements else 0
        exact = middle == float("inf")
        untested = sum(trial.outcome == "unknown" for trial in self.typical)
        evidence = Evidence(len(held), len(families), None if exact else int(middle * 0.301) or None, exact, untested)
        reason = self._shortfall(enough, len(families))
        exceptions = () if reason else thin_sets(self.space, held, self.thin)
        verdict: Any = "undecided" if reason else "supported"
        ties = tuple(sorted(self.ties, key=lambda t: sum(x.height_bits() for x in t.point.values.values()))[:3])
        return Finding(verdict, None, evidence, exceptions, reason, bool(self.typical), ties)

    def _shortfall(self, enough: int, families: int) -> str:
        """Why the claim cannot be called supported, if it cannot."""
        if not self.typical:
            hint = "; note that an assumption about a function holds for every real argument" * bool(self.space.demands)
            return (
                f"no values were found that meet the assumptions; state them as bounds, or use let for equations{hint}"
            )
        if self.ties:
            return f"the sides cannot be told apart{self._at(self.ties[0])}; perhaps {self.claim.operator}= is meant"
        if self.doubts:
            trial, doubt = self.doubts[0]
            return f"{doubt}{self._at(trial)}; add an assumption that rules this case out"
        valid = sum(trial.outcome == "holds" for trial in self.typical)
        if valid < enough or 3 * valid < len(self.typical):
            troubles = Counter(
                str(t.failure or "the sides are too close") for t in self.typical if t.outcome != "holds"
            )
            trouble = troubles.most_common(1)[0][0] if troubles else "few values meet the assumptions"
            tested = f"only {valid} typical points could be tested" if valid else "it could not be evaluated"
            return f"{tested}: {trouble}; narrow the assumptions, or check the claim in smaller steps"
        if families < min(3, enough - 1) and any(not demand.formula for demand in self.space.demands.values()):
            return "too few kinds of function were found that meet the assumptions; define the function with let"
        return ""

    def _at(self, trial: Trial) -> str:
        where = describe(self.claim, replace(trial, outcome="undefined")).where
        return f" at {where}" if where else ""


def _margin(trial: Trial, relative: bool) -> float | None:
    """The logarithm of the room in an inequality. Sides of one sign may be compared by their ratio."""
    if balls.infinity(trial.left) or balls.infinity(trial.right):
        return None
    if relative and balls.sign(trial.left) * balls.sign(trial.right) > 0:
        with balls.precision(256):
            return balls.log2(balls.ball(trial.left / trial.right).log())
    with balls.precision(256):
        return balls.log2(trial.left - trial.right)


def _switches(trial: Trial) -> list[Any]:
    marks = [*trial.state.switches, *trial.state.bases] if trial.state else []
    return [mark for mark in marks if type(mark) in (fmpq, arb)]
