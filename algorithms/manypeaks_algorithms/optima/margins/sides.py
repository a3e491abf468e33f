"""A model of the sides of a basin, at the height where its margins lie.

A certificate looks as near to the bottom as it can, and a margin may lie a thousand times further
out. So this model takes the trials nearest to that distance. It is a quadratic plus a misfit that
grows with the distance, and is alike for trials in a like direction and at a like distance: a
Gaussian process, whose error bars say where the trials support it.

There are m trials in n variables. A *place* is an offset from the optimum over the `widths`, which
are first guesses at the margins. So a margin is at a place of length about 1, and a rise of 1.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack, solve_triangular
from scipy.spatial.distance import cdist

from manypeaks_algorithms.interface import Floats, Ints
from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.models.regression import term_count

MOST_TRIALS = 300
SPARE = 6
"""So many trials more than a quadratic has terms show how well it fits."""
PRIOR = 4.0
"""The standard deviation of each slope and curvature, before any trial is seen."""
DECADE, CREASED_DECADE = 0.7, 0.1
"""Ten times the distance changes the misfit as much as turning by this many radians."""
CROWDED = 0.03
"""Trials that are nearer to each other than this share of their distance tell no more than one."""
HIGHEST = 1e30
"""Rises are cut here, so that none of their powers overflows."""
SURE = 1.0
"""The error bars are this many standard deviations."""


@dataclass(frozen=True)
class Form:
    """What kind of ground it is."""

    warp: float
    """The power of the rise that is a quadratic: 2 for a cone."""
    growth: float
    """The power of the distance by which the misfit grows: 3 if smooth, 1 if creased."""
    misfit: float
    """Its standard deviation at a distance of 1."""
    wobble: float = 0.0
    """The standard deviation of each trial's own error."""

    @property
    def is_creased(self) -> bool:
        """Across a crease the ground rises in a straight line, by the same slope near and far."""
        return self.growth == 1

    def misfits(self, places: Floats) -> Floats:
        return np.asarray(self.misfit * lengths(places) ** self.growth)


SMOOTH = [Form(1, 3, misfit) for misfit in (1e-5, 1e-3, 0.01, 0.05, 0.25)]
ROUGH = [Form(warp, 2, misfit) for warp in (0.5, 1, 2, 4) for misfit in (0.04, 0.15, 0.5)]
ROUGH += [Form(1, 1, misfit) for misfit in (0.1, 0.3, 1.0)]
WOBBLES = (1e-3, 0.01, 0.03, 0.1, 0.3)


@dataclass(frozen=True)
class Sample:
    """The trials that a model rests on."""

    widths: Floats
    """(n); infinite for a variable that is taken to have no effect."""
    places: Floats
    """(m, n)"""
    rises: Floats
    """(m)"""
    is_cut: bool
    """The bottom is flat. That is a bowl which is cut off, so its own bottom is unknown."""

    @staticmethod
    def of(offsets: Floats, rises: Floats, widths: Floats, is_cut: bool = False) -> "Sample":
        places = offsets / widths
        rows = _telling(places)
        return Sample(widths, places[rows], rises[rows].clip(-HIGHEST, HIGHEST), is_cut)

    def surest(self, wobble: float) -> "Sides":
        """The model of all the trials, or of the inner ones: the outer may be in another basin."""
        inner = lengths(self.places).argsort(kind="stable")[: term_count(len(self.widths)) + SPARE]
        samples = [self]
        if lengths(self.places).max() > 1.5 * lengths(self.places[inner]).max() > 1:
            samples.append(replace(self, places=self.places[inner], rises=self.rises[inner]))
        return min((sample.model(wobble) for sample in samples), key=Sides.doubt)

    def model(self, wobble: float) -> "Sides":
        """The likeliest form and the likeliest wobble, each found in turn."""
        wobbles = [wobble, *(more for more in WOBBLES if more > wobble)]
        is_bottom = self.rises.min() > -0.1 - 3 * wobble and not self.is_cut
        forms = SMOOTH + [form for form in ROUGH if is_bottom or form.warp == 1]
        seen = self.likeliest(replace(SMOOTH[-2], wobble=each) for each in wobbles).form.wobble
        form = self.likeliest(replace(f, wobble=w) for f in forms for w in {wobble, seen}).form
        return self.likeliest(replace(form, wobble=each) for each in wobbles)

    @cached_property
    def bowl(self) -> Floats:
        return _bowl(self.places, self.places)

    @cached_property
    def alike(self) -> dict[bool, Floats]:
        """By whether the form is creased."""
        return {creased: _alike(self.places, self.places, creased) for creased in (False, True)}

    def floor(self, form: Form) -> float:
        """The standard deviation of the quadratic's constant."""
        return float(10 * PRIOR if self.is_cut else form.wobble**form.warp)

    def fit(self, form: Form) -> "Sides":
        stretch = form.warp * (np.abs(self.rises) + form.wobble + 1e-30) ** (form.warp - 1)
        misfits = form.misfits(self.places)
        covariance = np.outer(misfits, misfits) * self.alike[form.is_creased]
        covariance += self.floor(form) ** 2 + self.bowl
        own = (form.wobble * stretch) ** 2 + 1e-13 * covariance.diagonal()
        factor, trouble = lapack.dpotrf(covariance + np.diag(own), lower=True)
        if trouble:  # nothing is then taken to be known
            return Sides(self, form, 1e100 * np.eye(len(own)), 0 * own, np.inf)
        whitened = lapack.dtrtrs(factor, _warped(self.rises, form.warp), lower=True)[0]
        surprise = whitened @ whitened / 2 + np.log(factor.diagonal() / stretch).sum()
        return Sides(self, form, factor, whitened, float(surprise))

    def likeliest(self, forms: Iterable[Form]) -> "Sides":
        return min(map(self.fit, forms), key=lambda sides: sides.surprise)


