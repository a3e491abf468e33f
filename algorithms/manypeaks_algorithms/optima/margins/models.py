"""The models that margins are read from: of the value, of a fit's residuals, and of a constraint.

There are m trials at `offsets` (m, n) from the optimum. Each function gives a reach (3, 2, n), as
`Rays.reach` does.
"""

from collections.abc import Callable

import numpy as np

from manypeaks_algorithms.interface import Bools, Floats
from manypeaks_algorithms.models import losses
from manypeaks_algorithms.models.composed import Composed
from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.models.grain import DEVIATIONS, rounding
from manypeaks_algorithms.optima.margins.rays import Model, Rays
from manypeaks_algorithms.optima.margins.sides import Sides

ROUNDS = 5
"""How often the widths may be guessed anew."""
LEAP = 30.0
"""By what factor they may change each time."""
FAR_OFF = 30.0
"""A constraint needs no model if its slack is this many times its largest change over a width."""


def of_value(offsets: Floats, rises: Floats, wobble: float, rays: Rays) -> tuple[Floats, Floats]:
    """The reach of a rise of 1, and the widths (n) that it was found with."""
    moved = offsets.any(axis=1)
    offsets, rises = offsets[moved], rises[moved]
    distances, sizes = lengths(offsets), np.abs(rises)
    near = distances.argsort(kind="stable")
    near = near[sizes[near] > max(3 * wobble, 1e-3)][: 2 * offsets.shape[1] + 5]
    width = np.median(distances[near] / sizes[near] ** 0.5) if len(near) else 1.0
    return _settled(lambda widths: Sides.through(offsets, rises, widths, wobble).at, width, rays)


def of_fit(fit: Composed, axes: Bools, worse_by: float, rays: Rays) -> tuple[Floats, Floats]:
    """As `of_value`, from the model of the residuals. That needs far fewer trials."""
    model, here = fit.model, fit.at(np.zeros(len(axes)))
    scatter, mix_scatter = model.variance(fit.residuals), model.variance(fit.mix(here))

    def rises(offsets: Floats) -> Floats:
        offsets = offsets @ np.eye(len(axes))[axes]
        outputs, doubts = model.at(offsets), model.doubts(offsets)
        changes = (outputs - here)[:, fit.residuals] + 1e-100
        larger = changes * (1 + np.sqrt(scatter * doubts) / lengths(changes))[:, None]
        errors = losses.value(fit.loss, larger) - losses.value(fit.loss, changes)
        errors += np.sqrt(mix_scatter * doubts)
        rises = fit.values(outputs) - fit.values(here) + np.outer([1, 0, -1], errors)
        return np.asarray(rises * fit.unit / worse_by)

    return _settled(lambda _: rises, 0.01, rays)


def of_constraint(
    offsets: Floats, changes: Floats, slack: float, widths: Floats, rays: Rays
) -> Floats:
    """Where `changes` (m) in a constraint use up its slack."""
    moved = offsets.any(axis=1)
    offsets, changes = offsets[moved], changes[moved]
    distances, step = lengths(offsets / widths), rounding(np.append(np.abs(changes), 0))
    near = np.abs(np.log(distances)).argsort(kind="stable")[: 10 * len(widths) + 20]
    # The largest, since most of a descent's trials may slide along the constraint.
    unit = max(float((np.abs(changes) / np.maximum(distances, distances**2))[near].max()), step)
    if not unit or (slack > FAR_OFF * unit and np.abs(changes[near]).max() < slack / 3):
        return np.full((3, 2, len(widths)), np.inf)
    sides = Sides.through(offsets, changes / unit, widths, max(step / DEVIATIONS / unit, 1e-9))
    # A rounded output breaks its limit only once it rounds to the next step.
    return rays.reach(sides.narrowed().at, widths, (slack + step / 2) / unit + 1e-6)


def _settled(model: Callable[[Floats], Model], width: float, rays: Rays) -> tuple[Floats, Floats]:
    """Make a model for some widths and read new widths from it, until they agree."""
    widths = np.full(len(rays.levels), min(width, 1.0))
    for _ in range(ROUNDS):
        reach, before = rays.reach(model(widths), widths), widths
        # A model that is far off may see no end at all, but its error bars still do.
        widths = np.minimum(reach[1], 4 * reach[0]).min(axis=0)
        widths = np.clip(widths, before / LEAP, np.minimum(LEAP * before, 1))
        if np.abs(np.log(widths / before)).max() < np.log(2):
            break
    return reach, widths
