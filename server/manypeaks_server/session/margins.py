"""An optimum's margins, and the bounds that it sits on, in the user's names and units."""

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from manypeaks_algorithms.interface import INFEASIBLE, Floats
from manypeaks_algorithms.optima.margins.survey import BOUND, FAILURE, VALUE, Survey
from manypeaks_algorithms.search import Optimum, Search
from manypeaks_algorithms.space import Space
from manypeaks_algorithms.space.rules import Allowed
from manypeaks_algorithms.space.variables import Range, Steps, Value, Variable
from manypeaks_proto.errors import InvalidInput
from manypeaks_server.session.definition import Definition

ON_BOUND = 1e-9
"""A point is on a bound within this share of the range."""


@dataclass(frozen=True)
class Margin:
    """The protocol explains the fields."""

    down: float | None = None
    up: float | None = None
    down_limit: str = ""
    up_limit: str = ""
    choices: list[Value] = field(default_factory=list)


@dataclass(frozen=True)
class Margins:
    worse_by: float
    variables: dict[str, Margin]
    held_by: list[str]


class Estimator:
    """Is made in a session's turn, and used after it, so that no worker waits for margins."""

    def __init__(self, definition: Definition, search: Search) -> None:
        space, allowed = definition.space, definition.allowed
        edges = partial(_edges, space, allowed) if allowed else None
        self._axes, self._survey = space.axes, Survey(search.catalogue, search.optima(), edges)
        self._limits = {VALUE: "value", BOUND: "bound", FAILURE: "failure"}
        limits = [f"constraint {name}" for name in definition.limited]
        limits += [f"rule {text}" for text in allowed.edges + allowed.equalities] if allowed else []
        self._limits |= dict(enumerate(limits))

    def margins(self, optimum: Optimum, worse_by: float | None) -> Margins | None:
        """None if the optimum is infeasible."""
        if optimum.cost >= INFEASIBLE:
            return None
        worse_by = worse_by or self._survey.usual_amount
        found, variables = self._survey.margins(optimum, worse_by), {}
        for number, axis in enumerate(self._axes):
            if number in found.choices:
                variables[axis.name] = Margin(choices=axis.decode(np.array(found.choices[number])))
            elif not np.isnan(distances := found.distances[:, number]).all():
                (down, below), (up, above) = (
                    self._side(axis, float(optimum.point[number]), sign, distance, limit)
                    for sign, distance, limit in zip(
                        (-1, 1), distances.tolist(), found.limits[:, number].tolist(), strict=True
                    )
                )
                variables[axis.name] = Margin(down, up, below, above)
        held = (self._limits[column].partition(" ")[2] for column in found.held)
        return Margins(worse_by, variables, list(dict.fromkeys(held)))

    def _side(
        self, axis: Variable, here: float, sign: int, distance: float, limit: int
    ) -> tuple[float | None, str]:
        if math.isnan(distance):
            return None, ""
        size = _in_units(axis, here, sign * distance)
        is_estimate = isinstance(axis, Range) and limit != BOUND
        name = "" if limit == BOUND and axis.periodic else self._limits[limit]
        return float(f"{size:.{2 if is_estimate else 12}g}"), name


def check_amount(worse_by: float | None) -> None:
    if worse_by is not None and not 0 < worse_by < math.inf:
        raise InvalidInput(f"worse_by must be an amount of the value, above 0; got {worse_by:g}")


def on_bounds(space: Space, optimum: Optimum) -> dict[str, str]:
    """A variable with two values is always on a bound, which says nothing."""
    found = {}
    for number, (axis, here) in enumerate(zip(space.axes, optimum.point.tolist(), strict=True)):
        if axis.ordered and not axis.periodic and axis.count > 2 and number not in optimum.idle:
            for side, index in ("low", 0), ("high", axis.count - 1):
                if abs(here - axis.position(index)) <= ON_BOUND:
                    found[axis.name] = side
    return found


def _edges(space: Space, allowed: Allowed, points: Floats) -> Floats:
    return allowed.limits(space.decode(points))


def _in_units(axis: Variable, here: float, offset: float) -> float:
    """How long a move on the cube is. A stepped variable moves by whole steps."""
    assert isinstance(axis, Range | Steps)
    span = axis.span if isinstance(axis, Steps) else axis
    if not span.log:
        return abs(offset) * axis.width
    start, end = span.numbers(np.array([here, here + offset])).tolist()
    if isinstance(axis, Steps):
        return float(math.floor(abs(end - start) / axis.step + 1e-6) * axis.step)
    return float(abs(end - start))
