"""Affinity propagation: clustering that chooses its own number of clusters.

B. J. Frey and D. Dueck, "Clustering by passing messages between data points", Science 315, 2007.
Equation numbers are those of the DSDE paper (see `dsde`).
"""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import pdist, squareform

from manypeaks_algorithms.interface import Floats, Ints

TIE_BREAK = 1e-5
"""How much, of the preference, the first point is favoured over the last as an exemplar."""


def find_exemplars(
    points: Floats, damping: float, max_iterations: int, patience: int, original: bool
) -> Ints:
    """The row that each point chooses as its exemplar.

    Messages pass until the points that choose themselves have been the same for `patience`
    iterations, or for `max_iterations`. With `original`, two of Frey and Dueck's rules hold that
    the DSDE paper leaves out: a point's availability to itself is its support from the others, and
    messages go on while no point chooses itself. Without them there are more, smaller clusters.
    """
    count = len(points)
    distances = pdist(points, "sqeuclidean")
    if not distances.any():
        return np.zeros(count, np.int64)
    # The preference is the median similarity. It is the unit here, so that single precision, which
    # halves the time, is enough however closely the points have gathered.
    middle = len(distances) // 2
    unit = np.partition(distances, middle)[middle] or distances.mean()
    similarity = squareform(-np.minimum(distances / unit, 1e20).astype(np.float32))
    np.fill_diagonal(similarity, -1.0)
    similarity -= np.linspace(TIE_BREAK, 2 * TIE_BREAK, count, dtype=np.float32)
    return pass_messages(similarity, damping, max_iterations, patience, original)


def pass_messages(
    similarity: NDArray[np.float32],
    damping: float,
    max_iterations: int,
    patience: int,
    original: bool,
) -> Ints:
    count = len(similarity)
    rows = np.arange(count)
    diagonal = slice(None, None, count + 1)
    fresh = 1.0 - damping
    # Responsibilities are kept divided by `fresh`, which saves a pass over them.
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
        responsibility += similarity
        responsibility -= best[:, None]
        flat_r[at_best] += best - second

        # Eq. 9 and 11.
        np.maximum(responsibility, zeros, out=work)
        flat_work[diagonal] = flat_r[diagonal]
        totals = work.sum(axis=0)
        np.subtract(totals, work, out=work)
        np.minimum(work, zeros, out=work)
        flat_work[diagonal] = totals - flat_r[diagonal] if original else np.minimum(totals, zeros)
        work *= fresh * fresh
        availability *= damping
        availability += work

        latest = flat_a[diagonal] + fresh * flat_r[diagonal] > 0
        unchanged = unchanged + 1 if np.array_equal(latest, exemplars) else 1
        exemplars = latest
        if unchanged >= patience and (exemplars.any() or not original):
            break
    return np.asarray((availability + fresh * responsibility).argmax(axis=1), np.int64)
