"""What `manypeaks check` says of the digits that the simulator prints."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from itertools import islice
from pathlib import Path

from manypeaks.simulator import dakota, reading, sources
from manypeaks.simulator.session_file import SessionFile
from manypeaks.simulator.sources import Column, Formula, Measured, Workings
from manypeaks.tables.numbers import Unreadable, read_decimal
from manypeaks_proto import constraints

_Printed = reading.Reading | dakota.Response | dakota.Terms | Column

_ENOUGH_DIGITS = 7
"""Single precision has about this many, so a simulator may have no more to print."""
_MOST_LOOKED_AT = 10_000
_WORD = re.compile(r"[0-9]*\.?[0-9]+(?:[ed][-+]?[0-9]+)?", re.IGNORECASE)


def describe(file: SessionFile, workings: Workings, folder: Path) -> Iterator[str]:
    """The last digit of each printed number that the value, a goal or a constraint rests on."""
    recipe, precision = file.runnable().recipe, file.settings["precision"]
    own = [("residuals" if recipe.value is None else "value", one) for one in recipe.deciding]
    own += [(name, recipe.outputs[name]) for name in file.runnable().needed]
    used = sources.needed(sources.names_of(source for _, source in own), recipe.named)
    coarse, seen = [], set()
    for name, source in [*own, *((n, recipe.named[n]) for n in used if n in recipe.named)]:
        if isinstance(source, Formula | Measured) or str(source) in seen:
            continue
        seen.add(str(source))
        numbers = _printed(source, workings, folder)
        if not numbers or (len(numbers) > 1 and all(n == n.to_integral_value() for n in numbers)):
            continue  # a column of whole numbers counts or labels the rows
        largest = max(numbers, key=abs)
        digits = max(len(number.as_tuple().digits) for number in numbers)
        grain = 10.0 ** int(largest.as_tuple().exponent)
        line = f"{name} is printed to {grain:g}, as in {largest:g}"
        if source is recipe.value and grain <= precision:
            line += ", which is within your precision"
        elif digits < _ENOUGH_DIGITS:
            coarse.append(name)
        yield line
        if advice := constraints.too_fine(name, file.settings["constraints"].get(name, {}), grain):
            yield advice
    if coarse:
        yield (
            f"If the simulator rounds {', '.join(dict.fromkeys(coarse))}, more digits would make"
            f" the {'front' if file.settings['goals'] else 'optima'} more exact."
        )


def _printed(source: _Printed, workings: Workings, folder: Path) -> list[Decimal]:
    """A source's numbers with the digits that they were printed with, zeros at the end too."""
    found = workings.of(source)
    numbers = [found] if isinstance(found, float) else found[:_MOST_LOOKED_AT]
    longest: dict[float, Decimal] = {}
    for word in islice(_words(source, folder), 100 * _MOST_LOOKED_AT):
        with suppress(Unreadable, ArithmeticError):  # an exponent can be too large
            number = read_decimal(word).copy_abs()
            known = longest.setdefault(float(number), number)
            if number.compare_total(known) < 0:  # of equal numbers, the one with more digits
                longest[float(number)] = number
    return [
        longest.get(abs(number), Decimal(repr(number))).copy_sign(Decimal(number))
        for number in numbers
        if math.isfinite(number)
    ]


def _words(source: _Printed, folder: Path) -> Iterator[str]:
    """Pieces of the output, among which are the source's numbers."""
    if isinstance(source, reading.Reading) and source.pattern is not None:
        for match in reading.matches(folder / source.output, source.pattern):
            yield source.pattern.number_in(match.found)
        return
    output = source.table.output if isinstance(source, Column) else source.output
    end = next(reading.windows(folder / output)).rstrip()
    if source == reading.Reading(output):
        yield end.rpartition("\n")[2]
    else:
        yield from _WORD.findall(end)
