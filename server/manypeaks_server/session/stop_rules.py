"""The stop rules that depend on the results."""

from manypeaks_algorithms.interface import INFEASIBLE
from manypeaks_server.session import outlook
from manypeaks_server.session.definition import Definition
from manypeaks_server.session.sampler import Sampler


def met(definition: Definition, sampler: Sampler, results: int, fresh: int | None) -> str:
    """The rule that is met, or empty. Of the results, so many are `fresh`; None to look anew."""
    target, wanted, chance = definition.stop_target, definition.stop_optima, definition.stop_chance
    if target is None and wanted is None and chance is None:
        return ""
    good_enough = INFEASIBLE / 2 if target is None else definition.sign * target
    best = sampler.state.best_cost
    is_near = (target is not None or wanted is not None) and best <= good_enough
    if is_near and wanted is None and not definition.noisy:
        return "target"
    # Finding the optima takes milliseconds, so it is done for every 0.5% more results.
    if fresh is not None and results % (1 + results // 200) >= fresh:
        return ""
    if is_near:
        optima = sampler.search.optima()
        if sum(o.converged and o.cost <= good_enough for o in optima) >= (wanted or 1):
            return "optima" if wanted else "target"
    if chance is not None and best < INFEASIBLE and outlook.is_unlikely(sampler, results, chance):
        return "chance"
    return ""
