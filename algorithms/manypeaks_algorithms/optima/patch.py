"""A certificate on the surface of equalities: some variables are free, and the rest follow.

There are n variables, of which f are free, and the equalities fix r.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from manypeaks_algorithms.interface import Bools, Floats
from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.models.surface import is_this_side
from manypeaks_algorithms.optima.certificate import Certificate
from manypeaks_algorithms.optima.judge import Hunch, certify
from manypeaks_algorithms.optima.site import Site

NEAR_BOUND = 0.05
"""A variable this near to a bound is better free. If it must follow, its bound is a constraint."""


def certify_on_surface(
    site: Site, barred: Floats, precision: float, hunch: Hunch
) -> Certificate | None:
    """As `certify`. `barred` (r, n) is from `across`, and leaves some variable free."""
    patch = Patch.at(site.centre, barred)
    hunch = replace(hunch, hessian=patch.ways @ hunch.hessian @ patch.ways.T)
    found = certify(patch.flat(site), precision, hunch)
    return patch.lifted(found) if found else None


@dataclass(frozen=True)
class Patch:
    centre: Floats
    """(n)"""
    barred: Floats
    """(r, n)"""
    free: Bools
    """(n)"""
    ways: Floats
    """(f, n): a move of each free variable, with those that follow it."""

    @classmethod
    def at(cls, centre: Floats, barred: Floats) -> Self:
        """Each equality is solved for the variable that it depends on most."""
        free, rest = np.ones(len(centre), np.bool_), barred.copy()
        room = np.clip(np.minimum(centre, 1 - centre) / NEAR_BOUND, 0.01, 1)
        for _ in barred:
            axis = int((lengths(rest.T) * room).argmax())
            free[axis], unit = False, rest[:, axis] / lengths(rest[:, axis])
            rest -= np.outer(unit, unit @ rest)
        ways = np.eye(len(centre))[free]
        ways[:, ~free] = -np.linalg.solve(barred[:, ~free], barred[:, free]).T
        return cls(centre, barred, free, ways)

    def flat(self, site: Site) -> Site:
        near = is_this_side(site.offsets, self.barred) & site.offsets[:, self.free].any(axis=1)
        site, gaps = site.take(np.flatnonzero(near)), np.minimum(self.centre, 1 - self.centre)
        bounded = ~self.free & (gaps < NEAR_BOUND)
        outwards = (site.offsets * np.sign(self.centre - 0.5) - gaps)[:, bounded]
        return Site(
            self.centre[self.free],
            site.offsets[:, self.free],
            np.append(site.output, -gaps[bounded]),
            np.column_stack([site.outputs, outwards]),
        )

    def lifted(self, found: Certificate) -> Certificate:
        axes = np.eye(len(self.centre))[self.free]
        # Any bowl will do across the surface that is steep enough to part its far side from here.
        hessian = axes.T @ found.hessian @ axes
        hessian += self.barred.T @ self.barred * np.trace(found.hessian)
        lowest, wanted = (
            np.clip(self.centre + (points - self.centre[self.free]) @ self.ways, 0, 1)
            for points in (found.lowest, found.wanted)
        )
        level = np.linalg.qr((found.level @ self.ways).T).Q.T
        return replace(found, hessian=hessian, level=level, lowest=lowest, wanted=wanted)
