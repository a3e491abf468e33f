"""A session's main pictures, drawn with Matplotlib."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import TYPE_CHECKING, Any

from manypeaks import plot_curves
from manypeaks.results import Optimum, Trial
from manypeaks.session import Session
from manypeaks.transport import messages
from manypeaks.transport.batches import pages
from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.suggestions import suggest

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["figure"]

_TRIALS = 10_000
_NUMBERED_OPTIMA = 10
_COMPARED_VARIABLES = 20
_BLUE, _ORANGE, _RED, _GREY = "#2563c9", "#f08c00", "#d03b3b", "#8a93a3"


def figure(session: Session, x: str | None = None, y: str | None = None) -> "Figure":
    """Draw the trials on two variables, the progress, and the best optima side by side.

    `x` and `y` name variables; by default, the first two. With only one, `y` is the value. A long
    session is drawn from an even sample of its trials. A fit also gets its curves and residuals.
    """
    try:
        from matplotlib import rc_context
        from matplotlib.figure import Figure
    except ImportError:
        raise InvalidInput(
            "plots need the extra 'plot': in the project's folder, run pip install \".[plot]\""
        ) from None
    variables = {name: _Variable(name, s) for name, s in session.definition["variables"].items()}
    across, upwards = _chosen(variables, x, y)
    status, optima = session.status(), [o for o in session.optima() if o.feasible]
    trials = _sample(session, status.done + status.failed + status.pending + status.imported)
    history = session._call("GetProgress", pb.GetProgressRequest()).milestones
    style: Any = {
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlelocation": "left",
        "axes.titlesize": 11,
        "legend.frameon": False,
        "font.size": 9,
    }
    with rc_context(style):
        is_fit = session.definition["goal"] == "fit"
        drawn = Figure((11, 12.5 if is_fit else 8.5), layout="constrained")
        main: Any = drawn
        if is_fit:
            rows = drawn.add_gridspec(2, height_ratios=[4, 8.5])
            above, main = drawn.add_subfigure(rows[0]), drawn.add_subfigure(rows[1])
            best = optima[: plot_curves.FITS]
            best = [replace(o, residuals=session.trial(o.trial_id).residuals) for o in best]
            plot_curves.draw(above, session.definition["curves"], best)
        layout: Any = [["trials", "best"], ["trials", "count"], ["compare", "compare"]]
        axes = main.subplot_mosaic(layout, width_ratios=[3, 2], height_ratios=[1, 1, 1.1])
        title = f"{session.name}: {status.done + status.imported:,} done, {status.failed:,} failed"
        drawn.suptitle(_literal(title), fontsize=14, fontweight="bold")
        sign = -1 if session.definition["goal"] == "maximize" else 1
        _draw_trials(axes["trials"], trials, sign, across, upwards)
        _draw_optima(axes["trials"], optima, across, upwards)
        _draw_history(axes["best"], axes["count"], history)
        _compare(axes["compare"], optima, list(variables.values()))
    return drawn


@dataclass
class _Variable:
    name: str
    spec: Mapping[str, Any]

    def number(self, point: Trial | Optimum) -> float:
        """Where a point lies on this variable's axis. Choices count from 0."""
        value = point.params[self.name]
        return float(self.spec["choices"].index(value) if "choices" in self.spec else value)

    @property
    def ends(self) -> tuple[Any, Any]:
        values = self.spec.get("choices") or [self.spec["low"], self.spec["high"]]
        return values[0], values[-1]

    def share(self, point: Optimum) -> float:
        """From 0 at the low end to 1 at the high end."""
        low, high = (0, len(self.spec["choices"]) - 1) if "choices" in self.spec else self.ends
        scale = math.log if self.spec.get("scale") == "log" else float
        width = scale(high) - scale(low)
        return (scale(self.number(point)) - scale(low)) / width if width else 0.5

    def label(self, axes: "Axes", side: str) -> None:
        settings: dict[str, Any] = {"label": _literal(self.name)}
        if choices := self.spec.get("choices"):
            settings |= {"ticks": range(len(choices)), "ticklabels": list(map(_literal, choices))}
        elif self.spec.get("scale") == "log":
            settings["scale"] = "log"
        axes.set(**{side + key: value for key, value in settings.items()})


def _chosen(
    variables: Mapping[str, _Variable], x: str | None, y: str | None
) -> tuple[_Variable, _Variable | None]:
    for name in x, y:
        if name is not None and name not in variables:
            raise InvalidInput(f"there is no variable '{name}'. {suggest(name, variables)}")
    others = (name for name in variables if name not in (x, y))
    x = x or next(others, next(iter(variables)))
    y = y or next(others, None)
    return variables[x], variables[y] if y and y != x else None


def _sample(session: Session, total: int) -> list[Trial]:
    # A stride with no small factor does not keep meeting the same members of a population.
    every = next(n for n in count(math.ceil(total / _TRIALS)) if math.gcd(n, 30) == 1 or n < 4)
    request = pb.ListTrialsRequest(session=session.name, every=every)
    names = list(session.definition["variables"])
    found = pages(session._channel, "ListTrials", request, "trials")
    return [messages.trial(trial, names) for trial in found]


def _places(
    points: Sequence[Trial | Optimum], x: _Variable, y: _Variable | None
) -> tuple[list[float], list[Any]]:
    return [x.number(p) for p in points], [y.number(p) if y else p.value for p in points]


