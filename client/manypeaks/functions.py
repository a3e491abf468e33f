"""`minimize`, `maximize`, `fit` and `pareto`: a session that is run on a Python function."""

import logging
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from copy import deepcopy
from functools import partial, wraps
from inspect import signature
from os import PathLike
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

from manypeaks.answers import Outlook
from manypeaks.results import Margins, Optimum, Result, TradeOff, as_array
from manypeaks.transport import margin_messages, messages
from manypeaks.worker import executors, keeping
from manypeaks.worker.progress_bar import Bar, progress_bar
from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.addresses import check_folder_name
from manypeaks_proto.definitions import KEYS, to_definition
from manypeaks_proto.errors import Error, InvalidInput
from manypeaks_proto.goals import EXAMPLE as GOALS_EXAMPLE
from manypeaks_proto.values import (
    as_list,
    as_mapping,
    as_reading,
    as_residuals,
    as_whole,
    check_keys,
    is_missing,
    shown,
)
from manypeaks_server import limits
from manypeaks_server.api import messages as server_messages
from manypeaks_server.session import fronts, reports, residuals
from manypeaks_server.session.definition import Definition
from manypeaks_server.session.margins import Estimator, check_amount
from manypeaks_server.session.records import Outcome, Trial
from manypeaks_server.session.session import Session

log = logging.getLogger("manypeaks")

Bounds = Sequence[Any] | Mapping[str, Any]
Progress = Callable[[Result], bool | None]

P = ParamSpec("P")
R = TypeVar("R", Result, TradeOff)


def _suggesting_keywords(function: Callable[P, R]) -> Callable[P, R]:
    """Answer a misspelt keyword with the right one, which Python's own error does not."""

    @wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> R:
        check_keys(keywords, signature(function).parameters, f"the call of {function.__name__}")
        return function(*arguments, **keywords)

    return call


@_suggesting_keywords
def minimize(
    f: Callable[[Any], Any],
    bounds: Bounds,
    budget: int | None = 1000,
    *,
    seed: int | None = None,
    algorithm: str = "auto",
    options: Mapping[str, Any] | None = None,
    constraints: Mapping[str, Any] | None = None,
    require: Sequence[str] | None = None,
    noise: bool = False,
    precision: float | None = None,
    guesses: Sequence[Any] | None = None,
    stop: Mapping[str, float] | None = None,
    vectorized: bool = False,
    workers: int = 1,
    executor: Executor | None = None,
    progress: bool | Progress | None = None,
    data: str | PathLike[str] | None = None,
) -> Result:
    """Find the distinct minima of a function.

    Parameters
    ----------
    f
        Takes a 1-D array and returns a number, or a pair of the number and a dict of named
        outputs. NaN, an infinity or a masked value fails the trial. An exception ends the search;
        what was found until then is its attribute `manypeaks_result`.
    bounds
        The variables, as a list or by name. Each is a `(low, high)` pair, or a mapping with `low`,
        `high`, `scale`, `step`, `periodic` and `resolution`, or with `choices`. SciPy's `Bounds`
        works too.
    budget
        How many points to evaluate. None is no end, and needs `stop` or a `progress` function.
    seed
        The same seed and order of results give the same points. By default one is drawn.
    algorithm
        One of those that the command `manypeaks algorithms` lists.
    options
        The algorithm's options by name: `{"population": 50}`.
    constraints
        Limits on the outputs that `f` returns: `{"stress": {"high": 250}}`.
    require
        Rules on the variables: `["a + 1 <= b", "c + d == 1"]`. `f` is never called where one is
        broken. Variables in a list are named `x0`, `x1` and so on.
    noise
        The same point gives a different value each time. Promising points are repeated, and each
        optimum has a mean and a standard error.
    precision
        Differences in value below this do not matter. No evaluation is spent on them, and optima
        with only a smaller hill between them are one. 0 by default.
    guesses
        Points to evaluate first. Each is a list of values, or a mapping by name.
    stop
        Reasons to finish early: a `target` value, `seconds`, a number of converged `optima`, or a
        `chance` so low that the next search finds a new optimum.
    vectorized
        Call `f` with one row a point. It returns one value a row, and likewise each output.
    workers
        How many calls of `f` run at once: in threads, unless there is an `executor`.
    executor
        Any `concurrent.futures` executor to run `f` on, such as a process pool or Dask's.
    progress
        True for a progress bar, False for none, None for one only on a terminal. Or a function
        that is called now and then with the result so far, and returns True to stop.
    data
        A folder that keeps each result as it comes. The same call then resumes, also with a larger
        budget. It cannot tell that `f` has changed: give a new folder for a new function.

    Returns
    -------
    Result
        Its `optima` has one entry a basin, best first. `x` and `fun` are those of the best.
        `message` says whether to go on, and `margins()` how exact each optimum must be.

    Raises
    ------
    InvalidInput
        If an argument is wrong, or `f` returns something that is not a number.

    Examples
    --------
    >>> result = minimize(lambda x: (x[0] ** 2 - 1) ** 2, [(-2, 2)], budget=200, seed=1)
    >>> sorted(round(float(optimum.x[0]), 3) for optimum in result.optima)
    [-1.0, 1.0]
    """
    definition = _definition("minimize", bounds, locals())
    return _Run(f, definition, vectorized, progress, _result_of).finish(workers, executor, data)


