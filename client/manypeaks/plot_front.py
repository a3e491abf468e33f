"""The pictures of a front: each pair of goals, the families on two variables, and all as lines."""

import colorsys
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Any

from manypeaks.plot_axes import Axis, Output, Value, Variable, literal
from manypeaks.results import Design, Trial

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LAYOUTS = {
    2: [[0, 0, 0, "families", "families", "families"], ["lines"] * 6],
    3: [[0, 1, 2], ["families", "lines", "lines"]],
    4: [[0, 1, 2], [3, 4, 5], ["families", "lines", "lines"]],
}
"""For each number of goals. A number is a pair of them."""
_NAMED_FAMILIES = 12
_LINES = 150
_VARIABLES = 16
_PLAIN, _GREY, _RED = "#b9c6da", "#8a93a3", "#d03b3b"


def goal_axes(
    definition: Mapping[str, Any], minimize: str, maximize: str
) -> list[tuple[Axis, str]]:
    """Each goal with its way. With one goal, the outputs that are set against it come first."""
    variables, limits = definition["variables"], definition["constraints"]
    if definition["goals"]:
        return [(Output(n, limits.get(n, {})), way) for n, way in definition["goals"].items()]
    others: list[tuple[Axis, str]] = [
        (Variable(n, variables[n]) if n in variables else Output(n, limits.get(n, {})), way)
        for n, way in ((minimize, "minimize"), (maximize, "maximize"))
        if n
    ]
    return [*others, (Value("value", {}), definition["goal"].replace("fit", "minimize"))]


def draw(
    figure: "Figure",
    front: Sequence[Design],
    trials: Sequence[Trial],
    goals: Sequence[tuple[Axis, str]],
    variables: Sequence[Variable],
    sides: tuple[Axis, Axis],
) -> None:
    """`sides` are the axes of the picture of the families."""
    layout: Any = _LAYOUTS[len(goals)]
    figure.set_size_inches(11, 11 if len(goals) == 4 else 8)
    axes: Any = figure.subplot_mosaic(layout, height_ratios=[3, 2] if len(goals) == 2 else None)
    for place, ((x, x_way), (y, y_way)) in enumerate(combinations(goals, 2)):
        _scatter(axes[place], front, trials, x, y)
        _frame(axes[place], front, x, y)
        axes[place].set_xlabel(f"{literal(x.name)}, to {x_way}")
        axes[place].set_ylabel(f"{literal(y.name)}, to {y_way}")
    axes[0].set_title("The front" if front else "The front is empty: nothing is feasible yet")
    _scatter(axes["families"], front, trials, *sides)
    _number_families(axes["families"], front, *sides)
    axes["families"].set_title("Its families")
    _lines(axes["lines"], front, [axis for axis, _ in goals], variables)
    handles, labels = axes["families"].get_legend_handles_labels()
    if handles:
        figure.legend(handles, labels, loc="outside lower center", ncols=8)


def colour(family: int) -> tuple[float, float, float]:
    """By the golden angle, so that however many families there are, neighbours differ."""
    hue = (215 + 137.5 * (family - 1)) / 360 % 1
    return colorsys.hls_to_rgb(hue, 0.36 if 0.1 < hue < 0.52 else 0.48, 0.72)


def _places(points: Sequence[Design | Trial], x: Axis, y: Axis) -> list[list[float]]:
    pairs = [(a, b) for one in points for a in x.numbers(one) for b in y.numbers(one)]
    return [[pair[side] for pair in pairs] for side in (0, 1)]