def _draw_trials(
    axes: "Axes", trials: list[Trial], sign: int, x: _Variable, y: _Variable | None
) -> None:
    axes.set_title("Trials, darker where better")
    done = [trial for trial in trials if trial.state == "done"]
    feasible = sorted((t for t in done if t.feasible), key=lambda t: -sign * (t.value or 0))
    if infeasible := [trial for trial in done if not trial.feasible]:
        axes.scatter(*_places(infeasible, x, y), 10, _GREY, alpha=0.4, lw=0, label="infeasible")
    if failed := [trial for trial in trials if trial.state == "failed"]:
        across, upwards = _places(failed, x, y)
        # A failed trial has no value, so against the value it lies along the bottom edge.
        where: Any = {} if y else {"transform": axes.get_xaxis_transform()}
        heights = upwards if y else [0.02] * len(failed)
        axes.scatter(across, heights, 16, _RED, marker="x", lw=0.8, label="failed", **where)
    if feasible:  # by rank, or a few huge values would take the whole scale
        ranks = [0.25 + 0.75 * (rank + 1) / len(feasible) for rank in range(len(feasible))]
        axes.scatter(*_places(feasible, x, y), 14, ranks, cmap="YlGnBu", vmin=0, vmax=1, lw=0)
    x.label(axes, "x")
    if y:
        y.label(axes, "y")
    else:
        axes.set_ylabel("value")


def _draw_optima(axes: "Axes", optima: list[Optimum], x: _Variable, y: _Variable | None) -> None:
    for converged, label in (True, "converged optimum"), (False, "provisional optimum"):
        if some := [optimum for optimum in optima if optimum.converged == converged]:
            fill, edge = (_ORANGE, "black") if converged else ("none", _ORANGE)
            axes.scatter(*_places(some, x, y), 60, fill, marker="D", edgecolors=edge, label=label)
    labels: dict[tuple[float, float], list[str]] = {}
    axes.autoscale_view()
    pixels = axes.transData.transform
    for rank, place in enumerate(zip(*_places(optima[:_NUMBERED_OPTIMA], x, y), strict=True), 1):
        near = (other for other in labels if math.dist(pixels(other), pixels(place)) < 20)
        labels.setdefault(next(near, place), []).append(str(rank))
    backing = {"boxstyle": "round,pad=0.15", "color": "white", "alpha": 0.8}
    for place, ranks in labels.items():
        axes.annotate(", ".join(ranks), place, (8, 7), textcoords="offset points", bbox=backing)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=4)


def _draw_history(best: "Axes", number: "Axes", history: Sequence[pb.Milestone]) -> None:
    valued = [milestone for milestone in history if milestone.HasField("best")]
    values = [milestone.best for milestone in valued]
    best.step([m.results for m in valued], values, _BLUE, where="post", marker="o", markevery=[-1])
    if not values:
        best.clear()
        _say(best, "No feasible value yet")
    elif 0 < 100 * values[-1] < values[0]:
        best.set_yscale("log")
    elif values[-1] == 0 < values[0]:  # a log scale has no place for 0
        best.set_yscale("symlog", linthresh=min(value for value in values if value > 0))
    best.set_title("Best value")
    results = [milestone.results for milestone in history]
    number.step(results, [m.optima for m in history], _GREY, where="post", label="all")
    number.step(results, [m.converged for m in history], _ORANGE, where="post", label="converged")
    number.set_title("Optima")
    number.set_ylim(0, 1.1 * max(1, *(milestone.optima for milestone in history)))
    number.locator_params(integer=True)
    number.legend()
    for axes in best, number:
        axes.set(xlabel="evaluations", xlim=(0, 1.02 * max(results[-1], 1)))


def _compare(axes: "Axes", optima: list[Optimum], variables: list[_Variable]) -> None:
    """Parallel coordinates: each optimum is a line across the variables."""
    shown = variables[:_COMPARED_VARIABLES]
    part = f", on {len(shown)} of {len(variables)} variables" if shown != variables else ""
    axes.set_title(f"The best optima{part}")
    axes.set(xlim=(-0.3, len(shown) - 0.7), ylim=(-0.15, 1.15), yticks=[])
    names = [_literal(variable.name) for variable in shown]
    axes.set_xticks(range(len(shown)), names, rotation=30 if len(shown) > 8 else 0)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    for place, variable in enumerate(shown):
        axes.vlines(place, 0, 1, _GREY, lw=1)
        for height, end in zip((-0.08, 1.08), variable.ends, strict=True):
            axes.text(place, height, _literal(end), ha="center", va="center", color="dimgrey")
    for rank, optimum in enumerate(optima[:_NUMBERED_OPTIMA], 1):
        shares = [variable.share(optimum) for variable in shown]
        line = "o-" if optimum.converged else "o--"
        axes.plot(shares, line, ms=4, label=f"{rank}: {optimum.value:.5g}", zorder=20 - rank)
    if optima:
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), title="value")


def _say(axes: "Axes", text: str) -> None:
    axes.text(0.5, 0.5, text, ha="center", va="center", color=_GREY, transform=axes.transAxes)
    axes.set_yticks([])


def _literal(value: object) -> str:
    """Matplotlib reads what stands between dollar signs as mathematics."""
    return f"{value:.4g}" if isinstance(value, float) else str(value).replace("$", r"\$")