@_suggesting_keywords
def maximize(
    f: Callable[[Any], Any],
    bounds: Bounds,
    budget: int | None = 1000,
    *,
    seed: int | None = None,
    algorithm: str = "auto",
    options: Mapping[str, Any] | None = None,
    constraints: Mapping[str, Any] | None = None,
    require: Sequence[str] | None = None,
    noise: bool = False,
    precision: float | None = None,
    guesses: Sequence[Any] | None = None,
    stop: Mapping[str, float] | None = None,
    vectorized: bool = False,
    workers: int = 1,
    executor: Executor | None = None,
    progress: bool | Progress | None = None,
    data: str | PathLike[str] | None = None,
) -> Result:
    """Find the distinct maxima of a function. The parameters are those of `minimize`."""
    definition = _definition("maximize", bounds, locals())
    return _Run(f, definition, vectorized, progress, _result_of).finish(workers, executor, data)


@_suggesting_keywords
def fit(
    residuals: Callable[[Any], Any],
    bounds: Bounds,
    budget: int | None = 200,
    *,
    loss: str = "squares",
    seed: int | None = None,
    algorithm: str = "auto",
    options: Mapping[str, Any] | None = None,
    constraints: Mapping[str, Any] | None = None,
    require: Sequence[str] | None = None,
    noise: bool = False,
    precision: float | None = None,
    guesses: Sequence[Any] | None = None,
    stop: Mapping[str, float] | None = None,
    vectorized: bool = False,
    workers: int = 1,
    executor: Executor | None = None,
    progress: bool | Progress | None = None,
    data: str | PathLike[str] | None = None,
) -> Result:
    """Find every distinct point at which a function's residuals are nearest to 0.

    The other parameters are those of `minimize`.

    Parameters
    ----------
    residuals
        Takes a 1-D array and returns up to 100,000 numbers, as many each time, such as simulated
        less measured values; or a pair of those and a dict of named outputs. NaN, an infinity or a
        masked value among them fails the trial. With `vectorized`, it returns one row a point.
    loss
        The value to minimize: the sum of the residuals' "squares", the sum of their "absolute"
        values, which outliers move less, or the "max" of those.

    Returns
    -------
    Result
        As from `minimize`. Each optimum has its `residuals` and their `rms`, and once it has
        converged, its variables' standard `errors` and what is `undetermined`.

    Examples
    --------
    >>> result = fit(lambda x: [x[0] ** 2 - 4, x[1] - 1], [(-3, 3), (-3, 3)], seed=1)
    >>> sorted(round(float(optimum.x[0]), 3) for optimum in result.optima)
    [-2.0, 2.0]
    """
    definition = _definition("fit", bounds, locals())
    return _Run(residuals, definition, vectorized, progress, _result_of).finish(
        workers, executor, data
    )


