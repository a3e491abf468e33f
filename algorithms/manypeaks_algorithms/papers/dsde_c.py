"""DSDE-C (Algorithm 5): DSDE with crowding in place of clustering. See `dsde` for the paper."""

from dataclasses import dataclass

import numpy as np

from manypeaks_algorithms.interface import Floats, Ints, Niche
from manypeaks_algorithms.papers.dual_strategy import (
    DualOptions,
    DualState,
    DualStrategy,
    stagnation_option,
)
from manypeaks_algorithms.papers.neighbours import niches_of_neighbours


@dataclass(frozen=True)
class Options(DualOptions):
    stagnation: int = stagnation_option(80)


class DsdeC(DualStrategy[Options, DualState]):
    summary = "dsde with crowding in place of clustering; for about five variables and more"
    options_type = Options

    def start(self, rng: np.random.Generator) -> DualState:
        return self.first_state(rng)

    def survive(self, members: Ints, points: Floats, costs: Floats) -> None:
        self.crowd(points, costs)

    def niches(self) -> list[Niche]:
        state = self.state
        living = niches_of_neighbours(state.points, state.costs, self.options.max_species // 2)
        return living + self.archived_niches()
