"""The progress bar of `minimize`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from manypeaks.results import Result, TradeOff, front_summary

if TYPE_CHECKING:
    from rich.progress import Progress


class Bar:
    def __init__(self, progress: "Progress", budget: int | None) -> None:
        self._progress, self._task = progress, progress.add_task("", total=budget)

    def advance(self, points: int) -> None:
        self._progress.advance(self._task, points)

    def draw(self, result: Result | TradeOff) -> None:
        if isinstance(result, TradeOff):
            self._progress.update(self._task, description=front_summary(result.front))
            return
        found = [optimum for optimum in result.optima if optimum.feasible]
        summary = f"best {result.fun:.6g}, optima {len(found)}" if found else "nothing feasible yet"
        self._progress.update(self._task, description=summary)


@contextmanager
def progress_bar(budget: int | None, show: bool | None) -> Iterator[Bar | None]:
    """With `show` None, there is a bar only on a terminal, and it vanishes at the end."""
    if not (sys.stderr is not None and sys.stderr.isatty() if show is None else show):
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

    columns = BarColumn(), MofNCompleteColumn(), TextColumn("{task.description}")
    with Progress(
        *columns, console=Console(stderr=True), transient=show is None, redirect_stdout=False
    ) as progress:
        yield Bar(progress, budget)
