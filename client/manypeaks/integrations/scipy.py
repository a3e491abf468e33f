"""A `method` for `scipy.optimize.minimize`."""

import inspect
import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import LinearConstraint, NonlinearConstraint, OptimizeResult, OptimizeWarning

from manypeaks.functions import minimize
from manypeaks.results import Result
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.values import shown

Floats = NDArray[np.float64]


class _Constraint(NamedTuple):
    function: Callable[[Floats], Any]
    low: Any
    high: Any


def method(
    fun: Callable[..., Any],
    x0: Floats,
    args: tuple[Any, ...] = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    maxfev: int = 1000,
    seed: int | None = None,
    algorithm: str = "auto",
    workers: int = 1,
    equality_tolerance: float = 1e-4,
    disp: bool = False,
    **unused: Any,
) -> OptimizeResult:
    """Find the distinct minima: `scipy.optimize.minimize(f, x0, method=method, bounds=...)`.

    The parameters from `maxfev` on are given in SciPy's `options`.

    Parameters
    ----------
    fun, x0, args
        As in SciPy. `x0` is the first point to be evaluated, unless it breaks a `LinearConstraint`.
    bounds
        `Bounds`, or a pair for each variable. All must be finite.
    constraints
        `LinearConstraint`, `NonlinearConstraint` or dicts. `fun` is never called where a linear
        one is broken, if they are within the limits of `require` and leave a point.
    callback
        Called now and then with the best point, or with an `intermediate_result`. It stops the
        search by raising `StopIteration`.
    maxfev
        How many points to evaluate.
    seed, algorithm, workers
        As in `manypeaks.minimize`.
    equality_tolerance
        How far from its value an equality may be that is not linear.
    disp
        Show a progress bar, unless there is a `callback`.

    Returns
    -------
    OptimizeResult
        `x` and `fun` are the best. `xl`, `funl` and `converged` have a row for each minimum.
    """
    if ignored := [name for name, given in unused.items() if given is not None]:
        warnings.warn(f"manypeaks does not use {', '.join(ignored)}", OptimizeWarning, stacklevel=3)
    low, high = _box(bounds, len(x0))
    start, free = np.clip(np.asarray(x0, float), low, high), low != high
    box = list(zip(low[free], high[free], strict=True))
    listed = constraints if isinstance(constraints, list | tuple) else [constraints]
    rules = [
        rule
        for one in listed
        if isinstance(one, LinearConstraint)
        for rule in _rules(one, start, free)
    ]
    if rules and _are_accepted(box, rules, []):
        listed = [one for one in listed if not isinstance(one, LinearConstraint)]
    else:  # too many, or with no point: they are then met as well as can be, like the others
        rules = []
    given = [_constraint(one) for one in listed if one is not None]
    limits = dict(_limits(given, start, equality_tolerance))

    def whole(point: Any) -> Floats:
        x: Floats = start.copy()
        x[free] = point
        return x

    def evaluate(point: Floats) -> tuple[Any, dict[str, float]]:
        rows = (row for one in given for row in np.ravel(one.function(whole(point))))
        outputs = {name: row for at, row in enumerate(rows) if (name := f"c{at}") in limits}
        return fun(whole(point), *args), outputs

    def described(result: Result) -> OptimizeResult:
        found = [optimum for optimum in result.optima if optimum.feasible]
        fields = OptimizeResult()
        fields.update(
            x=whole(result.x) if result.optima else start,
            fun=result.fun,
            nfev=result.nfev,
            xl=np.reshape([whole(optimum.x) for optimum in found], (len(found), len(start))),
            funl=np.array([optimum.value for optimum in found]),
            converged=np.array([optimum.converged for optimum in found], bool),
        )
        return fields

    result = minimize(
        evaluate,
        box,
        maxfev,
        seed=seed,
        algorithm=algorithm,
        constraints=limits,
        require=rules,
        guesses=[start[free]] if _are_accepted(box, rules, [start[free]]) else [],
        workers=workers,
        progress=(lambda now: _stops(callback, described(now))) if callback else bool(disp),
    )
    final = described(result)
    status, message = _ending(result)
    final.update(success=status == 0, status=status, message=message)
    return final


