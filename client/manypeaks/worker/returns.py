"""Reads what a Python function returns, for one trial or, if it is vectorized, for all."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.values import (
    as_list,
    as_mapping,
    as_reading,
    as_residuals,
    is_missing,
    shown,
)
from manypeaks_server.session import residuals
from manypeaks_server.session.records import Outcome, Trial


def _split(answer: Any) -> tuple[Any, Mapping[str, Any]]:
    if isinstance(answer, tuple) and len(answer) == 2 and not np.isscalar(answer[1]):
        return answer[0], as_mapping(answer[1], "the outputs of f", '{"stress": 212.0}')
    return answer, {}


def one_value(trial: Trial, answer: Any) -> Outcome:
    if isinstance(answer, float):
        return Outcome(trial.id, float(answer))
    value, outputs = _split(answer)
    numbers = {name: as_reading(outputs[name], f"the output '{name}'") for name in outputs}
    return Outcome(trial.id, as_reading(value, "what f returns"), outputs=numbers or None)


def _split_fitted(answer: Any) -> tuple[Any, Mapping[str, Any]]:
    is_pair = isinstance(answer, tuple) and len(answer) == 2 and isinstance(answer[1], Mapping)
    return answer if is_pair else (answer, {})


def one_fit(trial: Trial, answer: Any) -> Outcome:
    given, outputs = _split_fitted(answer)
    numbers = {name: as_reading(outputs[name], f"the output '{name}'") for name in outputs}
    if type(given) is not np.ndarray or given.dtype != float or not given.size:
        given = as_residuals([given] if isinstance(given, float) else given, "the residuals")
    if len(given := np.ravel(given)) == 1 and not np.isfinite(given[0]):
        return Outcome(trial.id, float(given[0]))  # a lone NaN will do for a failure
    return Outcome(trial.id, outputs=numbers or None, residuals=residuals.pack(given))


def all_fits(trials: list[Trial], answer: Any) -> list[Outcome]:
    given, outputs = _split_fitted(answer)
    rows = as_list(given.to_numpy() if hasattr(given, "to_numpy") else given, "the residuals")
    if len(rows) != len(trials):
        raise InvalidInput(
            f"with vectorized=True, the residuals must be {len(trials)} rows, one for each point; "
            f"got {len(rows)}"
        )
    named = all_values(trials, (np.zeros(len(trials)), outputs))
    return [
        one_fit(trial, (row, told.outputs or {}))
        for trial, row, told in zip(trials, rows, named, strict=True)
    ]


def one_with_goals(trial: Trial, answer: Any) -> Outcome:
    if isinstance(answer, float | np.floating) and not np.isfinite(answer):
        return Outcome(trial.id, failure=f"f returned {answer}")
    outputs = _named_outputs(answer)
    numbers = {name: as_reading(outputs[name], f"the output '{name}'") for name in outputs}
    return Outcome(trial.id, outputs=numbers)


def all_with_goals(trials: list[Trial], answer: Any) -> list[Outcome]:
    named = all_values(trials, (np.zeros(len(trials)), _named_outputs(answer)))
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


def all_values(trials: list[Trial], answer: Any) -> list[Outcome]:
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
