"""Plans runs, carries them out in parallel, and keeps each one's record in a folder."""

import json
import os
import signal
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import msgspec

from benchmarks import drivers, suites
from benchmarks.objective import Objective
from benchmarks.peers import SEARCHING
from benchmarks.problem import BadRequest, Problem
from benchmarks.record import AllFound, Record, Tracker


@dataclass(frozen=True)
class Entrant:
    """An algorithm or a peer, with the options that it was given on the command line."""

    algorithm: str
    options: tuple[tuple[str, Any], ...] = ()

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read `espso` or `espso:population=50,synchronous=true`."""
        algorithm, _, listed = text.partition(":")
        options = {}
        for pair in filter(None, listed.split(",")):
            name, equals, value = pair.partition("=")
            if not equals:
                raise BadRequest(f"write the option '{pair}' of '{algorithm}' as name=value")
            try:
                options[name] = json.loads(value)
            except json.JSONDecodeError:
                options[name] = value
        return cls(algorithm, tuple(sorted(options.items())))

    def __str__(self) -> str:
        listed = ",".join(f"{name}={json.dumps(value)}" for name, value in self.options)
        return f"{self.algorithm}:{listed}".replace('"', "").rstrip(":")

    def options_on(self, problem: Problem) -> dict[str, Any]:
        """The paper's settings, then the entrant's; `name=default` takes a setting away."""
        options = {**problem.settings.get(self.algorithm, {}), **dict(self.options)}
        return {name: value for name, value in options.items() if value != "default"}

    def published_on(self, problem: Problem) -> Mapping[str, float]:
        """The paper's figures for this algorithm, or for the ablation that its options name."""
        matches = [
            (len(theirs.options), text)
            for text in problem.published
            if (theirs := self.parse(text)).algorithm == self.algorithm
            and set(theirs.options) <= set(self.options)
        ]
        return problem.published[max(matches)[1]] if matches else {}


@dataclass(frozen=True)
class Conditions:
    """What is the same for all runs of a table."""

    budget: str = "full"
    """`full`, `tenth` or a number of evaluations."""
    disguise: bool = False
    workers: int | None = None
    """How many workers to simulate; None for a plain call of `minimize`."""
    until_found: bool = False
    history: bool = True

    def budget_on(self, problem: Problem) -> int:
        if self.budget in ("full", "tenth"):
            return problem.budget // (10 if self.budget == "tenth" else 1)
        if not self.budget.isdecimal() or int(self.budget) < 1:
            raise BadRequest(f"the budget must be full, tenth or a number; got '{self.budget}'")
        return int(self.budget)


@dataclass(frozen=True)
class Run:
    suite: str
    problem_name: str
    entrant: Entrant
    seed: int
    conditions: Conditions = field(default_factory=Conditions)

    @property
    def problem(self) -> Problem:
        return next(p for p in suites.load(self.suite).problems if p.name == self.problem_name)

    @property
    def budget(self) -> int:
        return self.conditions.budget_on(self.problem)

    @property
    def always_ends_early(self) -> bool:
        """A peer with no list of its own cannot lose what it has found, and need not go on."""
        return self.entrant.algorithm in SEARCHING or self.problem.until_found

    @property
    def has_history(self) -> bool:
        """A problem that is laid out for each seed is scored on its last list alone."""
        return self.conditions.history and not self.problem.lay_out

    @property
    def path(self) -> Path:
        conditions = self.conditions
        name = f"{self.problem_name}-{self.budget}"
        name += "-disguised" if conditions.disguise else ""
        name += f"-workers{conditions.workers}" if conditions.workers else ""
        name += "-until-found" if conditions.until_found and not self.always_ends_early else ""
        return Path(self.suite, str(self.entrant).replace(":", ","), f"{name}-seed{self.seed}.json")

    def carry_out(self) -> Record:
        problem, options = self.problem.on_seed(self.seed), self.entrant.options_on(self.problem)
        drive = drivers.find(self.entrant.algorithm, self.conditions.workers)
        objective = Objective(problem, self.seed, self.conditions.disguise)
        until_found = self.always_ends_early or self.conditions.until_found
        tracker = Tracker(objective, until_found, self.has_history)
        with suppress(AllFound):
            drive(tracker, options, self.budget, self.seed)
        return tracker.record(options, is_list=self.entrant.algorithm not in SEARCHING)


class Store:
    """Records are read from any of the folders, and written to the first."""

    def __init__(self, folders: Sequence[Path]) -> None:
        self.folders = folders

    def read(self, run: Run) -> Record | None:
        for path in (folder / run.path for folder in self.folders):
            with suppress(FileNotFoundError, msgspec.DecodeError):
                record = msgspec.json.decode(path.read_bytes(), type=Record)
                complete = record.history or not run.has_history
                if complete and record.options == run.entrant.options_on(run.problem):
                    return record
        return None

    def fill(self, run: Run) -> Run:
        content = msgspec.json.encode(run.carry_out())
        path = self.folders[0] / run.path
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}")
        partial.write_bytes(content)
        partial.replace(path)
        return run

    def fill_all(self, runs: Sequence[Run], jobs: int) -> Iterator[Run]:
        """Yield each run when its record is saved."""
        if jobs == 1:
            yield from map(self.fill, runs)
            return
        # Ctrl-C ends the workers at once, rather than after the runs that they have queued.
        interrupt = (signal.SIGINT, signal.SIG_DFL)
        pool = ProcessPoolExecutor(jobs, initializer=signal.signal, initargs=interrupt)
        try:
            for future in as_completed([pool.submit(self.fill, run) for run in runs]):
                yield future.result()
        finally:
            pool.shutdown(cancel_futures=True)
