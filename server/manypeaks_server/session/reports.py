"""What a session has found, in the user's terms. Nothing here changes the session."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from manypeaks_algorithms.interface import INFEASIBLE
from manypeaks_algorithms.search import Optimum, Search
from manypeaks_proto.errors import InvalidInput
from manypeaks_server.session.appraisal import Appraisal, appraise
from manypeaks_server.session.definition import Definition
from manypeaks_server.session.outlook import Outlook, outlook_of
from manypeaks_server.session.records import Milestone, Trial
from manypeaks_server.session.sampler import pack
from manypeaks_server.session.session import Session


@dataclass(frozen=True, slots=True)
class Design:
    """An optimum together with the trial that evaluated it."""

    optimum: Optimum
    trial: Trial
    value: float
    appraisal: Appraisal | None
    """In a fit."""

    @property
    def feasible(self) -> bool:
        return self.optimum.cost < INFEASIBLE


def optima(session: Session, within: float | None = None) -> list[Optimum]:
    if session.definition.goals:
        raise InvalidInput(
            f"session '{session.name}' has several goals, so it has a front and no optima. List "
            "that with `manypeaks front`, `session.front()` or the call ListFront; an older "
            "client must be upgraded for it"
        )
    if within is not None and not within >= 0:
        raise InvalidInput(f"within must be 0 or more; got {within}")
    found = session.sampler.search.optima()
    if within is None:
        return found
    return [optimum for optimum in found if optimum.cost - found[0].cost <= within]


def designs(session: Session, found: Sequence[Optimum]) -> list[Design]:
    if not found:
        return []
    points = pack(np.array([optimum.point for optimum in found]))
    trials = session.ledger.at(points)
    described = []
    for optimum, point in zip(found, points, strict=True):
        trial = session.sampler.representative(trials[point])
        is_mean = session.definition.noisy and optimum.cost < INFEASIBLE
        value = session.definition.sign * optimum.cost if is_mean else trial.value
        assert value is not None, "the search never reports a failed point"
        appraisal = appraise(session, optimum, trial) if trial.residuals else None
        described.append(Design(optimum, trial, value, appraisal))
    return described


def results(session: Session) -> int:
    return session.ledger.last_id - len(session.ledger.pending)


def outlook(session: Session) -> Outlook:
    is_exhausted = session.sampler.untried <= 0 and not session.ledger.pending
    return outlook_of(session.sampler, session.definition.space, results(session), is_exhausted)


def milestone(definition: Definition, search: Search, results: int) -> Milestone:
    if definition.goals:
        return _front_milestone(definition, search, results)
    found = [optimum for optimum in search.optima() if optimum.cost < INFEASIBLE]
    best = float(definition.sign * found[0].cost) if found else None
    return Milestone(results, best, len(found), sum(bool(o.converged) for o in found))


def _front_milestone(definition: Definition, search: Search, results: int) -> Milestone:
    front = search.front()
    bests = {
        name: sign * min(float(design.goals[column]) for design in front)
        for column, (name, sign) in enumerate(definition.goals.items() if front else ())
    }
    unbeaten, families = sum(not one.beaten for one in front), len({one.family for one in front})
    return Milestone(results, None, 0, 0, unbeaten, families, bests)


def next_milestone(results: int) -> int:
    """Milestones grow apart, so that a million trials have only some hundreds."""
    return results + 1 + results // 50
