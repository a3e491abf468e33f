"""The certificate of a fit: the slopes of its residuals are known, and promise no gain.

It takes about one trial a variable, where one for a plain value takes a full quadratic's worth. It
too is worked out from the trials alone. There are n variables, of which f are free.
"""

from functools import cached_property

import numpy as np

from manypeaks_algorithms.interface import Bools, Floats
from manypeaks_algorithms.models import losses
from manypeaks_algorithms.models.composed import Composed
from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.models.grain import DEVIATIONS, FLOAT
from manypeaks_algorithms.models.surface import DEPENDENT, across, along
from manypeaks_algorithms.optima.certificate import GRAINS, Certificate
from manypeaks_algorithms.optima.ground import Kind

DOUBT = 1e-5
"""The gain that may be left, as a share of the relief."""
BASIN = 0.05
"""The relief is the rise at this distance, the gentlest way. No gain is looked for beyond it."""
OF_THE_VALUE = 0.3
"""The relief is at least this share of the value: where data has noise, less means nothing."""
SEEN = 3.0
"""A slope is seen if it is this many times its error."""
LEVEL = 3e-4
"""A slope that is not seen, with an error below this share of the steepest, is level."""
BENT = 0.01
"""Where residuals stay large, they can hold a point by their curvature: from this share on."""
ROUGHLY, FINELY = 0.1, 0.003
"""How well slopes must be known: for standard errors, and at a kink or a constraint."""
SLIGHT = 1e-3
"""A grain that is more than this share of the steepest rise may be a kink, and proves nothing."""


class Shape:
    """What the model says of the ground at its anchor. Values are in the model's unit."""

    def __init__(self, fit: Composed, free: Bools) -> None:
        self.fit, self.free, model = fit, free, fit.model
        self.origin = np.zeros(len(free))
        self.outputs, slopes = fit.at(self.origin), fit.slopes(self.origin)
        self.value, mix = float(fit.values(self.outputs)), fit.mix(self.outputs)
        self.scatter, self.mix_scatter = model.variance(fit.residuals), model.variance(mix)
        doubts = np.maximum(model.slope_doubts.diagonal(), 0)
        gradient = slopes @ mix
        if len(fit.normals):  # as one variable leaves its bound, those that are on none follow
            inside = fit.normals * (free & (model.anchor > 0) & (model.anchor < 1))
            ways = np.eye(len(free)) - (np.linalg.pinv(inside, DEPENDENT) @ fit.normals).T
            gradient, doubts = ways @ gradient, np.abs(np.vecdot(ways @ model.slope_doubts, ways))
        inward = gradient * ((model.anchor == 0) * 1.0 - (model.anchor == 1))
        self.held = free & (inward > SEEN * np.sqrt(self.mix_scatter * doubts))
        """The variables that press against a bound."""
        axes = along(fit.normals, free & ~self.held)
        self.jacobian = axes @ slopes[:, fit.residuals]
        squares, turn = np.linalg.eigh(self.jacobian @ self.jacobian.T)
        self.directions: Floats = turn.T @ axes
        """(f, n), the gentlest first."""
        self.jacobian = turn.T @ self.jacobian
        self.squares = np.maximum(squares, 0)
        """(f): the squared slope of the residuals in each."""
        self.steepest = (
            float(np.vecdot(slopes[free, fit.residuals], slopes[free, fit.residuals]).sum())
            + 1e-200
        )
        self.covariance = self.directions @ model.slope_doubts @ self.directions.T
        self.errors = (
            self.scatter * np.maximum(self.covariance.diagonal(), 0) + FLOAT * self.steepest
        )
        """(f): the squared error of those slopes."""
        self.bend = self.directions @ model.bend(self.origin, mix) @ self.directions.T / 2
        self.bend *= fit.loss == "squares"
        unseen = self.squares < SEEN**2 * self.errors
        self.bent = unseen & (self.bend.diagonal() > BENT * self.steepest)
        # A slope that shows over no basin's width above the noise is as good as level.
        least = max(LEVEL**2 * self.steepest, self.scatter * model.noise / BASIN**2)
        self.level = unseen & ~self.bent & (self.errors < least)
        self.curvatures = self.squares + np.maximum(self.bend.diagonal(), 0) * self.bent
        limits = slopes[:, fit.limits]
        self.walled = bool((-self.outputs[fit.limits] < 1e-3 * lengths(limits.T)).any())

    @cached_property
    def grain(self) -> float:
        """Of the value, from the noise in the residuals."""
        noise, count = self.fit.model.noise, self.jacobian.shape[1]
        own = np.full(count, np.sqrt(self.scatter * noise / count))
        spread = np.sqrt(self.mix_scatter * noise) + losses.value(self.fit.loss, own)
        return float(DEVIATIONS * spread)

    @cached_property
    def relief(self) -> float:
        rises = losses.value(self.fit.loss, BASIN * self.jacobian[~self.level & ~self.bent])
        return max(float(rises.min()) if len(rises) else 0.0, OF_THE_VALUE * self.value, 1e-200)

    def tolerance(self, precision: float) -> float:
        return max(DOUBT * self.relief, GRAINS * self.grain, precision / self.fit.unit)

    def hidden_gain(self, radius: float) -> float:
        """What the errors of the slopes may hide, within a radius."""
        variances = self.mix_scatter * np.maximum(self.covariance.diagonal(), 0) * ~self.level
        gains = np.sqrt(variances) * radius
        if self.fit.loss == "squares":
            gains = np.minimum(gains, variances / (4 * (self.curvatures + self.errors)))
        return min(float(gains.sum()), abs(self.value))

    def wanted(self, share: float, radius: float, most: int) -> Floats:
        """(w, n): offsets that would show the slopes whose errors are above a share of them."""
        sizes = np.sqrt(self.curvatures + self.errors)
        counted = self.directions * (~self.level / sizes)[:, None]
        model = self.fit.model
        shares, turn = np.linalg.eigh(self.scatter * counted @ model.slope_doubts @ counted.T)
        doubtful = turn.T[::-1][shares[::-1] > share**2][:most] @ counted
        offsets = []
        for direction in np.linalg.qr(doubtful.T).Q.T:
            tries = np.outer(radius * 0.5 ** np.arange(14), direction)
            tries = np.clip(model.anchor + np.stack([tries, -tries], 1), 0, 1) - model.anchor
            tries = tries.reshape(-1, len(direction))
            after = model.lessons(direction, tries)
            before = direction @ model.slope_doubts @ direction
            # The longest that teaches enough, since a short one may sink into a grain.
            enough = max(2 * after.min(), before * min(share**2 / 4 / shares[-1], 0.05))
            if after.min() < 0.7 * before:
                pair = int(np.argmax(after <= enough)) // 2 * 2
                values = self.fit.values(model.at(tries[pair : pair + 2]))
                offsets.append(
                    tries[pair + np.lexsort((values, after[pair : pair + 2] > enough))[0]]
                )
        return np.array(offsets).reshape(-1, len(self.free))


