"""`minimize`, `maximize`, `fit` and `pareto`: a session that is run on a Python function."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial, wraps
from inspect import signature
from os import PathLike
from typing import Any, ParamSpec

from manypeaks.answers import Outlook
from manypeaks.results import Margins, Optimum, Result, TradeOff
from manypeaks.transport import margin_messages, messages
from manypeaks.worker.function_run import FunctionRun, R
from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.definitions import KEYS, to_definition
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.goals import EXAMPLE as GOALS_EXAMPLE
from manypeaks_proto.values import (
    as_list,
    check_keys,
    shown,
)
from manypeaks_server.api import messages as server_messages
from manypeaks_server.session import fronts, reports
from manypeaks_server.session.margins import Estimator, check_amount
from manypeaks_server.session.session import Session

Bounds = Sequence[Any] | Mapping[str, Any]
Progress = Callable[[Result], bool | None]

P = ParamSpec("P")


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
    return FunctionRun(f, definition, vectorized, progress, _result_of).finish(
        workers, executor, data
    )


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
    return FunctionRun(f, definition, vectorized, progress, _result_of).finish(
        workers, executor, data
    )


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
    return FunctionRun(residuals, definition, vectorized, progress, _result_of).finish(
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
    return FunctionRun(f, definition, vectorized, progress, _trade_off_of).finish(
        workers, executor, data
    )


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
