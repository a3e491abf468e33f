"""Checks plain values from users, and moves them in and out of messages."""

import math
from collections.abc import Iterable, Mapping, MutableMapping
from numbers import Integral, Real
from typing import Any

from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.suggestions import shown as shown
from manypeaks_proto.suggestions import suggest

Value = float | int | str | bool

_INT64 = 2**63


def check_keys(mapping: Mapping[Any, object], known: Iterable[str], where: str) -> None:
    names = list(known)
    for key in mapping:
        if key not in names:
            raise InvalidInput(f"unknown key {shown(key)} in {where}. {suggest(key, names)}")


def is_missing(value: Any) -> bool:
    """Whether NumPy or pandas marks it as missing. Converted, a masked value would be 0."""
    if getattr(value, "size", None) == 1 and hasattr(value, "item"):  # an array or series of one
        mask = getattr(value, "mask", False)  # in pandas, it is a method
        value = value.item()
        if value is None or (not callable(mask) and mask):  # NumPy's NaT gives None
            return True
    return type(value).__name__ in ("NAType", "NaTType")


def as_reading(value: Any, what: str) -> float:
    """A value or an output of a simulator. A missing one is NaN, which is never stored."""
    return math.nan if type(value) is not float and is_missing(value) else as_number(value, what)


def as_residuals(value: Any, what: str) -> list[float]:
    """A list or an array of any shape, row after row. A missing one is NaN."""
    if hasattr(value, "to_numpy"):  # pandas
        value = value.to_numpy()
    if hasattr(value, "tolist"):  # NumPy gives None for what is masked
        value = value.tolist()
        value = value if isinstance(value, list) else [value]
    numbers = []
    for item in as_list(value, what):
        if type(item) is float:
            numbers.append(item)
        elif isinstance(item, list | tuple) or getattr(item, "ndim", 0) > 0:
            numbers += as_residuals(item, what)
        else:
            numbers.append(math.nan if item is None else as_reading(item, f"each of {what}"))
    if not numbers:
        raise InvalidInput(f"{what} are an empty list; give at least one, or report a failure")
    return numbers


def as_number(value: Any, what: str) -> float:
    if type(value) is float:
        return value
    _refuse_missing(value, what)
    # Anything that converts itself is a number: NumPy's scalars, Decimal, a one-element tensor.
    if hasattr(value, "__float__") and not isinstance(value, bool | str | complex):
        try:
            return float(value.item() if hasattr(value, "item") else value)
        except (TypeError, ValueError, OverflowError):
            pass
    raise InvalidInput(f"{what} must be a number; got {shown(value)}")


def as_whole(value: Any, what: str, limit: int = _INT64) -> int:
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if not is_whole or isinstance(value, bool):
        raise InvalidInput(f"{what} must be a whole number; got {shown(value)}")
    if abs(int(value)) >= limit:
        raise InvalidInput(f"{what} must be smaller than {limit:,}; got {shown(value)}")
    return int(value)


def as_flag(value: object, what: str) -> bool:
    if not isinstance(value, bool):
        raise InvalidInput(f"{what} must be true or false; got {shown(value)}")
    return value


def as_text(value: object, what: str) -> str:
    if not isinstance(value, str):
        raise InvalidInput(f"{what} must be text; got {shown(value)}")
    return value.encode(errors="replace").decode()  # a lone surrogate cannot be sent


def as_mapping(value: object, what: str, example: str) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise InvalidInput(f"{what} must be a table such as {example}; got {shown(value)}")
    return value


def as_list(value: object, what: str) -> list[Any]:
    if isinstance(value, str | bytes | Mapping | set) or not isinstance(value, Iterable):
        raise InvalidInput(f"{what} must be a list; got {shown(value)}")
    return list(value)


def set_scalar(scalar: pb.Scalar, value: Any, what: str) -> None:
    _refuse_missing(value, what)
    if hasattr(value, "item") and getattr(value, "ndim", None) == 0:
        value = value.item()
    if isinstance(value, bool):
        scalar.flag = value
    elif isinstance(value, str):
        scalar.text = as_text(value, what)
    elif isinstance(value, Integral):
        scalar.integer = as_whole(value, what)
    elif isinstance(value, Real):
        scalar.number = float(value)
    else:
        raise InvalidInput(f"{what} must be a number, text, true or false; got {shown(value)}")


def _refuse_missing(value: object, what: str) -> None:
    if is_missing(value):
        raise InvalidInput(f"{what} is missing (masked, NA or NaT); give it a value")


def get_scalar(scalar: pb.Scalar) -> Value:
    kind = scalar.WhichOneof("kind")
    if kind is None:
        raise InvalidInput("a Scalar is empty; set one of number, integer, text and flag")
    value: Value = getattr(scalar, kind)
    return value


def set_scalars(scalars: MutableMapping[str, pb.Scalar], values: Mapping[str, Any]) -> None:
    for name, value in values.items():
        set_scalar(scalars[as_text(name, "a name")], value, f"'{name}'")


def get_scalars(scalars: Mapping[str, pb.Scalar]) -> dict[str, Value]:
    return {name: get_scalar(scalars[name]) for name in sorted(scalars)}