def _scatter(
    axes: "Axes", front: Sequence[Design], trials: Sequence[Trial], x: Axis, y: Axis
) -> None:
    def mark(points: Sequence[Design | Trial], label: str | None, **style: Any) -> None:
        across, upwards = _places(points, x, y)
        if across:
            axes.scatter(across, upwards, label=label, **style)

    beaten_label: str | None = "beaten"
    for family in sorted({design.family for design in front}):
        own, shade = [design for design in front if design.family == family], colour(family)
        unbeaten, beaten = ([d for d in own if d.beaten is is_so] for is_so in (False, True))
        label = f"family {family}" if family <= _NAMED_FAMILIES else None
        mark(unbeaten, label, s=22, color=shade, lw=0, zorder=4)
        hollow = {"s": 16, "facecolors": "white", "edgecolors": [shade], "zorder": 3}
        if unbeaten and beaten:
            label, beaten_label = beaten_label, None
        elif label:
            label += ", beaten"
        mark(beaten, label, **hollow)
    done = [trial for trial in trials if trial.state == "done"]
    mark([t for t in done if t.feasible], "other trials", s=10, color=_PLAIN, lw=0)
    mark([t for t in done if not t.feasible], "infeasible", s=4, color=_GREY, alpha=0.6, lw=0)
    mark([t for t in trials if t.state == "failed"], "failed", s=16, color=_RED, marker="x", lw=0.8)
    x.label(axes, "x", front)
    y.label(axes, "y", front)


def _frame(axes: "Axes", front: Sequence[Design], x: Axis, y: Axis) -> None:
    """The front fills the picture. Trials can be worse by far."""
    for side, numbers in zip("xy", _places(front, x, y), strict=True):
        if len(set(numbers)) > 2:
            scale = getattr(axes, f"{side}axis").get_transform()
            low, high = scale.transform([min(numbers), max(numbers)])
            wider = [low - 0.06 * (high - low), high + 0.06 * (high - low)]
            axes.set(**{f"{side}lim": scale.inverted().transform(wider)})


def _number_families(axes: "Axes", front: Sequence[Design], x: Axis, y: Axis) -> None:
    backing = {"boxstyle": "round,pad=0.15", "color": "white", "alpha": 0.8}
    for family in sorted({design.family for design in front}):
        across, upwards = _places([design for design in front if design.family == family], x, y)
        if across:
            top = max(zip(across, upwards, strict=True), key=lambda place: place[1])
            label = axes.annotate(str(family), top, (5, 5), textcoords="offset points")
            label.set(bbox=backing, zorder=5)


def _lines(
    axes: "Axes", front: Sequence[Design], goals: Sequence[Axis], variables: Sequence[Variable]
) -> None:
    """Parallel coordinates: a goal spans the front, and a variable its range."""
    shown = variables[:_VARIABLES]
    part = f", on {len(shown)} of {len(variables)} variables" if len(variables) > len(shown) else ""
    axes.set_title(f"Goals and variables{part}")
    columns: list[list[float]] = []
    ends: list[tuple[Any, Any]] = []
    for goal in goals:
        numbers = [(goal.numbers(design) or [0.0])[0] for design in front]
        low, high = min(numbers, default=0.0), max(numbers, default=0.0)
        columns.append([(n - low) / (high - low) if high > low else 0.5 for n in numbers])
        ends.append((low, high) if front else ("", ""))
    columns += [[variable.share(design) for design in front] for variable in shown]
    ends += [variable.ends for variable in shown]
    every = 1 + len(front) // (_LINES + 1)
    for design, *shares in list(zip(front, *columns, strict=True))[::every]:
        line = "--" if design.beaten else "-"
        axes.plot(shares, line, color=colour(design.family), lw=0.8, alpha=0.6)
    for place, pair in enumerate(ends):
        axes.vlines(place, 0, 1, _GREY, lw=1)
        for height, end in zip((-0.06, 1.06), pair, strict=True):
            axes.text(place, height, literal(end), ha="center", va="center", color="dimgrey")
    names = [*(literal(goal.name) for goal in goals), *(variable.title for variable in shown)]
    axes.set(xlim=(-0.3, len(names) - 0.7), ylim=(-0.12, 1.12), yticks=[])
    axes.set_xticks(range(len(names)), names, rotation=30 if len(names) > 8 else 0)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
