"""From the user's variables to the unit cube and back."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from manypeaks_algorithms.interface import Floats, Problem, Rules
from manypeaks_algorithms.seams import Seams
from manypeaks_algorithms.space.decimals import DecimalRange, DecimalRanges
from manypeaks_algorithms.space.variables import Range, Steps, Value, Variable
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.suggestions import suggest


class Space:
    """Each variable with more than one value is an axis of the cube; the others are fixed."""

    def __init__(
        self,
        variables: Sequence[Variable],
        constraints: int,
        noisy: bool,
        rules: Rules | None = None,
    ) -> None:
        self.variables = list(variables)
        self.names = [variable.name for variable in variables]
        self.continuous = all(isinstance(variable, Range) for variable in variables)
        # An algorithm needs an axis even if every variable is fixed.
        self.axes = [variable for variable in variables if variable.count > 1] or [variables[0]]
        self.size = math.prod(axis.count for axis in self.axes)
        periodic = np.array([axis.periodic for axis in self.axes])
        self.problem = Problem(
            widths=np.array([axis.width or 1.0 for axis in self.axes]),
            levels=np.array([axis.levels if axis.count > 1 else 1 for axis in self.axes], np.int64),
            ordered=np.array([axis.ordered for axis in self.axes]),
            constraints=constraints + (len(rules.edges) if rules else 0),
            noisy=noisy,
            rules=rules,
            seams=Seams(periodic if periodic.any() else None),
        )
        resolution = np.array([axis.resolution for axis in self.axes])
        self.resolution = resolution if resolution.any() else None

        self._continuous = np.array([isinstance(axis, Range) for axis in self.axes])
        self._grids = np.array([float(getattr(axis, "grid", 1)) for axis in self.axes])
        self._log_steps = [
            (column, axis)
            for column, axis in enumerate(self.axes)
            if isinstance(axis, Steps) and axis.span.log
        ]
        # The usual space is all linear ranges, which are decoded in one go.
        decimal = [variable for variable in variables if isinstance(variable, DecimalRange)]
        self._decimals = DecimalRanges(decimal) if len(decimal) == len(variables) else None

    def snap(self, points: Floats) -> Floats:
        """Move points to the nearest that can be evaluated. Equal values then have equal bytes."""
        if self.size == 1:
            return np.full_like(points, self.axes[0].position(0))
        points = self.problem.snap(points)
        on_grid: Floats = (
            np.rint(points * self._grids) / self._grids + 0.0
        )  # adding 0 turns -0 into 0
        on_grid = self.problem.seams.wrap(on_grid)  # rounding may have reached 1
        if self._decimals:
            return on_grid
        points = np.where(self._continuous, on_grid, points)
        for column, axis in self._log_steps:
            points[:, column] = [axis.position(i) for i in axis.indexes(points[:, column])]
        return points

    def decode(self, points: Floats) -> list[list[Value]]:
        """The values of all variables, in order, at each snapped point."""
        if self._decimals:
            rows: list[list[Value]] = self._decimals.numbers(points).tolist()
            return rows
        positions = dict(zip(self.axes, points.T, strict=True))
        fixed = np.zeros(len(points))
        columns = [v.decode(positions.get(v, fixed)) for v in self.variables]
        return [list(row) for row in zip(*columns, strict=True)]

    def encode(self, params: Mapping[str, Value]) -> tuple[list[Value], Floats]:
        """Check a point from outside. Return its values in order, and where it is on the cube."""
        if unknown := params.keys() - self.names:
            name = min(unknown)
            raise InvalidInput(f"there is no variable '{name}'. {suggest(name, self.names)}")
        encoded = {}
        for variable in self.variables:
            if variable.name in params:
                encoded[variable] = variable.encode(params[variable.name])
            elif variable.count == 1:
                encoded[variable] = variable.decode(np.zeros(1))[0], variable.position(0)
            else:
                raise variable.error("it has no value")
        values = [value for value, _ in encoded.values()]
        return values, np.array([encoded[axis][1] for axis in self.axes])

    def point(self, index: int) -> Floats:
        """The index-th of the space's `size` points."""
        positions = []
        for axis in self.axes:
            index, level = divmod(index, axis.count)
            positions.append(axis.position(level))
        return np.array(positions)
