"""Results go to standard output, as tables or JSON; everything else goes to standard error."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.console import Console

    from manypeaks.results import Optimum


def console(stderr: bool = False) -> "Console":
    """Names and messages come from users, so nothing in them is read as markup."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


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
        table.add_column(header, justify="left" if is_text else "right", no_wrap=True)
    for row in listed:
        table.add_row(*map(cell, row))
    out = console()
    out.width = 1_000_000
    out.print(table)


def cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.7g}"
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)


def print_optima(optima: Sequence["Optimum"], folders: Mapping[int, str] | None = None) -> None:
    """The table of optima. `folders` names, by trial id, where a trial's files are kept."""
    if not optima:
        note("No optima yet: no trial has a value.")
        return
    if not optima[0].feasible:
        note("No trial meets the constraints. This one comes nearest:")
    outputs = sorted({name for optimum in optima for name in optimum.outputs})
    noisy = any(optimum.standard_error is not None for optimum in optima)
    headers = ["#", "value", *["± s.e.", "runs"] * noisy, *optima[0].params, *outputs]
    print_table(
        [*headers, "state", "trial", *["folder"] * bool(folders)],
        (
            [
                rank,
                optimum.value,
                *[optimum.standard_error, optimum.runs] * noisy,
                *optimum.params.values(),
                *map(optimum.outputs.get, outputs),
                _state(optimum),
                optimum.trial_id,
                *([folders.get(optimum.trial_id, "")] if folders else []),
            ]
            for rank, optimum in enumerate(optima, 1)
        ),
    )


def optima_json(optima: Sequence["Optimum"]) -> list[dict[str, Any]]:
    return [vars(optimum) for optimum in optima]


def _state(optimum: "Optimum") -> str:
    if not optimum.feasible:
        return "infeasible"
    return "converged" if optimum.converged else "provisional"