def _box(bounds: Any, count: int) -> tuple[Floats, Floats]:
    try:
        ends = (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else zip(*bounds, strict=True)
        low, high = (np.broadcast_to(np.array(end, float), count) for end in ends)
        if np.isfinite([low, high]).all():
            return low, high
    except (TypeError, ValueError):
        pass
    raise InvalidInput(
        f"manypeaks searches a box, so it needs finite bounds for each of the {count} variables;"
        f" got {shown(bounds)}"
    )


def _rules(constraint: Any, start: Floats, free: NDArray[np.bool_]) -> Iterator[str]:
    """A `LinearConstraint` as `require` takes it, with the fixed variables as numbers."""
    matrix = constraint.A.toarray() if hasattr(constraint.A, "toarray") else constraint.A
    if matrix.shape[1] != len(start):
        raise InvalidInput(
            f"a LinearConstraint needs {len(start)} columns, one a variable; got {matrix.shape[1]}"
        )
    numbers = np.cumsum(free) - 1
    names = [
        f"x{n}" if moves else repr(x)
        for n, moves, x in zip(numbers, free, start.tolist(), strict=True)
    ]
    rows = zip(matrix.tolist(), constraint.lb.tolist(), constraint.ub.tolist(), strict=True)
    for row, low, high in rows:
        terms = " + ".join(f"{a!r}*{name}" for a, name in zip(row, names, strict=True) if a)
        sides = [("==", low)] if low == high else [(">=", low), ("<=", high)]
        yield from (f"{terms} {sign} {end!r}" for sign, end in sides if not math.isinf(end))


def _are_accepted(box: list[Any], rules: list[str], guesses: list[Floats]) -> bool:
    if not rules:
        return True
    try:
        minimize(
            lambda _: 0.0,
            box,
            1,
            require=rules,
            guesses=guesses,
            algorithm="random",
            progress=False,
        )
    except InvalidInput:
        return False
    return True


def _constraint(one: Any) -> _Constraint:
    if isinstance(one, LinearConstraint):
        matrix: Any = one.A  # dense or sparse
        return _Constraint(lambda x: matrix @ x, one.lb, one.ub)
    if isinstance(one, NonlinearConstraint):
        return _Constraint(one.fun, one.lb, one.ub)
    if isinstance(one, Mapping) and "fun" in one and one.get("type") in ("eq", "ineq"):
        high = 0 if one["type"] == "eq" else math.inf
        return _Constraint(lambda x: one["fun"](x, *one.get("args", ())), 0, high)
    raise InvalidInput(
        "a constraint must be a LinearConstraint, a NonlinearConstraint, or a dict with `fun` and"
        f" the `type` 'eq' or 'ineq'; got {shown(one)}"
    )


def _limits(
    given: list[_Constraint], start: Floats, tolerance: float
) -> Iterator[tuple[str, dict[str, float]]]:
    """The limits of each row that has any. Only a call shows how many rows a constraint has."""
    rows: list[tuple[float, float]] = []
    for one in given:
        count = np.size(one.function(start.copy()))
        rows += zip(np.broadcast_to(one.low, count), np.broadcast_to(one.high, count), strict=True)
    for at, (low, high) in enumerate(rows):
        slack = tolerance if low == high else 0
        ends = {"low": low - slack, "high": high + slack}
        if finite := {key: float(end) for key, end in ends.items() if not math.isinf(end)}:
            yield f"c{at}", finite


def _stops(callback: Callable[..., Any], now: OptimizeResult) -> bool:
    try:
        wants_all = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # a built-in function may have no signature
        wants_all = False
    try:
        callback(intermediate_result=now) if wants_all else callback(now.x)
    except StopIteration:
        return True
    return False


def _ending(result: Result) -> tuple[int, str]:
    if not result.reason:
        return 99, "`callback` raised `StopIteration`."  # SciPy's own status for it
    if not result.optima:
        return 3, "No evaluation gave a finite value."
    if not result.optima[0].feasible:
        return 2, "No point met the constraints; x came nearest."
    if not result.optima[0].converged:
        return 1, "The best point has not converged; raise maxfev."
    return 0, "The best point has converged."