@dataclass(frozen=True)
class Sides:
    sample: Sample
    form: Form
    factor: Floats
    """(m, m): the lower Cholesky factor of the covariance."""
    whitened: Floats
    """(m): the warped rises, over that factor."""
    surprise: float
    """Minus the log-likelihood."""

    @staticmethod
    def through(offsets: Floats, rises: Floats, widths: Floats, wobble: float) -> "Sides":
        """The likeliest model of `rises` (m) at `offsets` (m, n), with at least this wobble."""
        tied = rises == 0
        if wobble < WOBBLES[0] and 3 <= tied.sum() < len(rises) - len(widths):
            cut = Sample.of(offsets[~tied], rises[~tied], widths, is_cut=True).surest(wobble)
            if np.median(cut.at(offsets[tied])[1]) < 0:
                return cut
        return Sample.of(offsets, rises, widths).surest(wobble)

    def doubt(self) -> float:
        """The mean width of the error bars, one width along each variable."""
        steps = np.diag(self.sample.widths)
        most, _, least = self.at(np.vstack([steps, -steps]))
        return float((most - least).mean())

    def narrowed(self) -> "Sides":
        """Without the variables that show no effect, if that is likelier.

        A constraint often ignores some. With no slack, the least doubt would leave them no margin.
        """
        sample, steps = self.sample, np.diag(self.sample.widths)
        most, rises, least = self.at(np.vstack([steps, -steps])).reshape(3, 2, -1)
        idle = ((np.abs(rises) < 1.5 * (most - least)) & (most - least < 1)).all(axis=0)
        if not idle.any() or idle.all():
            return self
        widths = np.where(idle, np.inf, sample.widths)
        narrow = replace(sample, widths=widths, places=sample.places * ~idle)
        sides = narrow.likeliest(replace(form, wobble=self.form.wobble) for form in SMOOTH)
        return sides if sides.surprise < self.surprise else self

    def at(self, offsets: Floats) -> Floats:
        """(3, p): the rise at the offsets (p, n): at the most, as expected, and at the least."""
        sample, form = self.sample, self.form
        places, floor = offsets / sample.widths, sample.floor(form)
        own, theirs = form.misfits(places), form.misfits(sample.places)
        shared = _bowl(sample.places, places)
        shared += floor**2 + np.outer(theirs, own) * _alike(sample.places, places, form.is_creased)
        seen = solve_triangular(self.factor, shared, lower=True, check_finite=False).T
        squares = np.vecdot(places, places)
        prior = floor**2 + PRIOR**2 * (squares + squares**2) + own**2
        # Where even the likeliest form misses the trials, its error bars grow to match.
        missed = max(float(np.mean(self.whitened**2)), 1.0)
        errors = np.sqrt(np.maximum(prior - np.vecdot(seen, seen), 0) * missed)
        rises = _warped(seen @ self.whitened + np.outer([SURE, 0, -SURE], errors), 1 / form.warp)
        return np.asarray(rises * (squares > 0))


def _telling(places: Floats) -> Ints:
    """The rows nearest to a distance of 1. One further out may be on other ground."""
    distances = lengths(places)
    most = min(2 * term_count(places.shape[1]) + 25, MOST_TRIALS)
    rows = np.maximum(2 * np.log(distances), -np.log(distances)).argsort(kind="stable")[: 2 * most]
    crowded = cdist(places[rows], places[rows]) < CROWDED * distances[rows]
    return np.asarray(rows[~np.tril(crowded, -1).any(axis=1)][:most])


def _warped(rises: Floats, power: float) -> Floats:
    return np.asarray(np.sign(rises) * np.abs(rises) ** power)


def _bowl(first: Floats, second: Floats) -> Floats:
    """The covariance of a random quadratic."""
    products = first @ second.T
    return np.asarray(PRIOR**2 * (products + products**2))


def _alike(first: Floats, second: Floats, is_creased: bool) -> Floats:
    """The correlation of the misfit."""
    decade = CREASED_DECADE if is_creased else DECADE
    return np.asarray(np.exp(-cdist(_bearings(first, decade), _bearings(second, decade))))


def _bearings(places: Floats, decade: float) -> Floats:
    distances = lengths(places)[:, None] + 1e-100
    return np.column_stack([places / distances, decade * np.log10(distances)])
