"""Runs a session on a Python function, here or on an executor."""

import logging
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from copy import deepcopy
from os import PathLike
from typing import Any, Generic, TypeVar

import numpy as np

from manypeaks.results import Result, TradeOff, as_array
from manypeaks.worker import executors, keeping, returns
from manypeaks.worker.progress_bar import Bar, progress_bar
from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.addresses import check_folder_name
from manypeaks_proto.errors import Error, InvalidInput
from manypeaks_proto.values import (
    as_whole,
    shown,
)
from manypeaks_server import limits
from manypeaks_server.session import reports, residuals
from manypeaks_server.session.definition import Definition
from manypeaks_server.session.records import Outcome, Trial
from manypeaks_server.session.session import Session

log = logging.getLogger("manypeaks")

R = TypeVar("R", Result, TradeOff)


class FunctionRun(Generic[R]):
    def __init__(
        self,
        f: Callable[[Any], Any],
        message: pb.Definition,
        vectorized: bool,
        progress: bool | Callable[[R], bool | None] | None,
        result_of: Callable[[Session], R],
    ) -> None:
        if not callable(f):
            raise InvalidInput(f"the first argument must be a function; got {shown(f)}")
        self._message = message  # as given, so that a session can be resumed without its seed
        self._definition = definition = Definition(deepcopy(message))
        has_rules = definition.message.stop.ListFields()
        if definition.budget is None and not has_rules and not callable(progress):
            raise InvalidInput(
                "this would never end: give a budget, `stop`, or `progress=function`"
            )
        self._f, self._vectorized = f, vectorized
        self._progress: bool | Callable[[R], bool | None] | None = progress
        self._result_of: Callable[[Session], R] = result_of
        self._turn: keeping.Turn
        self._is_stored = False
        # A stop rule is checked between batches, so with one, evaluate no further than needed.
        self._batch = 1 if has_rules and not vectorized else limits.BATCH
        self._next_report = 1
        self._stopped = False
        self._bar: Bar | None = None
        self._one, self._many = (
            (returns.one_fit, returns.all_fits)
            if definition.loss
            else (returns.one_value, returns.all_values)
        )
        if definition.goals:
            self._one, self._many = returns.one_with_goals, returns.all_with_goals

    def finish(
        self, workers: int, executor: Executor | None, data: str | PathLike[str] | None
    ) -> R:
        if as_whole(workers, "workers") < 1:
            raise InvalidInput(f"workers must be at least 1; got {workers}")
        if not isinstance(data, str | PathLike | None):
            raise InvalidInput(f"data must be the path of a folder; got {shown(data)}")
        check_folder_name(data)
        with ExitStack() as stack:
            self._is_stored = data is not None
            self._turn = stack.enter_context(
                keeping.in_memory(self._definition)
                if data is None
                else keeping.in_folder(data, self._message)
            )
            if not callable(self._progress):
                budget = self._turn(lambda session: session.definition.budget)
                self._bar = stack.enter_context(progress_bar(budget, self._progress))
                self._progress = self._bar.draw if self._bar else None
                if self._bar:
                    self._bar.advance(self._turn(reports.results))
            try:
                if executor is not None:
                    executor, size = executors.prepare(executor)
                    self._run_on(executor, (lambda: workers) if workers > 1 else size)
                elif workers > 1:
                    self._run_on(stack.enter_context(ThreadPoolExecutor(workers)), lambda: workers)
                else:
                    self._run_here()
            except BaseException as error:
                with suppress(Error):  # the data folder may be what failed
                    vars(error)["manypeaks_result"] = self._result()
                raise
            result = self._result()
            if self._bar:
                self._bar.draw(result)
        _warn_if_empty(result)
        return result

    def _run_here(self) -> None:
        while trials := self._ask_alone():
            points = as_array([trial.params for trial in trials])
            if self._vectorized:
                self._tell(self._read(trials, self._f(points)))
                continue
            told = []
            trials.reverse()  # each is let go once it is run, since it will hold its residuals
            try:
                for point in points:
                    told.append(self._one(trials.pop(), self._f(point)))
                    if self._bar:
                        self._bar.advance(1)
                    # A whole population's residuals may not fit in memory.
                    if len(told) * residuals.count(told[-1]) > limits.RESIDUALS_AT_ONCE:
                        full, told = told, []
                        self._tell(full)
            finally:
                self._tell(told)

    def _run_on(self, executor: Executor, size: Callable[[], int]) -> None:
        running: dict[Future[Any], list[Trial]] = {}
        try:
            while True:
                workers = size()
                while len(running) < workers and (trials := self._ask(self._share(workers))):
                    points = as_array([trial.params for trial in trials])
                    argument = points if self._vectorized else points[0]
                    running[executor.submit(self._f, argument)] = trials
                if not running:
                    return
                done = wait(running, executors.RECOUNT_SECONDS, FIRST_COMPLETED).done
                # Those that raised go last, so that the others' values are kept.
                for future in sorted(done, key=lambda f: (_raised(f), running[f][0].id)):
                    self._tell(self._read(running.pop(future), future.result()))
        finally:
            for future in running:
                future.cancel()

    def _read(self, trials: list[Trial], answer: Any) -> list[Outcome]:
        if self._bar:
            self._bar.advance(len(trials))
        return self._many(trials, answer) if self._vectorized else [self._one(trials[0], answer)]

    def _share(self, workers: int) -> int:
        """How many points go into one call of f."""
        if not self._vectorized:
            return 1
        return max(self._turn(lambda session: session.sampler.search.ready()) // workers, 1)

    def _ask_alone(self) -> list[Trial]:
        if self._is_stored:  # each call of f is then stored before the next begins
            return self._ask(min(self._share(1), self._batch))
        return self._ask(self._batch, only_ready=True)

    def _ask(self, count: int, only_ready: bool = False) -> list[Trial]:
        def ask(session: Session) -> list[Trial]:
            session.tick()
            return session.ask(count, lease=0.0, only_ready=only_ready)

        return [] if self._stopped else self._turn(ask)

    def _tell(self, told: list[Outcome]) -> None:
        def tell(session: Session) -> int:
            session.tell(told)
            return reports.results(session)

        count = self._turn(tell)
        if callable(self._progress) and count >= self._next_report:
            self._next_report = reports.next_milestone(count)
            answer = self._progress(self._result())
            self._stopped |= isinstance(answer, bool | np.bool_) and bool(answer)

    def _result(self) -> R:
        return self._turn(self._result_of)


def _warn_if_empty(result: Result | TradeOff) -> None:
    if isinstance(result, TradeOff):
        if result.nfev and not result.front:
            cause = "had finite goals" if result.failed == result.nfev else "met the constraints"
            log.warning("the front is empty: none of the %d points %s", result.nfev, cause)
    elif result.nfev and not result.optima:
        log.warning("f gave no finite value in %d evaluations", result.nfev)
    elif result.optima and not result.optima[0].feasible:
        log.warning("no point met the constraints; the result is the one that came nearest")


def _raised(future: Future[Any]) -> bool:
    return future.cancelled() or future.exception() is not None
