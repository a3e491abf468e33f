"""Draws points and a curve with plain characters, so that it shows on any terminal and in logs."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

_WIDTH = 62
_LABEL = 12


def draw(
    xs: Sequence[float],
    ys: Sequence[float],
    curve_xs: Sequence[float],
    curve_ys: Sequence[float],
    height: int,
    marks: Sequence[str] = (),
) -> Iterator[str]:
    """Yield the lines of a chart that spans the points, with the curve as far as they reach."""
    left, right = min(xs), max(xs)
    dots: list[tuple[float, float]] = []
    for (x0, y0), (x1, y1) in pairwise(sorted(zip(curve_xs, curve_ys, strict=True))):
        start, end = max(x0, left), min(x1, right)
        if start <= end and x0 < x1 and math.isfinite(y0 + y1):
            steps = _place(end, left, right, _WIDTH) - _place(start, left, right, _WIDTH) + 1
            along = (start + (end - start) * step / steps for step in range(steps + 1))
            dots += ((x, y0 + (y1 - y0) * ((x - x0) / (x1 - x0))) for x in along)
    heights = [*ys, *(y for _, y in dots)]
    low, high = min(heights), max(heights)
    grid = [[" "] * _WIDTH for _ in range(height)]
    points = zip(xs, ys, marks or "o" * len(xs), strict=True)
    for x, y, mark in (*((x, y, ".") for x, y in dots), *points):
        grid[_place(y, low, high, height)][_place(x, left, right, _WIDTH)] = mark
    labels = {0: f"{low:.4g}", height - 1: f"{high:.4g}"}
    for row in reversed(range(height)):
        yield f"{labels.get(row, ''):>{_LABEL}} |{''.join(grid[row])}".rstrip()
    half, digits = _WIDTH // 2, 4 if marks else 10  # measured places can be times of day
    yield " " * _LABEL + " +" + "-" * _WIDTH
    yield " " * (_LABEL + 2) + f"{left:<{half}.{digits}g}{right:>{half}.{digits}g}"


def _place(value: float, low: float, high: float, count: int) -> int:
    share = (value / 2 - low / 2) / (high / 2 - low / 2) if low / 2 < high / 2 else 0.5
    return min(max(round(share * (count - 1)), 0), count - 1)
