"""Results go to standard output, as tables or JSON; everything else goes to standard error."""

import json
import logging
import re
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.console import Console

    from manypeaks.results import Optimum


# Control characters but tab and newline, those that turn the text's direction, and stray bytes.
_UNSAFE = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def harmless(text: str) -> str:
    """Spell out what a terminal would obey. Simulators and other users write what we show."""
    return _UNSAFE.sub(lambda found: ascii(found[0])[1:-1], text.replace("\r\n", "\n"))


class _HarmlessFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return harmless(super().format(record))


def log_handler(format: str) -> logging.Handler:
    handler = logging.StreamHandler()
    handler.setFormatter(_HarmlessFormatter(format))
    return handler


def console(stderr: bool = False) -> "Console":
    """Names and messages come from users, so nothing in them is read as markup."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def note(message: str) -> None:
    print(harmless(message), file=sys.stderr, flush=True)


def show(text: str) -> None:
    print(harmless(text), flush=True)


def print_json(data: object) -> None:
    print(json.dumps(data), flush=True)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print in full, however narrow the terminal: a number that is cut short is a wrong number."""
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    listed = list(rows)
    for column, header in enumerate(headers):
        is_text = any(isinstance(row[column], str) and row[column] for row in listed)
        table.add_column(cell(header), justify="left" if is_text else "right", no_wrap=True)
    for row in listed:
        table.add_row(*map(cell, row))
    out = console()
    out.width = 1_000_000
    out.print(table)


def print_within_width(headers: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print a table, or turn it on its side if it is wider than the terminal."""
    from manypeaks.cli import turned_table

    headings, cells = [*map(cell, headers)], [[*map(cell, row)] for row in rows]
    width = console().width
    if turned_table.width_of([headings, *cells]) <= width:
        print_table(headers, rows)
        return
    for number, block in enumerate(turned_table.blocks(headings, cells, width)):
        if number:
            show("")
        print_table(block[0], block[1:])


def cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.7g}"
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else harmless(str(value)).replace("\n", "\\n")


def print_optima(optima: Sequence["Optimum"]) -> None:
    from manypeaks.results import optima_table

    if not optima:
        note("No optima yet: no trial has a value.")
        return
    if not optima[0].feasible:
        note("No trial meets the constraints. This one comes nearest:")
    headers, rows = optima_table(optima)
    rows = [[*row, optimum.trial_id] for row, optimum in zip(rows, optima, strict=True)]
    print_within_width([*headers, "trial"], rows)
    if any(optimum.idle for optimum in optima):
        note("An idle variable does not matter to that optimum.")
    if any(optimum.linked for optimum in optima):
        note("Linked variables can move together, along a level valley, and change nothing.")
    if any(optimum.undetermined for optimum in optima):
        note("The data cannot fix what is undetermined. Fix a variable of each, or measure more.")


def optima_json(optima: Sequence["Optimum"]) -> list[dict[str, Any]]:
    return [vars(optimum) for optimum in optima]
