"""A smooth model of many outputs at once, which knows how sure it is.

It is kriging with Hardy's multiquadric (1971) as the variogram, written for the differences from
one trial, the anchor. That keeps it exact for trials a millionth apart, so the same model serves
for the whole space and for the bottom of one basin. There are n variables, m trials besides the
anchor, k outputs, and p points to predict.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import cho_solve, lapack, solve_triangular
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from manypeaks_algorithms.interface import Floats, Ints

JITTER = 1e-12
"""The share of each trial's variance that is put down to rounding."""
USUAL_SCALE = 0.7
"""The distance over which outputs are thought to bend, before any trial is seen."""
SCALES = (0.02, 30.0)
EVIDENCE = 3.0
"""Noise is believed if it raises the log-likelihood by this much."""


@dataclass(frozen=True)
class Kriging:
    anchor: Floats
    """(n)"""
    output: Floats
    """(k), at the anchor."""
    scales: Floats
    """(n): the distance over which the outputs bend, along each axis."""
    places: Floats
    """(m, n): the trials' offsets, over the scales."""
    rises: Floats
    """(m, k)"""
    noise: float
    """The variance of each trial's error, in the variogram's units."""
    factor: Floats
    """(m, m): the lower Cholesky factor of the rises' covariance."""

    @classmethod
    def through(cls, points: Floats, outputs: Floats, scales: Floats, noise: float = 0.0) -> Self:
        """The first of the rows is the anchor."""
        places = (points[1:] - points[0]) / scales
        factor = _factor(_covariance(places, places), noise)
        return cls(points[0], outputs[0], scales, places, outputs[1:] - outputs[0], noise, factor)

    @classmethod
    def likeliest(cls, points: Floats, outputs: Floats, scales: Floats, judged: slice) -> Self:
        """Stretch the scales, and allow for noise, as the `judged` outputs bear out best."""
        offsets, rises = (points[1:] - points[0]) / scales, outputs[1:] - outputs[0]
        gram, trials = _gram(rises[:, judged]), []
        for stretch in 0.2, 0.5, 1.0, 2.0, 5.0:
            covariance = _covariance(offsets / stretch, offsets / stretch)
            for noise in 0.0, *np.logspace(-13, -3, 6)[: 6 * (stretch in (0.5, 2.0))] / stretch**2:
                factor = _factor(covariance, noise)
                doubt = EVIDENCE * (noise > 0) + np.log(stretch) ** 2
                trials.append((_surprise(factor, gram) + doubt, stretch, noise, factor))
        _, stretch, noise, factor = min(trials, key=lambda trial: trial[0])
        return cls(points[0], outputs[0], scales * stretch, offsets / stretch, rises, noise, factor)

    @cached_property
    def weights(self) -> Floats:
        """(m, k)"""
        return np.asarray(cho_solve((self.factor, True), self.rises, check_finite=False))

    def variance(self, mix: Floats | slice) -> float:
        """The variogram's unit, for some outputs together or for one mix (k) of them."""
        if isinstance(mix, slice):
            return abs(float(np.vdot(self.rises[:, mix], self.weights[:, mix]))) / len(self.rises)
        return abs(float((self.rises @ mix) @ (self.weights @ mix))) / len(self.rises)

    def at(self, offsets: Floats) -> Floats:
        """(p, k): the outputs at offsets (p, n) from the anchor."""
        return np.asarray(self.output + self._towards(offsets) @ self.weights)

    def slopes(self, offsets: Floats) -> Floats:
        """(p, n, k)"""
        if len(offsets) == 1:
            return np.asarray(self._leanings(offsets) @ self.weights)
        places = offsets / self.scales  # the same, with no (p, n, m) array
        own = self.weights.sum(axis=0) / np.sqrt(1 + np.vecdot(places, places))[:, None]
        shares = 1 / np.sqrt(1 + cdist(places, self.places, "sqeuclidean"))
        slopes = (shares @ self._moments).reshape(*places.shape, -1)
        slopes += places[..., None] * (own - shares @ self.weights)[:, None]
        return np.asarray(slopes / self.scales[:, None])

    def bend(self, offset: Floats, mix: Floats) -> Floats:
        """(n, n): the Hessian of one mix (k) of the outputs."""
        place, weights = offset / self.scales, self.weights @ mix
        ways = np.vstack([place, place - self.places])
        roots = np.sqrt(1 + np.vecdot(ways, ways))
        shares = np.append(weights.sum(), -weights) / roots
        hessian = shares.sum() * np.eye(len(place)) - (ways.T * (shares / roots**2)) @ ways
        return np.asarray(hessian / np.outer(self.scales, self.scales))

    def doubts(self, offsets: Floats) -> Floats:
        """(p): the variance of the prediction, in the variogram's units."""
        places, seen = offsets / self.scales, self._whitened(self._towards(offsets))
        prior = 2 * _variogram(np.vecdot(places, places)) + self.noise
        return np.asarray(np.maximum(prior - np.vecdot(seen, seen), JITTER * prior))

    @cached_property
    def slope_doubts(self) -> Floats:
        """(n, n): the covariance of the slopes at the anchor, in the variogram's units."""
        prior = np.diag(self.scales**-2.0)
        return np.asarray((1 + JITTER) * prior - self._slopes_seen @ self._slopes_seen.T)

    def lessons(self, direction: Floats, offsets: Floats) -> Floats:
        """(p): the variance of the slope along a direction, after a trial at each offset."""
        places = offsets / self.scales
        prior = places @ (direction / self.scales) / np.sqrt(1 + np.vecdot(places, places))
        shared = prior - self._whitened(self._towards(offsets)) @ (direction @ self._slopes_seen)
        before = direction @ self.slope_doubts @ direction
        after = before - shared**2 / (self.doubts(offsets) + self.noise + 1e-300)
        return np.asarray(np.maximum(after, 1e-6 * before))

    @cached_property
    def _moments(self) -> Floats:
        return (self.places[..., None] * self.weights[:, None]).reshape(len(self.places), -1)

    @cached_property
    def _slopes_seen(self) -> Floats:
        return self._whitened(self._leanings(np.zeros((1, len(self.anchor))))[0])

    def _towards(self, offsets: Floats) -> Floats:
        """(p, m): the covariance with each rise. All share the anchor's own error."""
        return _covariance(offsets / self.scales, self.places) + self.noise

    def _leanings(self, offsets: Floats) -> Floats:
        """(p, n, m): the slopes of `_towards`."""
        places = offsets / self.scales
        own = places / np.sqrt(1 + np.vecdot(places, places))[:, None]
        shares = 1 / np.sqrt(1 + cdist(places, self.places, "sqeuclidean"))[:, None]
        ways = places[..., None] - self.places.T
        return np.asarray((own[..., None] - ways * shares) / self.scales[:, None])

    def _whitened(self, rows: Floats) -> Floats:
        return np.asarray(solve_triangular(self.factor, rows.T, lower=True, check_finite=False).T)


