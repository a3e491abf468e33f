"""What a fit tells of one optimum, in the user's names and units."""

import math
from dataclasses import dataclass, field

from manypeaks_algorithms.interface import INFEASIBLE
from manypeaks_algorithms.search import Optimum
from manypeaks_algorithms.space.variables import Range
from manypeaks_server.session import residuals
from manypeaks_server.session.records import Trial
from manypeaks_server.session.session import Session


@dataclass(frozen=True)
class Appraisal:
    rms: float
    errors: dict[str, float] = field(default_factory=dict)
    undetermined: list[dict[str, float]] = field(default_factory=list)


def appraise(session: Session, optimum: Optimum, trial: Trial) -> Appraisal:
    """Only at the bottom do the slopes say how well the data fixes the variables."""
    count, space = residuals.count(trial), session.definition.space
    rms = math.hypot(*residuals.unpack(trial.residuals).tolist()) / math.sqrt(count)
    catalogue = session.sampler.search.catalogue
    if not (catalogue.residuals and optimum.converged and optimum.cost < INFEASIBLE):
        return Appraisal(rms)
    ceiling = catalogue.notes.penalties.ceiling
    normals = space.problem.normals(optimum.point)
    found = catalogue.residuals.errors(
        optimum.point, normals, catalogue.metric.continuous, ceiling, count
    )
    if found is None:
        return Appraisal(rms)
    params, errors = dict(zip(space.names, trial.params, strict=True)), {}
    for axis, error in zip(space.axes, found.standard.tolist(), strict=True):
        if isinstance(axis, Range) and math.isfinite(error):
            slope = float(params[axis.name]) if axis.log else 1.0
            errors[axis.name] = error * slope * (axis.end - axis.start)
    undetermined = [
        {axis.name: move for axis, move in zip(space.axes, row, strict=True) if move}
        for row in found.undetermined.tolist()
    ]
    return Appraisal(rms, errors, undetermined)
