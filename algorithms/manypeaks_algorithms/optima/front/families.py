"""Sorts the good designs into families: connected runs, parted only where a hill was seen."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from manypeaks_algorithms.interface import Floats, Ints
from manypeaks_algorithms.models import dominance
from manypeaks_algorithms.optima.front import links
from manypeaks_algorithms.optima.front.archive import Archive
from manypeaks_algorithms.optima.front.design import MOST_DESIGNS, Design
from manypeaks_algorithms.optima.front.links import HILL
from manypeaks_algorithms.optima.front.standings import Standings

MOST_LINKS, PATIENCE = 150, 25
"""Links are examined longest first: up to so many, or until so many in a row show no hill."""


@dataclass(frozen=True)
class Families:
    rows: Ints
    """Of the archive: the designs near the front."""
    labels: Ints
    """The family of each, from 0."""
    untried: Ints
    """(links, 2): pairs of rows between which a trial would tell more."""
    doubtful: int
    """How many of them seem to have a hill between them. Those come first."""


def sort_into_families(
    archive: Archive, standings: Standings, near: float, patience: int = PATIENCE
) -> Families:
    """Join the designs by the shortest links that connect them all, and cut those over a hill."""
    rows = np.flatnonzero(standings.within(max(near, HILL)))
    points, choices = archive.kept.points[rows], ~archive.problem.ordered
    places = archive.places(points)
    distances = cdist(places, places)
    if choices.any():  # designs with the same choices are linked first
        distances += 1e3 * cdist(points[:, choices], points[:, choices], "hamming")
    # A design that is unbeaten only by a hair in one goal may lie on a hill. It bridges nothing.
    astray = standings.lags_of(standings.goals[rows], links.TILT) > 2 * HILL
    order, parents = _shortest_tree(distances + 10.0 * (astray | astray[:, None]))
    cut, calm, examined = np.zeros(len(rows), np.bool_), 0, 0
    doubtful: list[tuple[int, int]] = []
    untried: list[tuple[int, int]] = []
    lengths = distances[order[1:], parents[order[1:]]]
    for child in order[1:][np.argsort(-lengths, kind="stable")]:
        pair = rows[child], rows[parents[child]]
        link = links.examine(archive, standings, *pair)
        cut[child] = link.parted
        if not link.settled and link.hilly:  # where the verdict is still to come, it goes first
            doubtful.insert(len(doubtful) if link.parted else 0, pair)
        elif not link.settled:
            untried.append(pair)
        if (points[child] == points[parents[child]])[choices].all():
            calm, examined = 0 if link.hilly else calm + 1, examined + 1
        if calm >= patience or examined >= MOST_LINKS:
            break
    labels, count = np.zeros(len(rows), np.int64), 0
    for child in order[1:]:
        count += cut[child]
        labels[child] = count if cut[child] else labels[parents[child]]
    pairs = np.array(doubtful + untried, np.int64).reshape(-1, 2)
    return Families(rows, labels, pairs, len(doubtful))


def list_designs(archive: Archive, near: float) -> list[Design]:
    """Of each family within `near` of the front, the designs that none of its own beats."""
    if not (standings := archive.standings()):
        return []
    families = sort_into_families(archive, standings, near)
    kept, goals = archive.kept, standings.goals
    close, labels = standings.within(near), np.full(len(goals), -1)
    if not families.labels.any():  # then what beats a design is its own, even if thinned out
        close &= kept.unbeaten
    for label in np.unique(families.labels):
        own = families.rows[families.labels == label]
        shown = close[own] & ~dominance.beaten(goals[own], goals[own])
        firsts = np.unique(goals[own[shown]], axis=0, return_index=True)[1]
        labels[own[shown][firsts]] = label
    rows = standings.evenly(np.flatnonzero(labels >= 0), archive.places(kept.points), MOST_DESIGNS)
    rows = rows[np.lexsort(goals[rows].T[::-1])]
    groups = [rows[labels[rows] == label] for label in dict.fromkeys(labels[rows].tolist())]
    groups.sort(key=lambda own: -int(kept.unbeaten[own].sum()))
    return [
        Design(kept.points[row].copy(), goals[row].copy(), number, not kept.unbeaten[row])
        for number, own in enumerate(groups, 1)
        for row in own
    ]


def _shortest_tree(distances: Floats) -> tuple[Ints, Ints]:
    """By Prim's method: the rows in the order in which they join, and the row that each joins."""
    order, parents = np.zeros(len(distances), np.int64), np.zeros(len(distances), np.int64)
    nearest, left = distances[0].copy(), np.arange(len(distances)) > 0
    nearest[0] = np.inf
    for turn in range(1, len(distances)):
        row = order[turn] = nearest.argmin()
        left[row], nearest[row] = False, np.inf
        nearer = left & (distances[row] < nearest)
        nearest[nearer], parents[nearer] = distances[row, nearer], row
    return order, parents
