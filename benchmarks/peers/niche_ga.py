"""pymoo's NicheGA."""

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga_niching import NicheGA
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.problems.static import StaticProblem

from benchmarks.peers import Evaluator


def search(f: Evaluator, seed: int, population: int = 100, radius: float = 0.05) -> None:
    """The defaults are pymoo's."""
    problem = Problem(n_var=f.dimension, xl=np.zeros(f.dimension), xu=np.ones(f.dimension))
    algorithm = NicheGA(pop_size=population, norm_niche_size=radius)
    algorithm.setup(problem, termination=NoTermination(), seed=seed)
    while True:
        offspring = algorithm.ask()
        values = f(offspring.get("X"))
        algorithm.evaluator.eval(StaticProblem(problem, F=values[:, None]), offspring)
        algorithm.tell(infills=offspring)
