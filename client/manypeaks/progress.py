"""The progress bar of `minimize`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from manypeaks.results import Result


@contextmanager
def progress_bar(
    budget: int | None, show: bool | None
) -> Iterator[Callable[[Result], None] | None]:
    """Give a function that draws a result, or None if there is to be no bar."""
    if not (sys.stderr is not None and sys.stderr.isatty() if show is None else show):
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

    columns = BarColumn(), MofNCompleteColumn(), TextColumn("{task.description}")
    with Progress(
        *columns, console=Console(stderr=True), transient=show is None, redirect_stdout=False
    ) as bar:
        task = bar.add_task("", total=budget)

        def draw(result: Result) -> None:
            summary = f"best {result.fun:.6g}, {len(result.optima)} optima"
            bar.update(task, completed=result.nfev, description=summary)

        yield draw
