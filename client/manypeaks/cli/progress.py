"""Shows how a session is going: a bar on a terminal, and plain lines anywhere else."""

import contextlib
import logging
import sys
import threading
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from manypeaks.cli import output
from manypeaks_proto.errors import Error

if TYPE_CHECKING:
    from manypeaks.session import Session

Show = Callable[[int, int | None, str], None]
"""Takes the number of results, the budget, and a summary."""

_LONGEST_PAUSE_SECONDS = {"bar": 2.0, "lines": 60.0}


@contextlib.contextmanager
def watching(session: "Session") -> Iterator[None]:
    """Show progress from a thread, which may wait for the server without holding anything up."""
    ended = threading.Event()
    kind = "bar" if sys.stderr.isatty() else "lines"

    def watch(show: Show) -> None:
        pause, shown = (0.3 if kind == "bar" else 1.0), None
        while True:
            status = session.status()
            if shown != (counts := (status.done, status.failed, status.budget)):
                summary = _summary(session, status.failed)
                if ended.is_set():
                    return
                show(status.done + status.failed, status.budget, summary)
                shown = counts
            if ended.wait(pause):
                return
            pause = min(pause * (1.05 if kind == "bar" else 1.5), _LONGEST_PAUSE_SECONDS[kind])

    def watch_quietly(show: Show) -> None:
        with contextlib.suppress(Error):  # the workers meet the same error, and report it
            watch(show)

    with (_bar if kind == "bar" else _lines)(session.name) as show:
        threading.Thread(target=watch_quietly, args=[show], daemon=True).start()
        try:
            yield
        finally:
            ended.set()


def _summary(session: "Session", failed: int) -> str:
    from manypeaks.results import front_summary

    has_goals = session.definition["goals"]
    optima = [] if has_goals else session.optima()
    parts = [front_summary(session.front()) if has_goals else "no value yet"]
    if optima and optima[0].feasible:
        converged = sum(optimum.converged for optimum in optima)
        count = f"{len(optima)} {'optimum' if len(optima) == 1 else 'optima'}"
        parts = [f"best {optima[0].value:.6g}", f"{count} ({converged} converged)"]
    elif optima:
        parts = ["nothing feasible yet"]
    return ", ".join(parts + [f"{failed} failed"] * bool(failed))


@contextlib.contextmanager
def _lines(name: str) -> Iterator[Show]:
    def show(results: int, budget: int | None, summary: str) -> None:
        output.note(f"{name}: {results}{f'/{budget}' if budget else ''} trials, {summary}")

    yield show


@contextlib.contextmanager
def _bar(name: str) -> Iterator[Show]:
    from rich import progress

    bar = progress.Progress(
        progress.TextColumn("{task.fields[name]}", markup=False),
        progress.BarColumn(bar_width=14),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(compact=True),
        progress.TextColumn("{task.description}"),
        console=output.console(stderr=True),
        transient=True,
        refresh_per_second=4,
        speed_estimate_period=24 * 3600,  # a trial can take hours
    )
    task = bar.add_task("", total=None, name=name)
    first = True

    def show(results: int, budget: int | None, summary: str) -> None:
        nonlocal first
        if first:  # results from before a resume say nothing of the pace
            bar.reset(task, total=budget, completed=results, name=name)
        first = False
        bar.update(task, completed=results, total=budget, description=summary)

    with bar, contextlib.ExitStack() as restore:
        # Rich has replaced sys.stderr with a stream that prints above the bar.
        for handler in logging.getLogger().handlers:
            if isinstance(handler, logging.StreamHandler):
                restore.callback(handler.setStream, handler.stream)
                handler.setStream(sys.stderr)
        yield show