def learn_scales(
    points: Floats, outputs: Floats, start: Floats, pace: float = 1.0, alike: float = 1.0
) -> tuple[Floats, float]:
    """The scales (n) and the noise under which trials from all over the space are likeliest.

    One output alone can pull so hard that the first step lands in a corner. A low `pace` helps.
    `alike` is the strength of the belief that the scales are equal.
    """
    offsets, gram = points[1:] - points[0], _gram(outputs[1:] - outputs[0])
    count, size = offsets.shape

    def surprise(logs: Floats) -> tuple[float, Floats]:
        places, noise = offsets / np.exp(logs[:-1]), float(np.exp(logs[-1]))
        factor = _factor(_covariance(places, places), noise)
        inverse = cho_solve((factor, True), np.eye(count), check_finite=False)
        pull = (inverse - inverse @ gram @ inverse * count / np.vdot(inverse, gram)) / 2
        # With the anchor as a trial of its own, each covariance is just minus the variogram.
        sums = pull.sum(axis=0)
        pull = np.block([[sums.sum(), -sums], [-sums[:, None], pull]])
        places = np.vstack([np.zeros(size), places])
        pairs = pull / np.sqrt(1 + cdist(places, places, "sqeuclidean"))
        slopes = 2 * (pairs.sum(axis=0) @ places**2 - (places * (pairs @ places)).sum(axis=0))
        mean, apart = logs[:-1].mean() - np.log(USUAL_SCALE), logs[:-1] - logs[:-1].mean()
        belief = mean**2 + alike * (apart @ apart) / 2
        slopes = slopes + 2 * mean / size + alike * apart
        slopes = np.append(slopes, noise * np.trace(pull))
        return pace * (_surprise(factor, gram) + belief), pace * slopes

    bounds = [np.log(SCALES)] * size + [np.log([1e-8, 1.0])]
    logs = np.log(np.append(start, 1e-4))
    options = {"maxfun": 15, "ftol": 1e-3}
    logs = minimize(surprise, logs, jac=True, bounds=bounds, options=options).x  # type: ignore[call-overload]
    return np.exp(logs[:-1]), float(np.exp(logs[-1]))


def spaced(points: Floats, gaps: Floats, most: int) -> Ints:
    """Take rows in their order, passing over each that is within its gap of one that was taken."""
    left = np.arange(len(points))
    taken: list[int] = []
    while len(left) and len(taken) < most:
        taken.append(left[0])
        offsets = points[left] - points[left[0]]
        left = left[np.vecdot(offsets, offsets) > gaps[left] ** 2]
    return np.array(taken, np.int64)


def _variogram(squares: Floats) -> Floats:
    """√(1 + d²) − 1, in a form that keeps its digits for a small d."""
    return np.asarray(squares / (1 + np.sqrt(1 + squares)))


def _covariance(first: Floats, second: Floats) -> Floats:
    """γ(a) + γ(b) − γ(a − b), with the difference worked out first, since a or b may be tiny."""
    own, theirs = np.vecdot(first, first)[:, None], np.vecdot(second, second)
    near, far = np.minimum(own, theirs), np.maximum(own, theirs)
    roots = np.sqrt(1 + far) + np.sqrt(1 + cdist(first, second, "sqeuclidean"))
    return np.asarray(_variogram(near) + (2 * first @ second.T - near) / roots)


def _factor(covariance: Floats, noise: float) -> Floats:
    for jitter in JITTER * 100.0 ** np.arange(7):
        matrix = covariance + noise
        matrix.flat[:: len(matrix) + 1] += noise + jitter * covariance.diagonal() + 1e-300
        factor, trouble = lapack.dpotrf(matrix, lower=True)
        if not trouble:
            break
    return np.asarray(factor)


def _gram(rises: Floats) -> Floats:
    rises = rises / (np.abs(rises).max() + 1e-300)
    return np.asarray(rises @ rises.T + 1e-200 * np.eye(len(rises)))


def _surprise(factor: Floats, gram: Floats) -> float:
    """Minus the log-likelihood, where all outputs share the variance that suits them best."""
    size = abs(float(np.trace(lapack.dpotrs(factor, gram, lower=True)[0])))
    return float(len(gram) / 2 * np.log(size) + np.log(factor.diagonal()).sum())