@_suggesting_keywords
def pareto(
    f: Callable[[Any], Any],
    bounds: Bounds,
    goals: Mapping[str, str],
    budget: int | None = 300,
    *,
    near: float | None = None,
    seed: int | None = None,
    algorithm: str = "auto",
    options: Mapping[str, Any] | None = None,
    constraints: Mapping[str, Any] | None = None,
    require: Sequence[str] | None = None,
    noise: bool = False,
    precision: float | None = None,
    guesses: Sequence[Any] | None = None,
    stop: Mapping[str, float] | None = None,
    vectorized: bool = False,
    workers: int = 1,
    executor: Executor | None = None,
    progress: bool | Callable[[TradeOff], bool | None] | None = None,
    data: str | PathLike[str] | None = None,
) -> TradeOff:
    """Find the trade-off between outputs of a function, and each family of designs on it.

    The other parameters are those of `minimize`. But `noise`, `precision`, and the `stop` rules
    other than `seconds` are about a single value, and are refused.

    Parameters
    ----------
    f
        Takes a 1-D array and returns a dict of named outputs. NaN, an infinity or a masked value in
        a goal fails the trial, and so does NaN in place of the dict. With `vectorized`, each output
        has one number a point.
    goals
        Two to four of the outputs: `{"mass": "minimize", "hz": "maximize"}`. Their units do not
        matter.
    near
        A family of designs that comes this close to the front is listed too, as a share of each
        goal's span on it. 0.01 by default.

    Returns
    -------
    TradeOff
        Its `front` has the designs, each with `x`, `params`, `outputs`, `family` and `beaten`.

    Examples
    --------
    >>> def f(x):
    ...     return {"left": x[0] ** 2, "right": (x[0] - 1) ** 2}
    >>> result = pareto(f, [(-5, 5)], {"left": "minimize", "right": "minimize"}, budget=60, seed=1)
    >>> all(-0.2 < design.x[0] < 1.2 for design in result.front)
    True
    """
    if not goals:
        raise InvalidInput(f"pareto needs goals, such as {GOALS_EXAMPLE}")
    definition = _definition("minimize", bounds, locals())
    return _Run(f, definition, vectorized, progress, _trade_off_of).finish(workers, executor, data)


def _definition(goal: str, bounds: Bounds, arguments: Mapping[str, Any]) -> pb.Definition:
    settings = {key: arguments[key] for key in KEYS if key in arguments}
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # SciPy's
        bounds = list(zip(bounds.lb, bounds.ub, strict=True))
    if not isinstance(bounds, Mapping):
        bounds = {f"x{index}": spec for index, spec in enumerate(as_list(bounds, "bounds"))}
    if settings.get("guesses") is not None:
        guesses = as_list(settings["guesses"], "guesses")
        settings["guesses"] = [_named(guess, list(bounds)) for guess in guesses]
    return to_definition({"variables": bounds, "goal": goal, **settings})


def _named(guess: object, names: list[str]) -> object:
    if isinstance(guess, Mapping):
        return guess
    values = as_list(guess, "each guess")
    if len(values) != len(names):
        raise InvalidInput(f"a guess needs {len(names)} values, one a variable; got {shown(guess)}")
    return dict(zip(names, values, strict=True))


class _Run(Generic[R]):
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
        self._one, self._many = (_fitted, _all_fitted) if definition.loss else (_outcome, _outcomes)
        if definition.goals:
            self._one, self._many = _with_goals, _all_with_goals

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


def _result_of(session: Session) -> Result:
    definition = session.definition
    found = reports.optima(session)
    optima = [  # through the message, so that they have all that a session's do
        messages.optimum(server_messages.optimum(design, definition, True), definition.space.names)
        for design in reports.designs(session, found)
    ]
    failed = session.ledger.counts.failed
    outlook = Outlook(**vars(reports.outlook(session)))
    estimator = Estimator(definition, session.sampler.search)
    estimate = partial(_margins, estimator, list(zip(found, optima, strict=True)))
    return Result(optima, reports.results(session), failed, session.reason, outlook, estimate)


def _margins(
    estimator: Estimator, optima: list[tuple[Any, Optimum]], worse_by: float | None, count: int
) -> list[Margins]:
    worse_by, count = margin_messages.checked(worse_by, count)
    check_amount(worse_by)
    return [
        margin_messages.margins(server_messages.add_margins(pb.Optimum(), margins), optimum)
        for found, optimum in optima[:count]
        if (margins := estimator.margins(found, worse_by))
    ]


def _trade_off_of(session: Session) -> TradeOff:
    definition = session.definition
    front = [
        messages.design(server_messages.design(design, definition), definition.space.names)
        for design in fronts.of_goals(session).choose()
    ]
    goals, failed = dict(definition.settings["goals"]), session.ledger.counts.failed
    return TradeOff(front, goals, reports.results(session), failed, session.reason)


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


def _split(answer: Any) -> tuple[Any, Mapping[str, Any]]:
    if isinstance(answer, tuple) and len(answer) == 2 and not np.isscalar(answer[1]):
        return answer[0], as_mapping(answer[1], "the outputs of f", '{"stress": 212.0}')
    return answer, {}


