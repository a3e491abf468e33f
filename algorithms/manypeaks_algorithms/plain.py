"""Turns state into plain data and back, exactly.

Plain data is None, booleans, numbers, text, bytes, lists, and dicts with text keys. The way back
follows the type annotations, so stored data never chooses which class is made.
"""

import json
from collections import deque
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeAlias, TypeVar, Union, cast, get_args, get_origin, get_type_hints

import numpy as np

Plain: TypeAlias = Any
T = TypeVar("T")


def to_plain(value: Any) -> Plain:
    """Save a dataclass made of scalars, enums, arrays, generators, containers and dataclasses.

    Arrays come back in C order, and objects that were shared come back as separate copies.
    """
    if isinstance(value, Enum):
        return value.name
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, bool | int | float | str | bytes):
        return value
    if isinstance(value, np.ndarray):
        return {"dtype": value.dtype.str, "shape": list(value.shape), "bytes": value.tobytes()}
    if isinstance(value, np.random.Generator):
        return json.dumps(value.bit_generator.state)  # as text: its integers have 128 bits
    if isinstance(value, deque):
        return {"limit": value.maxlen, "items": [to_plain(item) for item in value]}
    if isinstance(value, list | tuple):
        return [to_plain(item) for item in value]
    if isinstance(value, dict):
        return [[to_plain(key), to_plain(item)] for key, item in value.items()]
    if is_dataclass(value):
        saved = {field.name: to_plain(getattr(value, field.name)) for field in fields(value)}
        return {"@": type(value).__name__, **saved}
    raise TypeError(f"{type(value).__name__} cannot be saved as plain data")


def from_plain(kind: type[T], saved: Plain) -> T:
    """Undo `to_plain`. A union may hold None and one other type, or several dataclasses."""
    return cast(T, _load(kind, saved))


def _load(kind: Any, saved: Plain) -> Any:
    if saved is None:
        return None
    origin, args = get_origin(kind) or kind, get_args(kind)
    if origin in (Union, UnionType):
        members = [member for member in args if member is not NoneType]
        if len(members) > 1:
            members = [member for member in members if member.__name__ == saved["@"]]
        return _load(members[0], saved)
    if origin in (bool, int, float, str, bytes):
        return saved
    if origin is np.ndarray or origin.__name__ == "NDArray":
        return np.frombuffer(saved["bytes"], saved["dtype"]).reshape(saved["shape"]).copy()
    if origin is np.random.Generator:
        rng = np.random.default_rng(0)
        rng.bit_generator.state = json.loads(saved)
        return rng
    if origin is deque:
        return deque((_load(args[0], item) for item in saved["items"]), saved["limit"])
    if origin is list:
        return [_load(args[0], item) for item in saved]
    if origin is tuple:
        return tuple(_load(member, item) for member, item in zip(args, saved, strict=True))
    if origin is dict:
        return {_load(args[0], key): _load(args[1], item) for key, item in saved}
    if issubclass(origin, Enum):
        return origin[saved]
    hints = _hints(origin).items()  # a field that was added since takes its default
    return origin(**{name: _load(hint, saved[name]) for name, hint in hints if name in saved})


@cache
def _hints(kind: Any) -> dict[str, Any]:
    hints = get_type_hints(kind)
    return {field.name: hints[field.name] for field in fields(kind)}
