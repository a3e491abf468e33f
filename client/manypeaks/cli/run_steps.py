"""What `run`, `worker` and `check` share: their options, signals, and the closing report."""

import logging
import os
import re
import signal
import textwrap
import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from manypeaks.cli import front, output
from manypeaks_proto.addresses import check_folder_name
from manypeaks_proto.errors import Error, InvalidInput

if TYPE_CHECKING:
    from manypeaks.results import Optimum, Status
    from manypeaks.session import Session
    from manypeaks.simulator.session_file import SessionFile
    from manypeaks.worker.folders import Folders
    from manypeaks.worker.loop import Worker

FileArgument = Annotated[Path, typer.Argument(metavar="FILE", help="The session file.")]
WorkersOption = Annotated[
    int | None,
    typer.Option(
        metavar="N", min=1, max=1000, help="How many trials to run at a time. Default: 1."
    ),
]
DataOption = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The data folder. Default: manypeaks-data beside the file."),
]
NameOption = Annotated[str | None, typer.Option(help="The session's name, in place of the file's.")]
BudgetOption = Annotated[
    int | None, typer.Option(metavar="N", help="The budget, in place of the file's.")
]
SeedOption = Annotated[
    int | None, typer.Option(metavar="N", help="The seed, in place of the file's.")
]
StopAfterOption = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="Start no trial after this long: 90, 45m, 3.5h or 3:30:00."),
]
RetryOption = Annotated[bool, typer.Option("--retry", help="First reopen the failed trials.")]
AcceptChangesOption = Annotated[
    bool, typer.Option("--accept-changes", help="Continue although the simulator has changed.")
]

_UNIT_SECONDS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_REASONS = {
    "budget": "The budget is spent; to continue, give a larger --budget.",
    "exhausted": "Every point has been tried.",
    "target": "The target is reached.",
    "time": "The session's time is up.",
    "optima": "Enough optima have converged.",
    "chance": "The chance of more optima is as low as you asked.",
}


def load(path: Path, name: str | None = None, **overrides: int | None) -> "SessionFile":
    """Read a session file whose simulator this machine can run."""
    from manypeaks.simulator import session_file

    logging.getLogger("manypeaks.worker").setLevel(logging.INFO)
    file = session_file.load(path)
    given = {key: value for key, value in overrides.items() if value is not None}
    file = replace(file, name=name or file.name, settings={**file.settings, **given})
    file.runnable()
    file.warn_of_wide_values()
    return file


def data_folder(given: Path | None, file: "SessionFile") -> Path:
    data = given or file.default_data
    check_folder_name(data)
    for name, source in file.runnable().sources.items():
        if given and data.resolve().is_relative_to(source):
            raise InvalidInput(f"--data is inside {name}, which is one of each trial's inputs")
    try:
        data.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InvalidInput(
            f"cannot use {data} as the data folder: {error.strerror}. Name another with --data"
        ) from None
    return data


def deadline(stop_after: str | None) -> float | None:
    """Read `--stop-after`, and return that moment on the monotonic clock."""
    if stop_after is None:
        return None
    if clock := re.fullmatch(r"(\d+):(\d\d):(\d\d)", stop_after):
        return time.monotonic() + int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3])
    amount = re.fullmatch(r"(\d+\.?\d*) ?([a-z]*)", stop_after)
    if not amount or amount[2] not in _UNIT_SECONDS:
        raise InvalidInput(f"--stop-after takes 90, 45m, 3.5h or 3:30:00; got {stop_after!r}")
    return time.monotonic() + float(amount[1]) * _UNIT_SECONDS[amount[2]]


def work(worker: "Worker", count: int, deadline: float | None, *, retry: bool) -> int | None:
    """Work, showing progress, until the end or a signal. Return that signal's number."""
    from manypeaks.cli.progress import watching
    from manypeaks.simulator.operating_system import system

    if retry:
        output.note(f"Reopened {worker.session.retry()} failed trials.")
    received: list[int] = []

    def interrupt(number: int, _frame: object) -> None:
        received.append(number)
        worker.interrupted = True

    before = {number: signal.getsignal(number) for number in system.STOP_SIGNALS}
    for number in system.STOP_SIGNALS:
        if number.name != "SIGHUP" or before[number] != signal.SIG_IGN:  # as under nohup
            signal.signal(number, interrupt)
    try:
        with watching(worker.session):
            worker.work(count, deadline)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    return received[0] if received else None


