"""What `manypeaks check` shows of the way from a point to its result."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from manypeaks.cli import chart
from manypeaks.simulator import reading, sources
from manypeaks.simulator.session_file import SessionFile
from manypeaks.simulator.simulator import Outcome, brief
from manypeaks.simulator.sources import Column, Measured, Source, Workings
from manypeaks.tables.numbers import Unreadable

if TYPE_CHECKING:
    from manypeaks.simulator.series import Series
from manypeaks_proto import constraints

_MATCHES_SHOWN = 5
_ROWS_SHOWN = 12


class Steps:
    def __init__(self, file: SessionFile, workings: Workings, folder: Path) -> None:
        self._file, self.workings, self._folder = file, workings, folder
        self._simulator = file.runnable()
        self._recipe = self._simulator.recipe
        self._shown = set(self._simulator.variables)

    def inputs(self) -> Iterator[str]:
        placeholders = self._simulator.placeholders
        yield from self._steps([name for one in placeholders for name in one.names])
        for text, placeholder in {one.name: one for one in placeholders if one.arithmetic}.items():
            if self.workings.values.keys() >= set(placeholder.names):
                yield f"{text} = {placeholder.value(self.workings.values)!r}"

    def results(self) -> Iterator[str]:
        """All that the formulas use, as far as it can be had."""
        recipe = self._recipe
        return self._steps(sources.names_of([*recipe.deciding, *recipe.outputs.values()]))

    def _steps(self, names: list[str]) -> Iterator[str]:
        named = self._recipe.named
        for name in sources.needed(names, named):
            if name in self._shown:
                continue
            try:
                value = self.workings.find([name])[name]
            except Unreadable:  # the trial's failure names it
                continue
            self._shown.add(name)
            yield f"{name} = {brief(value)}, from {named[name]}{self._lines(named[name])}"

    def _lines(self, source: Source) -> str:
        if not isinstance(source, Column | Measured):
            return ""
        found = (
            source.extract if isinstance(source, Measured) else self.workings.tables[source.table]
        )
        first, last = found.rows[0], found.rows[-1]
        lines = f", line {first}" if first == last else f", lines {first} to {last}"
        return lines + f" (there are {found.tables} such tables)" * (found.tables > 1)

    def series(self, series: "Series") -> Iterator[str]:
        places, measured = series.places.tolist(), series.measured.tolist()
        residuals, uncertainty = series.residuals(self.workings), series.uncertainty.tolist()
        gaps = len(series.kept) - len(measured)
        yield f"{len(measured)} measurements" + f", and {gaps} skipped as gaps" * bool(gaps)
        rows = list(zip(places, measured, uncertainty, residuals, strict=True))
        heads = (series.axis[-13:], "measured", "simulated", "uncertainty")
        yield "".join(f"{head:>14}" for head in (*heads, "residual"))
        step = math.ceil(len(rows) / _ROWS_SHOWN)
        for at, y, error, residual in rows[::step]:
            cells = (y, y + residual * error, error, residual)
            yield f"{at:14.10g}" + "".join(f"{cell:14.6g}" for cell in cells)
        if step > 1:
            yield f"That is one row in {step}."
        x, y = series.curve(self.workings)
        yield "Measured (o) and simulated (.):"
        yield from chart.draw(places, measured, x.tolist(), y.tolist(), height=14)
        yield "Residuals (o):"
        yield from _residual_chart(places, residuals)

    def read(self, outcome: Outcome) -> Iterator[str]:
        recipe = self._recipe
        if recipe.value is not None:
            yield f"value = {outcome.value!r}, from {recipe.value}"
            yield from self._matches(recipe.value)
        if residuals := outcome.residuals:
            given = [
                *(f"series '{one.name}'" for one in recipe.series),
                *map(str, recipe.residuals),
            ]
            yield f"residuals = {brief(residuals)}, from {', '.join(given)}"
            size = math.hypot(*residuals) / math.sqrt(len(residuals))
            yield f"  root mean square {size:.6g}, largest {max(map(abs, residuals)):.6g}"
            if recipe.residuals and len(residuals) > 1:
                yield from _residual_chart([*map(float, range(1, len(residuals) + 1))], residuals)
        for name, number in outcome.outputs.items():
            way = self._file.settings["goals"].get(name)
            verdict = f" (to {way})" if way else ""
            if bounds := self._file.settings["constraints"].get(name):
                low, high = constraints.allowed(bounds)
                verdict += f" ({'meets' if low <= number <= high else 'breaks'} its constraint)"
            yield f"{name} = {number!r}{verdict}, from {recipe.outputs[name]}"
            yield from self._matches(recipe.outputs[name])

    def _matches(self, source: Source) -> Iterator[str]:
        """Show the line that a pattern took, and the other matches, one of which may be meant."""
        if not isinstance(source, reading.Reading) or source.pattern is None:
            return
        first, taken, place, count = [], None, 0, 0
        every = reading.matches(self._folder / source.output, source.pattern)
        for count, match in enumerate(every, 1):
            if count <= _MATCHES_SHOWN:
                first.append(match)
            if source.match in (count, reading.LAST):
                taken, place = match, count
        if taken is None:  # a match that is longer than windows overlap
            return
        yield f"  match {place} of {count}, on line {taken.line_number}: {taken.line.strip()}"
        if count > 1:
            values = ", ".join((match.found[1] or "").strip()[:30] for match in first)
            yield f"  The {count} matches give {values}{', ...' * (count > _MATCHES_SHOWN)}."
            if source.match == reading.LAST:
                yield '  If the last is not the one you mean, add match = "first", or its number.'


def _residual_chart(places: list[float], residuals: list[float]) -> Iterator[str]:
    return chart.draw(places, residuals, [min(places), max(places)], [0, 0], height=7)
