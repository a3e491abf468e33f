"""Says of each entry in a list of optima whether it is true, and adds the verdicts up."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import Literal

import msgspec
import numpy as np

from benchmarks.downhill import End, Terrain
from benchmarks.problem import Basins, Floats, Problem
from benchmarks.scoring import Judge

PENALTY = 1e5
"""A value this far above the truth is a simulator's way to say that it failed."""
MOST_WALKED = 24
"""Of a longer list, only a random sample of this many is judged by a local search."""
CLEAR_SHARE = 1e-3
"""For a lesser optimum, a gain is clear if it is this share of the way to the best value."""
FAR = 0.01
"""An entry is far from its bottom beyond this share of a range."""


class Verdict(msgspec.Struct, omit_defaults=True):
    kind: Literal["true", "unfinished", "second", "no basin"]
    """The last two are false. An unfinished entry is provisional, and the first in its basin,
    but still far from the bottom: it is not false, and does not count as listing the basin."""
    converged: bool = False
    """As the entry says."""
    basin: int | None = None
    """Its row in the problem's optima, if it has one."""
    excess: float = 0.0
    """How much better the ground gets, downhill from the entry."""
    beaten: bool = False
    """It says converged, and that excess is clear."""
    on_edge: bool = False
    """Its optimum is on a pass/fail edge, and so may stay provisional."""

    @property
    def false(self) -> bool:
        return self.kind in ("second", "no basin")


def judge(problem: Problem, points: Floats, converged: Sequence[bool]) -> list[Verdict]:
    """Give a verdict for each entry of a list that has the best first, or for a sample of them."""
    if len(points) == 0:
        return []
    if problem.basins is None:
        return by_local_search(problem, points, converged)
    return by_known_basins(problem, problem.basins, points, converged)


def by_known_basins(
    problem: Problem, basins: Basins, points: Floats, converged: Sequence[bool]
) -> list[Verdict]:
    """A basin has one minimum, so from any point in it there is a way downhill to its floor."""
    (near,), truths, owners = problem.accuracies, basins.truth(points), basins.owners(points)
    excesses = np.maximum(truths - basins.truth(problem.optima)[owners], 0)
    sound = problem.costs(points) < truths + PENALTY
    verdicts, taken = [], set()
    for row, claimed in enumerate(converged):
        if not sound[row]:
            verdicts.append(Verdict("no basin", claimed, beaten=claimed))
            continue
        basin, excess = int(owners[row]), float(excesses[row])
        beaten = claimed and excess > basins.clear
        verdict = Verdict("true", claimed, basin, excess, beaten, basin in basins.on_edge)
        if basin in taken:
            verdict.kind = "second"
        elif excess > near:
            verdict.kind = "no basin" if claimed else "unfinished"
        taken.add(basin)
        verdicts.append(verdict)
    return verdicts


def by_local_search(problem: Problem, points: Floats, converged: Sequence[bool]) -> list[Verdict]:
    """An entry is a basin's second if it leads down to where one of the entries above it does."""
    terrain, costs, best = Terrain(problem), problem.costs(points), Judge(problem).best
    starts = terrain.to_cube(points)
    clear = np.maximum(np.median(problem.accuracies), CLEAR_SHARE * (costs - best))

    @cache
    def end_of(row: int) -> End:
        return terrain.walk(End(starts[row], costs[row]), clear[row])

    def is_second(row: int) -> bool:
        above = np.flatnonzero(np.isfinite(costs[:row]))
        distances = np.linalg.norm(starts[above] - end_of(row).point, axis=1)
        nearest = above[distances.argsort()[:2]].tolist()
        return any(terrain.are_one(end_of(row), end_of(other)) for other in nearest)

    verdicts = []
    for row in sorted(np.random.default_rng(0).permutation(len(points))[:MOST_WALKED].tolist()):
        claimed = converged[row]
        if not np.isfinite(costs[row]):
            verdicts.append(Verdict("no basin", claimed, beaten=claimed))
            continue
        excess = float(costs[row] - end_of(row).cost)
        is_clear = bool(excess > clear[row])
        verdict = Verdict("true", claimed, excess=excess, beaten=claimed and is_clear)
        if is_second(row):
            verdict.kind = "second"
        elif is_clear and np.abs(end_of(row).point - starts[row]).max() > FAR:
            verdict.kind = "no basin" if claimed else "unfinished"
        verdicts.append(verdict)
    return verdicts


def tally(problem: Problem, verdicts: Sequence[Verdict]) -> Counter[str]:
    """Count what `SHARES` needs. Tallies of several runs can be added."""
    counts = Counter(
        entries=len(verdicts),
        false=sum(verdict.false for verdict in verdicts),
        unfinished=sum(verdict.kind == "unfinished" for verdict in verdicts),
        claims=sum(verdict.converged for verdict in verdicts),
        beaten=sum(verdict.beaten for verdict in verdicts),
    )
    if problem.basins:
        true = [verdict for verdict in verdicts if verdict.kind == "true"]
        counts.update(
            basins=len(problem.optima),
            listed=len(true),
            off_edge=len(problem.optima) - len(problem.basins.on_edge),
            converged=sum(v.converged and not v.beaten and not v.on_edge for v in true),
        )
    return counts


SHARES = {
    "listed": ("listed", "basins"),
    "converged": ("converged", "off_edge"),
    "false": ("false", "entries"),
    "unfinished": ("unfinished", "entries"),
    "beaten": ("beaten", "claims"),
}
"""By a column's title: what is counted, and among what."""


def shares(counts: Counter[str]) -> dict[str, float]:
    """Leaves out a share of nothing."""
    return {
        title: counts[part] / counts[whole]
        for title, (part, whole) in SHARES.items()
        if counts[whole]
    }
