"""A session's main pictures, drawn with Matplotlib."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import count, product
from typing import TYPE_CHECKING, Any

from manypeaks import plot_axes, plot_curves, plot_front
from manypeaks.plot_axes import Axis, Point, Variable, literal
from manypeaks.results import Optimum, Trial
from manypeaks.session import Session
from manypeaks.transport import messages
from manypeaks.transport.batches import pages
from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.errors import InvalidInput

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["figure"]

_TRIALS = 10_000
_NUMBERED_OPTIMA = 10
_COMPARED_VARIABLES = 20
_BLUE, _ORANGE, _RED, _GREY = "#2563c9", "#f08c00", "#d03b3b", "#8a93a3"


def figure(
    session: Session,
    x: str | None = None,
    y: str | None = None,
    *,
    minimize: str = "",
    maximize: str = "",
) -> "Figure":
    """Draw the trials on two axes, the progress, and the best optima side by side.

    `x` and `y` each name a variable, an output or "value". By default they are the first two
    variables; with only one, or with an output as `x`, `y` is the value. A long session is drawn
    from an even sample of its trials. A fit also gets its curves and residuals.

    With several goals it draws the front, and its families on `x` and `y`. So it does for one goal
    against the output that `minimize` or `maximize` names.
    """
    try:
        from matplotlib import rc_context
        from matplotlib.figure import Figure
    except ImportError:
        raise InvalidInput(
            "plots need the extra 'plot': in the project's folder, run pip install \".[plot]\""
        ) from None
    variables = [Variable(name, spec) for name, spec in session.definition["variables"].items()]
    has_front = bool(session.definition["goals"] or minimize or maximize)
    front = session.front(minimize=minimize, maximize=maximize) if has_front else []
    status, optima = session.status(), [] if has_front else session.optima()
    optima = [optimum for optimum in optima if optimum.feasible]
    trials = _sample(session, status.done + status.failed + status.pending + status.imported)
    across, upwards = plot_axes.chosen(session.definition, [*trials, *optima], x, y)
    history = session._call("GetProgress", pb.GetProgressRequest()).milestones
    style: Any = {
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlelocation": "left",
        "axes.titlesize": 11,
        "legend.frameon": False,
        "font.size": 9,
    }
    title = f"{session.name}: {status.done + status.imported:,} done, {status.failed:,} failed"
    with rc_context(style):
        is_fit = session.definition["goal"] == "fit"
        drawn = Figure((11, 12.5 if is_fit else 8.5), layout="constrained")
        drawn.suptitle(literal(title), fontsize=14, fontweight="bold")
        if has_front:
            goals = plot_front.goal_axes(session.definition, minimize, maximize)
            plot_front.draw(drawn, front, trials, goals, variables, (across, upwards))
            return drawn
        main: Any = drawn
        if is_fit:
            rows = drawn.add_gridspec(2, height_ratios=[4, 8.5])
            above, main = drawn.add_subfigure(rows[0]), drawn.add_subfigure(rows[1])
            best = optima[: plot_curves.FITS]
            best = [replace(o, residuals=session.trial(o.trial_id).residuals) for o in best]
            plot_curves.draw(above, session.definition["curves"], best)
        layout: Any = [["trials", "best"], ["trials", "count"], ["compare", "compare"]]
        axes = main.subplot_mosaic(layout, width_ratios=[3, 2], height_ratios=[1, 1, 1.1])
        sign = -1 if session.definition["goal"] == "maximize" else 1
        _draw_trials(axes["trials"], trials, sign, across, upwards)
        _draw_optima(axes["trials"], optima, across, upwards)
        _draw_history(axes["best"], axes["count"], history)
        _compare(axes["compare"], optima, variables)
    return drawn


def _sample(session: Session, total: int) -> list[Trial]:
    # A stride with no small factor does not keep meeting the same members of a population.
    every = next(n for n in count(math.ceil(total / _TRIALS)) if math.gcd(n, 30) == 1 or n < 4)
    request = pb.ListTrialsRequest(session=session.name, every=every)
    names = list(session.definition["variables"])
    found = pages(session._channel, "ListTrials", request, "trials")
    return [messages.trial(trial, names) for trial in found]


def _places(points: Sequence[Point], x: Axis, y: Axis) -> tuple[list[float], list[float]]:
    """The numbers across and upwards. A point shows again beyond a seam, or not at all."""
    pairs = [pair for point in points for pair in product(x.numbers(point), y.numbers(point))]
    return [across for across, _ in pairs], [upwards for _, upwards in pairs]


def _draw_trials(axes: "Axes", trials: list[Trial], sign: int, x: Axis, y: Axis) -> None:
    axes.set_title("Trials, darker where better")
    done = [trial for trial in trials if trial.state == "done"]
    feasible = sorted((t for t in done if t.feasible), key=lambda t: -sign * (t.value or 0))
    if infeasible := [trial for trial in done if not trial.feasible]:
        axes.scatter(*_places(infeasible, x, y), 10, _GREY, alpha=0.4, lw=0, label="infeasible")
    _draw_failures(axes, [trial for trial in trials if trial.state == "failed"], x, y)
    ranks = [  # by rank, or a few huge values would take the whole scale
        0.25 + 0.75 * rank / len(feasible)
        for rank, trial in enumerate(feasible, 1)
        for _ in product(x.numbers(trial), y.numbers(trial))
    ]
    if ranks:
        axes.scatter(*_places(feasible, x, y), 14, ranks, cmap="YlGnBu", vmin=0, vmax=1, lw=0)
    x.label(axes, "x", done)
    y.label(axes, "y", done)


def _draw_failures(axes: "Axes", failed: list[Trial], x: Axis, y: Axis) -> None:
    """One that has a number on only one axis lies along the edge."""
    across = [n for trial in failed if not y.numbers(trial) for n in x.numbers(trial)]
    upwards = [n for trial in failed if not x.numbers(trial) for n in y.numbers(trial)]
    style: Any = {"marker": "x", "lw": 0.8, "label": "failed"}
    for places, transform in (
        (_places(failed, x, y), axes.transData),
        ((across, [0.02] * len(across)), axes.get_xaxis_transform()),
        (([0.02] * len(upwards), upwards), axes.get_yaxis_transform()),
    ):
        if places[0]:
            axes.scatter(places[0], places[1], 16, _RED, transform=transform, **style)
            style["label"] = None


def _draw_optima(axes: "Axes", optima: list[Optimum], x: Axis, y: Axis) -> None:
    """Each is marked once, even at a seam, so that they can be counted."""
    places = {
        rank: (x.numbers(optimum)[0], y.numbers(optimum)[0])
        for rank, optimum in enumerate(optima, 1)
        if x.numbers(optimum) and y.numbers(optimum)
    }
    for converged, label in (True, "converged optimum"), (False, "provisional optimum"):
        if some := [at for rank, at in places.items() if optima[rank - 1].converged == converged]:
            fill, edge = (_ORANGE, "black") if converged else ("none", _ORANGE)
            across, upwards = zip(*some, strict=True)
            axes.scatter(across, upwards, 60, fill, marker="D", edgecolors=edge, label=label)
    labels: dict[tuple[float, float], list[str]] = {}
    axes.autoscale_view()
    pixels = axes.transData.transform
    for rank, place in list(places.items())[:_NUMBERED_OPTIMA]:
        near = (other for other in labels if math.dist(pixels(other), pixels(place)) < 20)
        labels.setdefault(next(near, place), []).append(str(rank))
    backing = {"boxstyle": "round,pad=0.15", "color": "white", "alpha": 0.8}
    for place, ranks in labels.items():
        axes.annotate(", ".join(ranks), place, (8, 7), textcoords="offset points", bbox=backing)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=3)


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


def _compare(axes: "Axes", optima: list[Optimum], variables: list[Variable]) -> None:
    """Parallel coordinates: each optimum is a line across the variables."""
    shown = variables[:_COMPARED_VARIABLES]
    part = f", on {len(shown)} of {len(variables)} variables" if shown != variables else ""
    axes.set_title(f"The best optima{part}")
    axes.set(xlim=(-0.3, len(shown) - 0.7), ylim=(-0.15, 1.15), yticks=[])
    names = [variable.title for variable in shown]
    axes.set_xticks(range(len(shown)), names, rotation=30 if len(shown) > 8 else 0)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    for place, variable in enumerate(shown):
        axes.vlines(place, 0, 1, _GREY, lw=1)
        for height, end in zip((-0.08, 1.08), variable.ends, strict=True):
            axes.text(place, height, literal(end), ha="center", va="center", color="dimgrey")
    for rank, optimum in enumerate(optima[:_NUMBERED_OPTIMA], 1):
        shares = [variable.share(optimum) for variable in shown]
        line = "o-" if optimum.converged else "o--"
        axes.plot(shares, line, ms=4, label=f"{rank}: {optimum.value:.5g}", zorder=20 - rank)
    if optima:
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), title="value")


def _say(axes: "Axes", text: str) -> None:
    axes.text(0.5, 0.5, text, ha="center", va="center", color=_GREY, transform=axes.transAxes)
    axes.set_yticks([])
