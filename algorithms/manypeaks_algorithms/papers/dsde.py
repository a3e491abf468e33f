"""Dual-strategy differential evolution with affinity propagation clustering (Algorithm 4).

Z.-J. Wang, Z.-H. Zhan, Y. Lin, W.-J. Yu, H.-Q. Yuan, T.-L. Gu, S. Kwong and J. Zhang,
"Dual-strategy differential evolution with affinity propagation clustering for multimodal
optimization problems", IEEE Transactions on Evolutionary Computation, 2018,
doi:10.1109/TEVC.2017.2769108. The mutation and the archive are in `dual_strategy`.
"""

from dataclasses import dataclass

import numpy as np

from manypeaks_algorithms.interface import INFEASIBLE, Floats, Ints, Niche
from manypeaks_algorithms.options import option
from manypeaks_algorithms.papers.affinity import find_exemplars
from manypeaks_algorithms.papers.dual_strategy import DualOptions, DualState, DualStrategy
from manypeaks_algorithms.papers.generational import population_option
from manypeaks_algorithms.papers.neighbours import niches_of_groups, ranks


@dataclass(frozen=True)
class Options(DualOptions):
    population: int = population_option(100, low=4, high=2000)  # clustering needs 100 N² bytes
    clustering: str = option(
        "paper",
        "Affinity propagation as the DSDE paper prints it, or with Frey and Dueck's own rules, "
        "which make fewer clusters",
        choices=("paper", "frey-dueck"),
    )
    damping: float = option(
        0.9, "λ: the share of a clustering message that is kept", low=0, high=0.99
    )
    max_iterations: int = option(100, "max_its: the most rounds of clustering messages", low=1)
    stable_iterations: int = option(30, "con_its: rounds without change that end clustering", low=1)
    phi: float = option(
        1e-4,
        "φ: clusters whose best values differ by much less than this are selected from alike; "
        "as a share of the spread of the first values",
        low=1e-12,
    )


@dataclass
class State(DualState):
    clusters: Ints
    """Each member's cluster at the last selection; a number of its own if it came since."""
    spread: float = 0.0
    """The unit of φ."""


class Dsde(DualStrategy[Options, State]):
    summary = "Differential evolution that selects from clusters; for many optima in few variables"
    options_type = Options

    def start(self, rng: np.random.Generator) -> State:
        return State(
            **vars(self.first_state(rng)), clusters=-1 - np.arange(self.options.population)
        )

    def place(self, members: Ints, points: Floats, costs: Floats) -> None:
        super().place(members, points, costs)
        self.state.clusters[members] = -1 - members

    def survive(self, members: Ints, points: Floats, costs: Floats) -> None:
        """Algorithm 3. Offspring that are chosen take the places of members that are not."""
        state, options = self.state, self.options
        parents = np.flatnonzero(state.costs < np.inf)
        usable = costs < np.inf
        # An offspring that is no better than its parent carries on its parent's stagnation.
        ages = np.where(costs < state.costs[members], 0.0, state.ages[members])[usable]
        points = np.vstack([state.points[parents], points[usable]])
        costs = np.append(state.costs[parents], costs[usable])
        if len(costs) == len(parents):
            return
        state.spread = state.spread or spread_of(costs)
        limits = options.max_iterations, options.stable_iterations
        clusters = find_exemplars(points, options.damping, *limits, options.clustering != "paper")
        queue = queue_up(state.rng, costs, clusters, options.phi * state.spread)
        chosen, dropped = queue[: len(parents)], queue[len(parents) :]
        newcomers, vacant = chosen[chosen >= len(parents)], parents[dropped[dropped < len(parents)]]
        state.clusters[parents] = clusters[: len(parents)]
        self.place(vacant, points[newcomers], costs[newcomers])
        state.ages[vacant] = ages[newcomers - len(parents)]
        state.clusters[vacant] = clusters[newcomers]

    def niches(self) -> list[Niche]:
        state = self.state
        return niches_of_groups(state.points, state.costs, state.clusters) + self.archived_niches()


def spread_of(costs: Floats) -> float:
    """The gap from the best value to the median of the distinct values; 0 if there is none."""
    values = np.unique(costs[costs < INFEASIBLE])
    return float(values[(len(values) - 1) // 2] - values[0]) if len(values) else 0.0


def chances(seed_costs: Floats, phi: float) -> Floats:
    """Eq. 12. An infeasible seed counts as the worst feasible one, or by rank if all are so."""
    feasible = seed_costs < INFEASIBLE
    values = seed_costs if feasible.any() else ranks(seed_costs).astype(np.float64)
    worst = values[values < INFEASIBLE].max()
    gains = np.maximum(worst - values, 0.0) + phi
    return gains / gains.max() if gains.any() else np.ones(len(gains))


def queue_up(rng: np.random.Generator, costs: Floats, clusters: Ints, phi: float) -> Ints:
    """The rows in the order that Algorithm 3 takes them.

    First comes the best of each cluster. Then it goes round the clusters, taking the best that is
    left of each with that cluster's chance. The rounds from one take to the next are geometric, so
    they are drawn for all rows at once.
    """
    order = np.lexsort((costs, clusters))
    _, seeds, cluster = np.unique(clusters[order], return_index=True, return_inverse=True)
    chance = np.maximum(chances(costs[order[seeds]], phi), 1e-12)
    waits = rng.geometric(chance[cluster])
    waits[seeds] = 0
    total = np.cumsum(waits)
    rounds = total - (total - waits)[seeds[cluster]]
    return order[np.lexsort((costs[order], rounds))]
