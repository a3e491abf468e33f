"""Affinity propagation: clustering that chooses its own number of clusters.

B. J. Frey and D. Dueck, "Clustering by passing messages between data points", Science 315, 2007.
Equation numbers are those of the DSDE paper (see `dsde`).
"""

import numpy as np
from scipy.spatial.distance import pdist, squareform

from manypeaks_algorithms.interface import Floats, Ints

TIE_BREAK = 1e-5
"""How much, of the preference, the first point is favoured over the last as an exemplar."""


def find_exemplars(points: Floats, damping: float, max_iterations: int, patience: int) -> Ints:
    """The row that each point chooses as its exemplar.

    Messages pass until the exemplars have stood for `patience` iterations, or `max_iterations`.
    """
    count = len(points)
    distances = pdist(points, "sqeuclidean")
    if not distances.any():
        return np.zeros(count, np.int64)
    # The preference is the median similarity. It is the unit here, so that single precision, which
    # halves the time, is enough however closely the points have gathered.
    unit = np.median(distances) or distances.mean()
    similarity = squareform(-np.minimum(distances / unit, 1e20).astype(np.float32))
    np.fill_diagonal(similarity, -1.0)
    similarity -= np.linspace(TIE_BREAK, 2 * TIE_BREAK, count, dtype=np.float32)

    rows = np.arange(count)
    diagonal = slice(None, None, count + 1)
    fresh = 1.0 - damping
    scaled_similarity = fresh * similarity
    responsibility, availability, work = np.zeros((3, count, count), np.float32)
    flat_r, flat_a, flat_work = responsibility.ravel(), availability.ravel(), work.ravel()
    zeros = np.zeros(count, np.float32)
    exemplars, unchanged = np.zeros(count, np.bool_), 0
    for _ in range(max_iterations):
        # Eq. 8 and 10. The maximum over k' ≠ k is the row's best, except at the best itself.
        np.add(availability, similarity, out=work)
        at_best = rows * count + work.argmax(axis=1)
        best = flat_work[at_best]
        flat_work[at_best] = -np.inf
        second = flat_work[rows * count + work.argmax(axis=1)]
        responsibility *= damping
        responsibility += scaled_similarity
        responsibility -= (fresh * best)[:, None]
        flat_r[at_best] += fresh * (best - second)

        # Eq. 9 and 11. A point's availability to itself is its support from others, uncapped.
        np.maximum(responsibility, zeros, out=work)
        flat_work[diagonal] = flat_r[diagonal]
        np.subtract(work.sum(axis=0), work, out=work)
        support = flat_work[diagonal].copy()
        np.minimum(work, zeros, out=work)
        flat_work[diagonal] = support
        work *= fresh
        availability *= damping
        availability += work

        latest = flat_a[diagonal] + flat_r[diagonal] > 0
        unchanged = unchanged + 1 if np.array_equal(latest, exemplars) else 1
        exemplars = latest
        if unchanged >= patience and exemplars.any():
            break
    return np.asarray(np.add(availability, responsibility, out=work).argmax(axis=1), np.int64)
