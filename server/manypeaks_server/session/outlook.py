"""Whether to go on: what the results so far say of more trials. Nothing here changes a session."""

from dataclasses import dataclass, replace

from manypeaks_algorithms.interface import INFEASIBLE
from manypeaks_algorithms.optima.margins.survey import Survey
from manypeaks_algorithms.optima.searches import Recent
from manypeaks_algorithms.search import Optimum
from manypeaks_algorithms.space import Space
from manypeaks_server.session import gains
from manypeaks_server.session.margins import on_bounds
from manypeaks_server.session.sampler import Sampler

SLIGHT = 1e-5
"""A gain below this share of the typical rise is only polish."""
DEVIATIONS = 3
"""Under noise, a smaller gain than this many standard deviations is luck."""


@dataclass(frozen=True)
class Outlook:
    """The protocol explains the fields."""

    state: str
    message: str
    chance: float | None = None
    came_back: int = 0


def outlook_of(sampler: Sampler, space: Space, results: int, is_exhausted: bool) -> Outlook:
    optima = sampler.search.optima()
    if not optima:
        return Outlook("unknown", "No trial has a value.")
    if optima[0].cost >= INFEASIBLE:
        return Outlook("unknown", "No trial meets the constraints.")
    recent = sampler.search.recent_searches()
    if is_exhausted:
        found = Outlook("settled", "No point is left that could be another optimum.")
    elif gain := _gain(sampler, optima[0], results):
        found = Outlook("improving", _improving(gain, gains.latest(results)))
    elif recent is None:
        unknown = "This algorithm cannot tell whether there are more optima."
        found = Outlook("unknown", f"The best value has not improved lately. {unknown}")
    else:
        found = _of_searches(recent)
    if recent and not is_exhausted:
        found = replace(found, chance=recent.chance, came_back=recent.came_back)
    return replace(found, message=f"{found.message} {_bounds(space, optima)}".rstrip())


def is_unlikely(sampler: Sampler, results: int, chance: float) -> bool:
    """Whether the stop rule on the chance is met. The best trial must be feasible."""
    if not sampler.search.catalogue.notes.searches.could_give(chance):
        return False
    recent = sampler.search.recent_searches()
    if recent is None or recent.chance is None or recent.chance > chance:
        return False
    return not _gain(sampler, sampler.search.optima()[0], results)


def _gain(sampler: Sampler, best: Optimum, results: int) -> float:
    """What the best value has gained lately, or 0 if that is too little to mean anything."""
    gain, catalogue = sampler.state.gains.lately(results), sampler.search.catalogue
    if gain <= max(2 * best.grain, DEVIATIONS * best.deviation, catalogue.precision):
        return 0.0
    survey = Survey(catalogue, sampler.search.optima())
    # The last steps to a bottom that has since been certified promise nothing more.
    least = survey.usual_amount if best.converged else SLIGHT * survey.typical_rise
    return gain if gain > least else 0.0


def _improving(gain: float, trials: int) -> str:
    lately = f"in the last {trials:,} trials" if trials > 1 else "in the last trial"
    if gain > INFEASIBLE / 2:
        return f"The best value is still improving: the first feasible one came {lately}."
    return f"The best value is still improving: by {gain:.2g} {lately}."


def _of_searches(recent: Recent) -> Outlook:
    chance = recent.chance
    if chance is None or not (recent.finds or recent.is_settled):
        return Outlook("unknown", "Too few searches have ended to tell if there are more optima.")
    share = float(f"{100 * chance:.{1 if chance < 0.95 else 2}g}")
    odds = f"The chance that the next finds another is about {share:g}%."
    if recent.is_settled:
        seen = f"the last {recent.came_back:,} searches all came back to known ones"
        return Outlook("settled", f"More optima are unlikely: {seen}. {odds}")
    seen = f"{recent.finds:,} of the last {recent.searches:,} searches found one"
    return Outlook("finding", f"New optima still turn up: {seen}. {odds}")


def _bounds(space: Space, optima: list[Optimum]) -> str:
    if best := on_bounds(space, optima[0]):
        named = [f"the {side} bound of {name}" for name, side in best.items()]
        listed = " and ".join(named) if len(named) < 3 else f"the bounds of {len(named)} variables"
        return f"The best optimum sits on {listed}, so wider bounds may give a better value."
    count = sum(bool(on_bounds(space, optimum)) for optimum in optima)
    if count > 1:
        return f"{count:,} of the other optima sit on a bound."
    return "One of the other optima sits on a bound." if count else ""