def _outcome(trial: Trial, answer: Any) -> Outcome:
    if isinstance(answer, float):
        return Outcome(trial.id, float(answer))
    value, outputs = _split(answer)
    numbers = {name: as_reading(outputs[name], f"the output '{name}'") for name in outputs}
    return Outcome(trial.id, as_reading(value, "what f returns"), outputs=numbers or None)


def _split_fitted(answer: Any) -> tuple[Any, Mapping[str, Any]]:
    is_pair = isinstance(answer, tuple) and len(answer) == 2 and isinstance(answer[1], Mapping)
    return answer if is_pair else (answer, {})


def _fitted(trial: Trial, answer: Any) -> Outcome:
    given, outputs = _split_fitted(answer)
    numbers = {name: as_reading(outputs[name], f"the output '{name}'") for name in outputs}
    if type(given) is not np.ndarray or given.dtype != float or not given.size:
        given = as_residuals([given] if isinstance(given, float) else given, "the residuals")
    if len(given := np.ravel(given)) == 1 and not np.isfinite(given[0]):
        return Outcome(trial.id, float(given[0]))  # a lone NaN will do for a failure
    return Outcome(trial.id, outputs=numbers or None, residuals=residuals.pack(given))


def _all_fitted(trials: list[Trial], answer: Any) -> list[Outcome]:
    given, outputs = _split_fitted(answer)
    rows = as_list(given.to_numpy() if hasattr(given, "to_numpy") else given, "the residuals")
    if len(rows) != len(trials):
        raise InvalidInput(
            f"with vectorized=True, the residuals must be {len(trials)} rows, one for each point; "
            f"got {len(rows)}"
        )
    named = _outcomes(trials, (np.zeros(len(trials)), outputs))
    return [
        _fitted(trial, (row, told.outputs or {}))
        for trial, row, told in zip(trials, rows, named, strict=True)
    ]


def _with_goals(trial: Trial, answer: Any) -> Outcome:
    if isinstance(answer, float | np.floating) and not np.isfinite(answer):
        return Outcome(trial.id, failure=f"f returned {answer}")
    outputs = _named_outputs(answer)
    numbers = {name: as_reading(outputs[name], f"the output '{name}'") for name in outputs}
    return Outcome(trial.id, outputs=numbers)


def _all_with_goals(trials: list[Trial], answer: Any) -> list[Outcome]:
    named = _outcomes(trials, (np.zeros(len(trials)), _named_outputs(answer)))
    return [Outcome(told.id, outputs=told.outputs) for told in named]


def _named_outputs(answer: Any) -> Mapping[str, Any]:
    if not isinstance(answer, Mapping) or not all(isinstance(name, str) for name in answer):
        raise InvalidInput(
            'f must return its outputs by name, such as {"mass": 2.5, "hz": 41.0}; '
            f"got {shown(answer)}"
        )
    return answer


def _missing_as_nan(numbers: Any) -> NDArray[Any]:
    """As `np.asarray`, which would drop a mask and keep what lies under it."""
    if isinstance(numbers, list | tuple):
        return np.asarray([n if isinstance(n, float) else _missing_as_nan(n) for n in numbers])
    array = np.asarray(numbers)
    if array.dtype == object:  # as from pandas, with NA
        items = [np.nan if is_missing(item) else item for item in array.flat]
        return np.asarray(items).reshape(array.shape)
    mask = getattr(numbers, "mask", None)
    if isinstance(mask, np.ndarray | np.bool_) and array.dtype.kind in "fiu":
        return np.where(mask, np.nan, array)
    return array


def _outcomes(trials: list[Trial], answer: Any) -> list[Outcome]:
    def column(numbers: Any, what: str) -> list[float]:
        array = _missing_as_nan(numbers)
        if array.size != len(trials) or array.dtype.kind not in "fiu":
            raise InvalidInput(
                f"with vectorized=True, {what} must be {len(trials)} numbers, one for each row; "
                f"got {shown(numbers)}"
            )
        listed: list[float] = array.astype(float, copy=False).ravel().tolist()
        return listed

    values, outputs = _split(answer)
    told = [
        Outcome(trial.id, value)
        for trial, value in zip(trials, column(values, "what f returns"), strict=True)
    ]
    if outputs:
        columns = {name: column(outputs[name], f"the output '{name}'") for name in outputs}
        for row, outcome in enumerate(told):
            outcome.outputs = {name: numbers[row] for name, numbers in columns.items()}
    return told
