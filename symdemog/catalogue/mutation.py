"""Slips put into an entry on purpose, to show that its claims can fail.

Two things are spoilt: each of the entry's formulas, and the right side of each claim that is no printed number.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from random import Random

from symdemog.catalogue.entry import Entry
from symdemog.catalogue.reports import Fate, Mutant
from symdemog.checking.repair.editing import renamed
from symdemog.checking.repair.slips import Slip, slips
from symdemog.checking.search import holds_at, sample_points, search, sides_at
from symdemog.errors import SymdemogError
from symdemog.language import syntax
from symdemog.language.document import Claim, build, links_of, setting_of
from symdemog.language.parser import parse
from symdemog.language.syntax import Node, Statement

Text = list[Statement]
_COMMON = 2  # the highest cost of a slip that people often make
_POINTS = 12  # at which a surviving formula is held against the true one


def mutants(entry: Entry, count: int, seed: int = 0) -> Iterator[Mutant]:
    """`count` mutants of each formula and claim, drawn from the common slips that leave it a meaning."""
    holding = [section for section in entry.sections if section.kind in ("part", "beyond", "numbers")]
    texts = [parse(entry.text(section)) for section in holding]
    lets = (s for text in texts for s in text if s.keyword in ("let", "solve") and s.parts[0].text in entry.formulas)
    for definition in dict.fromkeys(lets):
        head, body = definition.parts[:2]
        found = slips(body, local=tuple(child.text for child in head.children if child.kind == "name"))
        yield from _tried(found, partial(_formula_fate, texts, definition), definition, count, seed)
    for section, text in zip(holding, texts, strict=True):
        for single in _single_claims(text) if section.kind != "numbers" else ():
            link = single[-1].parts[0]
            found = [slip for slip in slips(link) if _spoils_result(link, slip)]
            yield from _tried(found, partial(_claim_fate, single), single[-1], count, seed)


def _tried(found: list[Slip], fate: Callable[[Slip], Fate], at: Statement, count: int, seed: int) -> Iterator[Mutant]:
    common = [slip for slip in found if slip.cost <= _COMMON]
    Random(f"{seed} {at.line}").shuffle(common)
    for slip in common:
        if not count:
            return
        try:
            yield Mutant(at.line, slip.description, fate(slip))
            count -= 1
        except SymdemogError:
            continue  # the slip leaves no formula, as when matrices no longer fit


def _spoils_result(link: Node, slip: Slip) -> bool:
    """The result stands on the right, unless that is a bare number. A coarser O() or <= for < is no slip."""
    if slip.kind == "order of the error":
        return False
    if slip.kind == "inequality":
        return slip.node.operators[0][0] != link.operators[0][0]
    result = int(any(node.kind in ("name", "call") and node.text != "oo" for node in _without_order(link.children[1])))
    return slip.node.children[1 - result] == link.children[1 - result]


def _without_order(side: Node) -> Iterator[Node]:
    terms = side.children if side.kind == "sum" else (side,)
    return (node for term in terms if (term.kind, term.text) != ("call", "O") for node in term.walk())


def _single_claims(text: Text) -> Iterator[Text]:
    """For each link of each claim, a text that ends with it and holds no other."""
    for place, claim in ((place, s) for place, s in enumerate(text) if s.keyword == "claim"):
        yield from ([*setting_of(text, place), replace(claim, parts=(link,))] for link in links_of(claim.parts[0]))


def _claim_fate(text: Text, slip: Slip) -> Fate:
    (claim,) = build([*text[:-1], replace(text[-1], parts=(slip.node,))]).claims
    verdict = _verdict([claim])
    if verdict == "supported":  # an equation that still holds has the same right side, or the same to its order
        return "equivalent" if claim.operator == "=" else "weaker"
    return "refuted" if verdict == "refuted" else "survived"


def _verdict(claims: Sequence[Claim]) -> str:
    if any(search(claim, quick=True).verdict == "refuted" for claim in claims):
        return "refuted"
    verdicts = {search(claim, simplest=False).verdict for claim in claims}
    return next((verdict for verdict in ("refuted", "undecided") if verdict in verdicts), "supported")


def _formula_fate(texts: list[Text], definition: Statement, slip: Slip) -> Fate:
    head = definition.parts[0]
    spoilt = replace(definition, parts=(head, slip.node, *definition.parts[2:]))
    homes = [text for text in texts if definition in text]
    resting: list[Claim] = []
    for text in homes:
        claims = build([spoilt if statement == definition else statement for statement in text]).claims
        resting += [claim for claim in claims if _rests_on(claim, head.text)]
        if any(search(claim, quick=True).verdict == "refuted" for claim in claims if claim in resting):
            return "refuted"
    if all(_is_same(text, definition, spoilt) for text in homes):
        return "equivalent"
    return "refuted" if any(search(claim, simplest=False).verdict == "refuted" for claim in resting) else "survived"


def _rests_on(claim: Claim, name: str) -> bool:
    """A derivative is worked out as it is read, so the name may be gone from the sides, though not from the text."""
    written = {node.text for node in claim.syntax.walk()}
    needed = claim.scope.needed_by(claim.left, claim.right)
    return name in claim.scope.reach([*written, *(d.origin[0] if d.origin else d.name for d in needed)])


def _is_same(text: Text, definition: Statement, spoilt: Statement) -> bool:
    """Whether the two have one value wherever both have any, under the assumptions of a text."""
    head = definition.parts[0]
    twin = replace(head, text=f"{head.text}_mutant")
    equation = renamed(spoilt.parts[1], {head.text: twin.text}) if spoilt.keyword == "solve" else spoilt.parts[1]
    added = [
        replace(spoilt, parts=(twin, equation, *spoilt.parts[2:])),
        Statement("claim", (syntax.relation(head, "=", twin),)),
    ]
    try:
        (claim,) = build([*(statement for statement in text if statement.keyword != "claim"), *added]).claims
    except SymdemogError:
        return False
    points = [point for point in sample_points(claim, _POINTS) if sides_at(claim, point)]
    return bool(points) and all(holds_at(claim, point) for point in points)
