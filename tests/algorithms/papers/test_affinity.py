"""Affinity propagation, against scikit-learn and against the DSDE paper's equations."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from manypeaks_algorithms.papers.affinity import find_exemplars
from tests.support import need_module


def blobs(seed, count=60, dimension=2):
    rng = np.random.default_rng(seed)
    centres = rng.random((5, dimension))
    return centres[rng.integers(5, size=count)] + rng.normal(0, 0.04, (count, dimension))


def similarities(points):
    similarity = -cdist(points, points, "sqeuclidean")
    np.fill_diagonal(similarity, -np.median(pdist(points, "sqeuclidean")))
    return similarity


def together(labels):
    return labels[:, None] == labels


@pytest.mark.parametrize("dimension", [1, 2, 10])
@pytest.mark.parametrize("seed", range(4))
def test_the_original_rules_give_the_clusters_of_scikit_learn(seed, dimension):
    need_module("sklearn")
    from sklearn.cluster import affinity_propagation

    points = blobs(seed, dimension=dimension)
    _, theirs = affinity_propagation(
        similarities(points),
        preference=similarities(points)[0, 0],
        damping=0.9,
        max_iter=1000,
        convergence_iter=100,
        random_state=0,
    )
    ours = find_exemplars(points, 0.9, 1000, 100, original=True)
    # scikit-learn ends by moving each exemplar to the middle of its cluster, and assigning anew.
    s = similarities(points)
    clusters = [np.flatnonzero(ours == exemplar) for exemplar in set(ours)]
    middles = [rows[s[np.ix_(rows, rows)].sum(axis=0).argmax()] for rows in clusters]
    assert np.array_equal(together(cdist(points, points[middles]).argmin(axis=1)), together(theirs))


@pytest.mark.parametrize("seed", range(3))
def test_the_papers_rules_follow_equations_8_to_11(seed):
    points = blobs(seed, count=14)
    s, count = similarities(points), len(points)
    r, a = np.zeros((2, count, count))
    for _ in range(25):
        for i, k in np.ndindex(count, count):
            r[i, k] = 0.9 * r[i, k] + 0.1 * (s[i, k] - np.delete(a[i] + s[i], k).max())
        for i, k in np.ndindex(count, count):
            support = np.delete(np.maximum(r[:, k], 0), [i, k]).sum()
            a[i, k] = 0.9 * a[i, k] + 0.1 * min(0, r[k, k] + support)
    ours = find_exemplars(points, 0.9, 25, 30, original=False)
    assert np.array_equal(ours, (a + r).argmax(axis=1))


def test_only_the_original_rules_wait_for_an_exemplar():
    points = blobs(0)
    for original in (False, True):
        early, late = (find_exemplars(points, 0.9, most, 5, original) for most in (5, 100))
        assert np.array_equal(early, late) != original


@pytest.mark.parametrize("original", [False, True])
def test_clusters_do_not_depend_on_how_closely_the_points_have_gathered(original):
    wide, tight = (find_exemplars(blobs(1) * size, 0.9, 100, 30, original) for size in (1, 1e-40))
    assert np.array_equal(wide, tight)


@pytest.mark.parametrize("original", [False, True])
def test_copies_of_distant_points_never_share_a_cluster(original):
    points = np.repeat([[0.1], [0.5], [0.9]], 10, axis=0)
    chosen = find_exemplars(points, 0.9, 100, 30, original)
    assert np.array_equal(points[chosen], points)
    assert not find_exemplars(points[:10], 0.9, 100, 30, original).any()
