"""The front in the user's terms, and choosing from it. Nothing here changes the session."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np

from manypeaks_algorithms.interface import FOREIGN, Floats
from manypeaks_algorithms.search import Search
from manypeaks_algorithms.space.expressions import names_in, parse_rule
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.suggestions import shown, suggest
from manypeaks_server import limits
from manypeaks_server.session import goals, spreading
from manypeaks_server.session.definition import Definition
from manypeaks_server.session.ledger import StoredTrials
from manypeaks_server.session.records import Trial
from manypeaks_server.session.sampler import as_results, pack
from manypeaks_server.session.session import Session


@dataclass(frozen=True, slots=True)
class Design:
    trial: Trial
    goals: Floats
    """Each to be minimized."""
    family: int
    beaten: bool


@dataclass(frozen=True)
class Front:
    definition: Definition
    names: list[str]
    """Of the goals."""
    designs: list[Design]

    def choose(self, where: str = "", best: str = "", count: int = 0) -> list[Design]:
        """The arguments are those of `ListFrontRequest`."""
        if count < 0:
            raise InvalidInput(f"count must be 0 or more; got {count}")
        if best and best not in self.names:
            raise InvalidInput(
                f"best must be a goal; got {shown(best)}. {suggest(best, self.names)}"
            )
        designs = self._meeting(where) if where.strip() else self.designs
        column = self.names.index(best) if best else 0
        designs = sorted(designs, key=lambda one: (one.goals[column], *one.goals, one.trial.id))
        if best:
            firsts: dict[int, Design] = {}
            for design in designs:
                firsts.setdefault(design.family, design)
            return list(firsts.values())[: count or None]
        return _spread(designs, count) if 0 < count < len(designs) else designs

    def _meeting(self, where: str) -> list[Design]:
        known = [_numbers(design.trial, self.definition) for design in self.designs]
        try:
            # With no design, the names of the outputs are not known yet.
            rule = parse_rule(where, sorted(set().union(*known)) or names_in(where))
        except InvalidInput as error:
            raise InvalidInput(f"where: {error}") from None
        columns = {name: [one.get(name, math.nan) for one in known] for name in rule.names}
        holds = np.broadcast_to(rule.evaluate(columns), len(known)) == 1
        return [design for design, kept in zip(self.designs, holds, strict=True) if kept]


def of_goals(session: Session) -> Front:
    definition = session.definition
    if not definition.goals:
        raise InvalidInput(
            f"session '{session.name}' has one goal, and so no front of its own. List its optima, "
            "or name an output to minimize or to maximize against its value"
        )
    return _front(definition, definition.goals, session.sampler.search, session.ledger.at)


def against(
    others: goals.Signs, definition: Definition, stored: StoredTrials, last_id: int, at_once: int
) -> Front:
    """The front of one goal against other numbers, among trials that did not look for it.

    It reads every trial, `at_once` at a time, and needs no turn on the session.
    """
    if definition.goals:
        raise InvalidInput(
            f"the front of this session is that of its goals, {' and '.join(definition.goals)}; "
            "name no other output to minimize or to maximize"
        )
    if definition.noisy:
        raise InvalidInput("a noisy session has no front: it would show the luckiest runs")
    if "value" in others:
        raise InvalidInput("name an output to set against the value, not the value itself")
    signs = {"value": definition.sign, **others}
    search = Search(definition.space.problem, "random", {}, 0, goals=len(signs))
    seen: set[str] = set()
    size = min(at_once, limits.PAGE_ITEMS)
    for first in range(1, last_id + 1, size):
        page = stored.by_id(range(first, min(first + size, last_id + 1)))
        done = sorted((trial for trial in page if trial.state == "done"), key=lambda t: t.id)
        known = [_numbers(trial, definition) for trial in done]
        seen.update(*known)
        if done:
            rows = _rows(known, signs)
            values = np.where(np.isfinite(rows).all(axis=1), rows[:, 0], np.inf)
            search.absorb(as_results(definition, [FOREIGN] * len(done), done, values), rows)
    for name in others.keys() - seen if seen else ():
        advice = suggest(name, sorted(seen - {"value"}))
        raise InvalidInput(f"no trial has the output {shown(name)}. {advice}")

    def at(points: Collection[bytes]) -> dict[bytes, list[Trial]]:
        found: dict[bytes, list[Trial]] = {}
        for trial in stored.by_point(points):
            found.setdefault(trial.point, []).append(trial)
        return found

    return _front(definition, signs, search, at)


def _front(
    definition: Definition,
    signs: goals.Signs,
    search: Search,
    trials_at: Callable[[Collection[bytes]], dict[bytes, list[Trial]]],
) -> Front:
    found, designs = search.front(), []
    points = pack(np.array([one.point for one in found])) if found else []
    at_point = trials_at(points)
    for one, point in zip(found, points, strict=True):
        # An import can give a point several results.
        trials = [
            t
            for t in at_point[point]
            if t.state == "done" and definition.feasible(t.params, t.outputs)
        ]
        trials.sort(key=lambda trial: trial.id)
        if trials:  # unless it was withdrawn while the trials were read
            rows = _rows([_numbers(trial, definition) for trial in trials], signs)
            trial = trials[np.abs(rows - one.goals).max(axis=1).argmin()]
            designs.append(Design(trial, one.goals, int(one.family), bool(one.beaten)))
    return Front(definition, list(signs), designs)


def _numbers(trial: Trial, definition: Definition) -> dict[str, float]:
    """A trial's variables, outputs and value, by name."""
    params = zip(definition.space.names, trial.params, strict=True)
    numbers = {name: float(value) for name, value in params if not isinstance(value, str)}
    return numbers | (trial.outputs or {}) | ({} if trial.value is None else {"value": trial.value})


def _rows(known: Sequence[dict[str, float]], signs: goals.Signs) -> Floats:
    return np.array(
        [[sign * one.get(name, sign * math.inf) for name, sign in signs.items()] for one in known]
    )


def _spread(designs: list[Design], count: int) -> list[Design]:
    """Beaten designs are passed over, unless their family has no other or there are too few."""
    on_front = {design.family for design in designs if not design.beaten}
    good = [design for design in designs if not design.beaten or design.family not in on_front]
    designs = good if len(good) >= count else designs
    rows, families = np.array([d.goals for d in designs]), np.array([d.family for d in designs])
    return [designs[row] for row in sorted(spreading.spread(rows, families, count))]
