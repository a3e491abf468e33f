"""The pictures of a fit: the measured points with each fit's curve, and the residuals."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from manypeaks.results import Optimum
from manypeaks_proto.curves import simulated

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

FITS = 5
"""How many of the best are drawn."""
_CURVES = 4
_MARKED_POINTS = 200


def draw(part: "SubFigure", curves: Mapping[str, Any], optima: Sequence[Optimum]) -> None:
    """Where the session has no curves, the residuals are drawn in their order."""
    shown = list(curves)[:_CURVES]
    if not shown:
        lone = part.subplots()
        lone.set(title="Residuals of the best fits", xlabel="residual")
        for rank, optimum in enumerate(optima, 1):
            _line(lone, range(1, len(optimum.residuals) + 1), optimum.residuals, rank, ".-")
        lone.axhline(0, color="black", lw=0.6)
        _legend(lone)
        return
    grid = part.subplots(2, len(shown), sharex="col", squeeze=False, height_ratios=[2, 1])
    fits = [{name: rest for name, *rest in simulated(curves, o.residuals)} for o in optima]
    for name, (above, below) in zip(shown, grid.T, strict=True):
        curve = curves[name]
        at, bars = curve["at"], curve["uncertainty"] or None
        is_many = len(at) > _MARKED_POINTS
        marks = {"fmt": "o", "ms": 1 if is_many else 3, "color": "black", "lw": 0.7}
        above.errorbar(at, curve["measured"], None if is_many else bars, label="measured", **marks)
        for rank, fit in enumerate(fits, 1):
            _line(above, at, fit[name][0], rank, "-")
            _line(below, at, fit[name][1], rank, ".-")
        more = f" ({len(shown)} of {len(curves)} curves)" * (len(curves) > len(shown))
        above.set_title(name + more, parse_math=False)
        below.set_xlabel(curve["axis"], parse_math=False)
        below.set_ylabel("residual")
        below.axhline(0, color="black", lw=0.6)
        if min(at) > 0 and sorted(at)[len(at) // 2] < max(at) / 8:
            below.set_xscale("log")
    _legend(grid[0, 0])


def _line(axes: Any, at: Sequence[float], values: Sequence[float], rank: int, style: str) -> None:
    """Equally good fits often share a curve, so each is drawn thinner than the one before."""
    places, heights = zip(*sorted(zip(at, values, strict=True)), strict=True)
    style = style if len(places) <= _MARKED_POINTS else "-"
    axes.plot(places, heights, style, color=f"C{rank - 1}", lw=2.4 / rank, label=f"fit {rank}")


def _legend(axes: Any) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend()