def report(worker: "Worker", stopped_by: int | None, *, json: bool) -> None:
    """Tidy the folders, print what was found, and end with the right exit status."""
    session = worker.session
    status = session.status()
    if status.finished:
        worker.folders.tidy(finished=True)
    has_goals = bool(session.definition["goals"])
    optima, designs = ([], session.front()) if has_goals else (session.optima(), [])
    entries = [*output.optima_json(optima), *map(vars, designs)]
    paths = {entry["trial_id"]: worker.folders.done(entry["trial_id"]) for entry in entries}
    kept = {trial_id: path for trial_id, path in paths.items() if path.is_dir()}
    outlook = session.outlook()
    if json:
        listed = [
            {**entry, "folder": str(kept[trial]) if (trial := entry["trial_id"]) in kept else None}
            for entry in entries
        ]
        counts = {"done": status.done, "failed": status.failed, "finished": status.finished}
        found = {"front" if has_goals else "optima": listed, "outlook": outlook and vars(outlook)}
        output.print_json({"session": session.name, **counts, **found})
    elif has_goals:
        front.print_few(session, designs)
    elif optima:
        output.print_optima(optima)
    if kept and not json:
        output.note(f"Their files are kept, as in {short(next(iter(kept.values())))}")
    if grain := _grain(optima, session.definition["precision"] or 0.0):
        output.note(grain)
    for advice in _too_fine(session):
        output.note(advice)
    output.note(_summary(status, worker.folders))
    if outlook and optima and optima[0].feasible:
        output.note(textwrap.fill(outlook.message, 80))
    exit_for(stopped_by)
    if status.finished and status.failed and not (entries or status.done):
        last = session.trials("failed", newest_first=True, limit=1)[0]
        raise Error(
            f"every trial failed. Trial {last.id}: {last.failure}\n`manypeaks check` runs one trial"
            " and shows what happens; --retry runs these again."
        )


def exit_for(stopped_by: int | None) -> None:
    if stopped_by is not None:
        raise typer.Exit(128 + stopped_by)


def short(path: Path) -> str:
    """A path as it is quickest to read and type."""
    try:
        return min(os.path.relpath(path), str(path), key=len)
    except ValueError:  # it is on another drive
        return str(path)


def _grain(optima: list["Optimum"], precision: float) -> str:
    grainy = [optimum for optimum in optima if optimum.grain]
    if not grainy:
        return ""
    grains = [optimum.grain for optimum in grainy]
    size = " to ".join(dict.fromkeys(f"{grain:.2g}" for grain in (min(grains), max(grains))))
    seen = f"The value has a grain of about {size}: smaller differences mean nothing."
    if max(grains) <= precision:
        return f"{seen} That is within your precision."
    if any(optimum.rounded and optimum.grain > precision for optimum in grainy):
        return f"{seen}\nIf the simulator printed more digits, the optima would be more exact."
    return f"{seen}\nIt looks like roughness in the simulator, such as a solver's tolerance."


def _too_fine(session: "Session") -> list[str]:
    """Advice for each equality that asks for more than its output's digits show."""
    equalities = {n: c for n, c in session.definition["constraints"].items() if "within" in c}
    if not equalities:
        return []
    import numpy as np

    from manypeaks_algorithms.models.grain import rounding
    from manypeaks_proto.constraints import too_fine

    trials = list(session.trials("done", newest_first=True, limit=200))
    steps = {name: rounding(np.array([t.outputs[name] for t in trials])) for name in equalities}
    return list(
        filter(None, (too_fine(n, c, float(f"{steps[n]:.2g}")) for n, c in equalities.items()))
    )


def _summary(status: "Status", folders: "Folders") -> str:
    ending = _REASONS.get(status.reason, "Stopped; the same command resumes.")
    summary = f"{status.done} trials done, {status.failed} failed. {ending}"
    if status.failed and any(folders.home.glob("*-failed")):
        summary += f"\nThe latest failures are in {short(folders.home)}/*-failed."
    return summary
