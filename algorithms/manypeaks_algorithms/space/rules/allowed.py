"""A session's rules, on the cube of all its n axes. `Rules` explains what algorithms use."""

from collections.abc import Sequence

import numpy as np

from manypeaks_algorithms.interface import Bools, Floats
from manypeaks_algorithms.space.rules.comparisons import Comparisons
from manypeaks_algorithms.space.rules.part import MOST_NEIGHBOURS, Part
from manypeaks_algorithms.space.variables import Value, Variable
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.suggestions import shown

MOST_SUSPECTS = 12
"""Of up to so many rules that leave no point, those are picked out that are to blame."""


def allowed_by(variables: Sequence[Variable], rules: Sequence[str]) -> "Allowed | None":
    """None if the rules bear on no variable that can move. Refuses those that cannot be read."""
    if not rules:
        return None
    comparisons = Comparisons(variables, rules)
    if comparisons.axes:
        return Allowed(variables, rules, comparisons)
    if fault := comparisons.fault(np.empty(0)):
        raise InvalidInput(f"require: the fixed variables break {fault}")
    return None


class Allowed:
    def __init__(
        self, variables: Sequence[Variable], rules: Sequence[str], comparisons: Comparisons
    ) -> None:
        self._variables, self._rules, self._comparisons = variables, rules, comparisons
        self._part = Part(comparisons)
        axes = [variable for variable in variables if variable.count > 1]
        self.used = np.array([axes.index(axis) for axis in comparisons.axes], np.int64)
        """The axes that they use."""
        self._places = [variables.index(axis) for axis in comparisons.axes]
        self.edges = [str(one) for one in comparisons.each if one.relation not in ("==", "!=")]
        """The inequalities, in the order of their columns in `limits`."""
        self.equalities = [str(one) for one in comparisons.each if one.relation == "=="]
        """In the order of their rows in `normals`."""
        self.has_equalities = bool(comparisons.equal.any())

    def check(self) -> None:
        """Refuse rules for which a short search finds no point."""
        if self._part.has_a_point():
            return
        rules = list(self._rules)
        for rule in self._rules if len(rules) <= MOST_SUSPECTS else ():
            rest = [other for other in rules if other != rule]
            if rest and not _has_a_point(Comparisons(self._variables, rest)):
                rules = rest
        together = " together" * (len(rules) > 1)
        raise InvalidInput(
            f"require: a short search found no point within the bounds that meets"
            f" {' and '.join(map(shown, rules))}{together}. Change the rules or the bounds;"
            " or, if you know such a point, give it as a guess"
        )

    def take_guesses(self, guesses: Sequence[tuple[list[Value], Floats]]) -> None:
        """Refuse one that breaks a rule. The others help the search for allowed points."""
        for number, (params, point) in enumerate(guesses, 1):
            if fault := self._comparisons.fault(self._numbers([params])[0]):
                raise InvalidInput(f"guess {number}: it breaks {fault}")
            self._part.known.append(point[self.used])

    def hold_for(self, params: Sequence[Value]) -> bool:
        """For the values of all variables, in order."""
        return bool(self._comparisons.hold(self._numbers([params])).all())

    def limits(self, params: Sequence[Sequence[Value]]) -> Floats:
        """(m, edges): as `Results.constraints`. `is_off` tells of the other comparisons."""
        comparisons, numbers = self._comparisons, self._numbers(params)
        excess = comparisons.excess(numbers)
        holds = comparisons.hold(numbers, excess)
        with np.errstate(all="ignore"):
            shares = np.nan_to_num(excess / comparisons.scales, nan=np.inf, posinf=np.inf)
        limits = np.where(holds, shares.clip(-1e100, 0), np.maximum(shares, 1e-300))
        return np.asarray(limits[:, comparisons.ordering])

    def is_off(self, params: Sequence[Sequence[Value]]) -> Bools:
        """Mark those that break an equality or a `!=`, which no model can learn from."""
        comparisons = self._comparisons
        if comparisons.ordering.all():
            return np.zeros(len(params), np.bool_)
        holds = comparisons.hold(self._numbers(params))
        return np.asarray(~holds[:, ~comparisons.ordering].all(axis=1))

    @property
    def listed(self) -> Floats | None:
        """Every allowed point of the `used` axes, if they can be listed."""
        return self._part.listed

    def allows(self, points: Floats) -> Bools:
        return self._part.allows(self._own(points))

    def project(self, points: Floats) -> Floats:
        own = self._own(rows := np.atleast_2d(points))
        moved = self._part.project(own) if len(own) else own
        changed = np.flatnonzero((moved != own).any(axis=1))
        rows = rows.copy()
        rows[np.ix_(changed, self.used)] = moved[changed]
        return rows.reshape(points.shape)

    def scatter(self, points: Floats, rng: np.random.Generator) -> Floats:
        points, barred = points.copy(), np.flatnonzero(~self.allows(points))
        if len(barred):
            points[np.ix_(barred, self.used)] = self._part.draw(len(barred), rng)
        return points

    def normals(self, point: Floats) -> Floats:
        newton, equal = self._part.newton, self._comparisons.equal
        moving, normals = newton.continuous | newton.stepped, np.zeros((equal.sum(), len(point)))
        if len(normals) and moving.any():
            normals[:, self.used[moving]] = newton.tangents(self._own(point[None]), moving)[1][
                0, equal
            ]
        return normals

    def detours(self, point: Floats, axis: int) -> Floats:
        part, own = self._part, self._own(point[None])
        found, mended = part.slide(own)
        if not mended[0]:
            others = part.neighbours(own[0])
            others = others[(others == own)[:, self.used == axis].all(axis=1)]
            found, mended = part.slide(others) if len(others) else (found, mended)
        found = found[mended][:MOST_NEIGHBOURS]
        points = np.tile(point, (len(found), 1))
        points[:, self.used] = found
        return points

    def _own(self, points: Floats) -> Floats:
        return self._part.cube.snap(points[:, self.used])

    def _numbers(self, params: Sequence[Sequence[Value]]) -> Floats:
        numbers = [[row[place] for place in self._places] for row in params]
        return np.array(numbers, float).reshape(len(params), len(self._places))


def _has_a_point(comparisons: Comparisons) -> bool:
    if not comparisons.axes:
        return not comparisons.fault(np.empty(0))
    return Part(comparisons).has_a_point()
