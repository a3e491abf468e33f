"""Asks, simulates and tells, on any number of threads, until the session is finished."""

import contextlib
import logging
import math
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from manypeaks.results import Trial
from manypeaks.session import Session
from manypeaks.simulator import inputs, reading
from manypeaks.simulator.disk import NoRoom
from manypeaks.simulator.failures import gist
from manypeaks.simulator.operating_system import system
from manypeaks.simulator.session_file import SessionFile
from manypeaks.simulator.simulator import Outcome, changed_parts
from manypeaks.simulator.templates import Params
from manypeaks.worker import folders
from manypeaks.worker.joining import deliver
from manypeaks.worker.spool import Saved, Spool
from manypeaks_proto import constraints
from manypeaks_proto.errors import Error, SimulatorChanged

log = logging.getLogger(__name__)

RunTrial = Callable[[int, Params, Path, threading.Event], Outcome]

_TRANSIENT_PAUSE_SECONDS = 1.0
_NO_ROOM_PAUSES_SECONDS = (2.0, 20.0)  # before the second attempt, and the third
_LAST_CALLS_SECONDS = 4.0
_FAILURES_SHOWN = 3


class Worker:
    """Works on one session. `run_trial` replaces `Simulator.run`, to run trials somewhere else."""

    def __init__(
        self, session: Session, file: SessionFile, data: Path, run_trial: RunTrial | None = None
    ) -> None:
        self.session, self._file = session, file
        self._simulator = file.runnable()
        self._run_trial = run_trial or self._simulator.run
        self.folders = folders.of(session, file.keep, data)
        self.spool = Spool(self.folders.home)
        self.interrupted = False
        """Set this, from a signal handler too, to end the simulators and hand their trials back."""
        self._stop = threading.Event()
        self._last_start = math.inf
        self._errors: list[BaseException] = []
        self._simulating: set[threading.Thread] = set()
        self._holding: set[threading.Thread] = set()
        self._stamps = self._stamp_sources()
        self._unread: set[str] = set()
        self._cut_runs: Counter[int] = Counter()
        self._failure_lock = threading.Lock()
        self._failures = self._in_a_row = 0
        self._allowed_in_a_row = file.failures_in_a_row

    def work(self, count: int = 1, deadline: float | None = None) -> None:
        """Run `count` trials at a time, starting none past `deadline` on the monotonic clock.

        After an error, the runs that are under way may finish before it is raised.
        """
        self._last_start = math.inf if deadline is None else deadline
        threads = [threading.Thread(target=self._loop, daemon=True) for _ in range(count)]
        try:
            for thread in threads:
                thread.start()
            while not self.interrupted and (alive := [t for t in threads if t.is_alive()]):
                if not self._may_start and not self._simulating:
                    break
                alive[0].join(0.05)
        finally:
            self._wind_down(threads)
        if self._errors:
            raise self._errors[0]

    @property
    def _may_start(self) -> bool:
        return not (self.interrupted or self._errors) and time.monotonic() < self._last_start

    def _wind_down(self, threads: list[threading.Thread]) -> None:
        """Give the threads time to tell or hand back, but not for ever: the server may be away."""
        self._stop.set()
        while self._simulating:
            time.sleep(0.01)
        started = time.monotonic()
        while any(thread.is_alive() for thread in threads):
            if time.monotonic() - started > (_LAST_CALLS_SECONDS if self._holding else 1.0):
                break
            time.sleep(0.01)

    def _loop(self) -> None:
        cut_in_a_row = 0
        try:
            for trial in self.session:  # leaving it hands back what has no result
                self._holding.add(threading.current_thread())
                if not self._may_start:
                    break
                self._check_sources()
                try:
                    self._work_on(trial)
                    cut_in_a_row = 0
                except NoRoom as no_room:
                    cut_in_a_row += 1
                    self._wait_for_room(trial, no_room, cut_in_a_row)
                if not self._may_start:
                    break
                self._holding.discard(threading.current_thread())
        except BaseException as error:
            if not self._stop.is_set():
                self._errors.append(error)
        finally:
            self._holding.discard(threading.current_thread())

    def _work_on(self, trial: Trial) -> None:
        folder = self.folders.fresh(trial.id)
        with self._marked_as_simulating():
            outcome = self._run(trial.id, trial.params, folder)
            if self.interrupted:
                # A scheduler signals the simulator too, which may then exit with half a result.
                outcome = Outcome(failure="the worker was stopped", transient=True)
            result = Saved(
                folder.name,
                trial.id,
                trial.params,
                self._file.definition["fingerprint"],
                outcome.value,
                outcome.outputs,
                outcome.failure,
                trial.ticket,
                outcome.residuals,
            )
            if not outcome.transient:
                self.spool.save(result, outcome.seconds)
        if outcome.transient:
            # The pause also shows whether the signal that killed it was meant for us too.
            if self._stop.wait(_TRANSIENT_PAUSE_SECONDS):
                folders.remove(folder)
                return
            self.session.release(trial.id, failure=outcome.failure)
        if outcome.failed:
            stderr = reading.tail(folder / reading.STDERR) or reading.tail(folder / reading.STDOUT)
            if outcome.transient:
                folder = self.folders.finish(folder, trial.id, failed=True)
            else:
                folder = deliver(result, self.session, self.spool, self.folders)
            self._note_failure(trial, outcome, folder, stderr)
            return
        self._in_a_row = 0
        deliver(result, self.session, self.spool, self.folders)
        for name in outcome.unread.keys() - self._unread:
            self._unread.add(name)
            log.warning("trial %d lacks the output '%s': %s", trial.id, name, outcome.unread[name])

    def _run(self, trial_id: int, params: Params, folder: Path) -> Outcome:
        try:
            return self._run_trial(trial_id, params, folder, self._stop)
        except NoRoom:
            folders.remove(folder)  # it may be what fills the disk
            raise

    def _wait_for_room(self, trial: Trial, no_room: NoRoom, in_a_row: int) -> None:
        """Hand a trial back as none of its three attempts, and pause. Give up if it goes on."""
        self._cut_runs[trial.id] += 1
        times = max(in_a_row, self._cut_runs[trial.id])
        if times > len(_NO_ROOM_PAUSES_SECONDS):
            fail = ["manypeaks", "tell", self.session.name, str(trial.id), "--fail"]
            raise NoRoom(
                f"{no_room}.\nTrial {trial.id} is handed back, and no budget is spent on it. Make"
                " room, and the same command resumes.\nIf only this point writes too much, give it"
                f" up with: {system.command_line([*fail, 'too much output'])}"
            )
        pause = _NO_ROOM_PAUSES_SECONDS[times - 1]
        log.warning(
            "trial %d is handed back unread, at no cost in budget: %s. Trying again in %g s.",
            *(trial.id, no_room, pause),
        )
        self.session.release(trial.id)
        self._holding.discard(threading.current_thread())
        self._stop.wait(pause)

    @contextlib.contextmanager
    def _marked_as_simulating(self) -> Iterator[None]:
        self._simulating.add(threading.current_thread())
        try:
            yield
        finally:
            self._simulating.discard(threading.current_thread())

    def _note_failure(self, trial: Trial, outcome: Outcome, folder: Path, printed: str) -> None:
        """Tell a failing region from a failing simulator. Others that fail meanwhile wait here."""
        with self._failure_lock:
            self._failures += 1
            self._in_a_row = in_a_row = self._in_a_row + 1
            why = outcome.failure.partition("\n")[0]
            if self._failures <= _FAILURES_SHOWN:
                verb = "is handed back" if outcome.transient else "failed"
                more = "; later failures are only counted" * (self._failures == _FAILURES_SHOWN)
                log.warning("trial %d %s: %s%s", trial.id, verb, gist(outcome.failure), more)
            if self._breaks_a_constraint(outcome):  # it shows the search the way, so give that time
                self._in_a_row = in_a_row = in_a_row - 1
            if not 0 < self._allowed_in_a_row <= in_a_row or not self._may_start:
                return
            streak = "1 run failed" if in_a_row == 1 else f"{in_a_row} runs in a row failed"
            # A run that worked in the meantime, on another thread, has ended the streak.
            if (doubt := self._doubt_simulator(streak)) and self._in_a_row:
                self._errors.append(
                    Error(
                        f"{streak}, and {doubt}.\n"
                        f"Trial {trial.id}: {why}\n"
                        + (f"It last printed:\n{_indented(printed)}\n" if printed else "")
                        + (f"Its folder is {folder}\n" if folder.exists() else "")
                        + "Once that is fixed, run the same command with --retry, which reopens"
                        " the failed trials at no cost in budget."
                    )
                )

    def _breaks_a_constraint(self, outcome: Outcome) -> bool:
        for name, constraint in self._file.settings["constraints"].items():
            low, high = constraints.allowed(constraint)
            if name in outcome.outputs and not low <= outcome.outputs[name] <= high:
                return True
        return False

    def _doubt_simulator(self, streak: str) -> str:
        """Say why the simulator itself seems broken, or nothing if it works."""
        while not (worked := self._one_that_worked()):
            if not (self._simulating or self._in_a_row == 0):
                return "none has worked yet (`failures_in_a_row` under [simulator] allows more)"
            if self._stop.wait(0.5):  # runs that work tend to take longer than those that fail
                return ""
        trial_id, params = worked
        log.info("%s; running trial %d again", streak, trial_id)
        folder = self.folders.fresh(trial_id)
        with self._marked_as_simulating():
            outcome = self._run(trial_id, params, folder)
        folders.remove(folder)
        if outcome.failed and not self._stop.is_set():
            return f"so does trial {trial_id}, which worked before"
        # Much of this space fails, so check less often: each check costs a run.
        self._allowed_in_a_row = min(2 * self._allowed_in_a_row, 16 * self._file.failures_in_a_row)
        self._in_a_row = 0
        return ""

    def _one_that_worked(self) -> tuple[int, Params] | None:
        if not self.session.definition["goals"]:
            return next(((one.trial_id, one.params) for one in self.session.optima()), None)
        # Not from the front, which is empty as long as nothing is feasible.
        return next(((one.id, one.params) for one in self.session.trials("done", limit=1)), None)

    def _check_sources(self) -> None:
        """Stop if the simulator was edited just now, rather than mix two objectives."""
        if (stamps := self._stamp_sources()) != self._stamps:
            before = self._file.definition["fingerprint"]
            if parts := changed_parts(before, self._simulator.fingerprint()):
                raise SimulatorChanged(
                    f"the simulator changed during the run: {', '.join(parts)}.\nUndo that, or run"
                    " again with --accept-changes to continue or --name NEW to start over."
                )
            self._stamps = stamps

    def _stamp_sources(self) -> list[tuple[int, int]]:
        stamps = []
        for source in self._simulator.sources.values():
            for path in inputs.files_in(source):
                with contextlib.suppress(OSError):
                    status = path.stat()
                    stamps.append((status.st_mtime_ns, status.st_size))
        return stamps


def _indented(lines: str) -> str:
    return "\n".join(f"    {line}" for line in lines.split("\n"))