def certify(shape: Shape, precision: float) -> Certificate:
    """Judge the anchor, which must be feasible. The certificate is in the free variables."""
    fit, free, tolerance = shape.fit, shape.free, shape.tolerance(precision)
    step = fit.lowest(BASIN, free, shape.origin, np.zeros(fit.constraints))
    gain = max(shape.value - float(fit.values(fit.at(step))), 0.0)
    own = float(fit.values(fit.model.output))  # with noise, the trial differs from the model
    is_exact = max(own, shape.value) <= tolerance
    smooth = fit.loss == "squares" and not shape.walled
    hidden = shape.hidden_gain(BASIN) if smooth and not is_exact else 0.0
    doubt = max(
        own if is_exact else gain + hidden, shape.grain, FLOAT * own, FLOAT**2 * shape.relief
    )
    share = 1 / (SEEN + 1) if is_exact else ROUGHLY if smooth else FINELY
    if hidden > tolerance / 2:
        relative = shape.errors / (shape.curvatures + shape.errors)
        share = min(share, float(relative[~shape.level].max() * tolerance / hidden / 4) ** 0.5)
    wanted = shape.wanted(share, BASIN, len(free))

    curved = ~shape.level
    bowl = np.diag(shape.squares) + shape.bend
    is_saddle = (
        np.linalg.eigvalsh(bowl).min(initial=0) < -BENT * shape.steepest and not shape.walled
    )
    is_known = not len(wanted) and (shape.curvatures > shape.errors)[curved].all()
    steep = float(losses.value(fit.loss, np.array([shape.steepest**0.5 * BASIN])))
    is_slight = shape.grain <= SLIGHT * max(steep, 10 * own)
    is_held = curved.any() or shape.held.any()
    converged = doubt <= tolerance and is_known and is_slight and is_held and not is_saddle

    directions = shape.directions[:, free]
    hessian = (directions.T * (shape.curvatures * curved)) @ directions
    hessian += np.diag(shape.held[free] * shape.steepest)
    barred = across(fit.normals, free)[:, free]
    hessian += barred.T @ barred * shape.steepest
    softest = float(shape.curvatures[curved].min(initial=shape.steepest)) + 1e-200
    # A cone has no curvature. Its bowl is one that is as high at the basin's width.
    factor = 1.0 if fit.loss == "squares" else shape.relief / (softest * BASIN**2)
    kind = Kind.WOBBLY if shape.grain > DOUBT * shape.relief else Kind.SMOOTH
    return Certificate(
        converged=bool(converged),
        kind=kind if fit.loss == "squares" else Kind.KINKED,
        on_slope=False,
        doubt=doubt * fit.unit,
        grain=shape.grain * fit.unit * (kind is Kind.WOBBLY),
        rounded=False,
        relief=shape.relief * fit.unit,
        radius=min((doubt / (factor * softest)) ** 0.5, 1.0),
        hessian=2 * factor * hessian * fit.unit,
        level=directions[shape.level],
        lowest=np.clip(fit.model.anchor + step, 0, 1)[free],
        gain=gain * fit.unit,
        wanted=(fit.model.anchor + wanted)[:, free],
    )
