"""The kinds of value that a setting can have.

A kind moves a user's plain value into a field of a message and back, checks it, and describes it as
a JSON Schema. Writing checks only the shape. `check` is for the server, which also gets messages
that were not written here.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.suggestions import suggest
from manypeaks_proto.values import (
    as_flag,
    as_list,
    as_mapping,
    as_number,
    as_text,
    as_whole,
    check_keys,
    get_scalar,
    get_scalars,
    set_scalar,
    set_scalars,
    shown,
)

Schema = dict[str, Any]

SCALAR: Schema = {"type": ["number", "string", "boolean"]}


class Kind(ABC):
    """`what` is how an error names the setting."""

    @abstractmethod
    def write(self, message: Any, field: str, value: Any, what: str) -> None: ...

    @abstractmethod
    def schema(self) -> Schema: ...

    def plain(self, stored: Any) -> Any:
        """A field's content as a user would write it."""
        return stored

    def check(self, stored: Any, what: str) -> None:  # noqa: B027, most kinds take any value
        """Refuse a field's content that makes no sense."""


class OnJoin(Enum):
    """What happens to a setting when a session that exists is created again."""

    MUST_MATCH = auto()
    MUST_MATCH_IF_GIVEN = auto()
    REPLACED_IF_GIVEN = auto()
    OWN_RULE = auto()
    """The server's `Definition.joined_by` spells it out."""


@dataclass(frozen=True)
class Setting:
    name: str
    kind: Kind
    description: str
    default: Any = None
    """What the server fills in."""
    if_absent: str = "none"
    """For the docs, where there is no default."""
    on_join: OnJoin = OnJoin.MUST_MATCH
    field_name: str = ""
    """In the message, if that is not `name`."""

    @property
    def field(self) -> str:
        return self.field_name or self.name

    def is_given(self, message: Any) -> bool:
        if message.DESCRIPTOR.fields_by_name[self.field].has_presence:
            return bool(message.HasField(self.field))
        return bool(getattr(message, self.field))

    def write(self, message: Any, value: Any, what: str) -> None:
        self.kind.write(message, self.field, value, what)

    def read(self, message: Any) -> Any:
        """None for an optional number that is not set."""
        if not self.is_given(message):
            field = message.DESCRIPTOR.fields_by_name[self.field]
            if field.has_presence and not field.message_type:
                return None
            if self.default is not None:
                return self.default
        return self.kind.plain(getattr(message, self.field))

    def check(self, message: Any, what: str) -> None:
        if self.is_given(message):
            self.kind.check(getattr(message, self.field), what)

    def schema(self) -> Schema:
        schema = {**self.kind.schema(), "description": self.description}
        if self.default is not None:
            schema["default"] = self.default
        elif isinstance(self.kind, Number | Whole):
            schema["type"] = [schema["type"], "null"]
        return schema


@dataclass(frozen=True)
class Number(Kind):
    """A finite one."""

    least: float | None = None
    unit: str = ""

    def write(self, message: Any, field: str, value: Any, what: str) -> None:
        setattr(message, field, as_number(value, what))

    def check(self, stored: float, what: str) -> None:
        if self.least is None and not math.isfinite(stored):
            raise InvalidInput(f"{what} must be finite; got {stored}")
        if self.least is not None and not self.least <= stored < math.inf:
            amount = f"{self.least:g} or more {self.unit}".strip()
            raise InvalidInput(f"{what} must be {amount}, and finite; got {stored:g}")

    def schema(self) -> Schema:
        return {"type": "number"} | ({} if self.least is None else {"minimum": self.least})


@dataclass(frozen=True)
class Whole(Kind):
    least: int
    bits: int = 64
    advice: str = ""

    def write(self, message: Any, field: str, value: Any, what: str) -> None:
        setattr(message, field, as_whole(value, what, 2 ** (self.bits - 1)))

    def check(self, stored: int, what: str) -> None:
        if stored < self.least:
            amount = f"at least {self.least}" if self.least else "0 or more"
            raise InvalidInput(f"{what} must be {amount}{self.advice}; got {stored}")

    def schema(self) -> Schema:
        return {"type": "integer", "minimum": self.least}


class Flag(Kind):
    def write(self, message: Any, field: str, value: Any, what: str) -> None:
        setattr(message, field, as_flag(value, what))

    def schema(self) -> Schema:
        return {"type": "boolean"}


class Text(Kind):
    def write(self, message: Any, field: str, value: Any, what: str) -> None:
        setattr(message, field, as_text(value, what))

    def schema(self) -> Schema:
        return {"type": "string"}


@dataclass(frozen=True)
class TextList(Kind):
    example: str

    def write(self, message: Any, field: str, value: Any, what: str) -> None:
        if isinstance(value, str):
            raise InvalidInput(f"{what} must be a list, such as {self.example}; got {shown(value)}")
        items = as_list(value, what)
        getattr(message, field).extend(as_text(item, f"each entry of {what}") for item in items)

    def plain(self, stored: Any) -> list[str]:
        return list(stored)

    def schema(self) -> Schema:
        return {"type": "array", "items": {"type": "string"}}


class OneOf(Kind):
    """Words for the values of an enum."""

    def __init__(self, **numbers: int) -> None:
        self._numbers = numbers
        self._words = {number: word for word, number in numbers.items()}

    def write(self, message: Any, field: str, value: Any, what: str) -> None:
        if not isinstance(value, str) or value not in self._numbers:
            raise InvalidInput(f"{what} cannot be {shown(value)}. {suggest(value, self._numbers)}")
        setattr(message, field, self._numbers[value])

    def plain(self, stored: int) -> str | int:
        return self._words.get(stored, stored)  # a newer server may know more

    def check(self, stored: int, what: str) -> None:
        if stored not in self._words:
            raise InvalidInput(f"{what} {stored} is unknown; use {' or '.join(self._numbers)}")

    def schema(self) -> Schema:
        return {"enum": list(self._numbers)}


class ScalarList(Kind):
    def write(self, message: Any, field: str, value: Any, what: str) -> None:
        for item in as_list(value, what):
            set_scalar(getattr(message, field).add(), item, f"each of the {what}")

    def plain(self, stored: Any) -> list[Any]:
        return [get_scalar(item) for item in stored]

    def schema(self) -> Schema:
        return {"type": "array", "items": SCALAR, "minItems": 1}


@dataclass(frozen=True)
class ScalarsByName(Kind):
    example: str

    def write(self, message: Any, field: str, value: Any, what: str) -> None:
        set_scalars(getattr(message, field), _given(as_mapping(value, what, self.example)))

    def plain(self, stored: Any) -> dict[str, Any]:
        return get_scalars(stored)

    def schema(self) -> Schema:
        return by_name(SCALAR)


@dataclass(frozen=True)
class Points(Kind):
    noun: str

    def write(self, message: Any, field: str, value: Any, what: str) -> None:
        for point in as_list(value, what):
            params = as_mapping(point, f"a {self.noun}", "{x = 1.5}")
            set_scalars(getattr(message, field).add().params, params)

    def plain(self, stored: Any) -> list[dict[str, Any]]:
        return [get_scalars(point.params) for point in stored]

    def schema(self) -> Schema:
        return {"type": "array", "items": by_name(SCALAR)}


class Table(Kind):
    """A message with settings of its own. Its plain value has those that are not the default."""

    def __init__(self, example: str, *settings: Setting) -> None:
        self.example = example
        self.settings = {setting.name: setting for setting in settings}

    def write(self, message: Any, field: str, value: Any, what: str) -> None:
        getattr(message, field).SetInParent()  # an empty table is given too
        self.fill(getattr(message, field), as_mapping(value, what, self.example), what, f"{what}.")

    def fill(
        self, message: Any, table: Mapping[Any, Any], where: str, prefix: str = "", suffix: str = ""
    ) -> None:
        """An error names each key between `prefix` and `suffix`."""
        check_keys(table, self.settings, where)
        for name, value in _given(table).items():
            self.settings[name].write(message, value, f"{prefix}{name}{suffix}")

    def plain(self, stored: Any) -> dict[str, Any]:
        return {
            name: value
            for name, setting in self.settings.items()
            if setting.is_given(stored) and (value := setting.read(stored)) != setting.default
        }

    def check(self, stored: Any, what: str) -> None:
        for name, setting in self.settings.items():
            setting.check(stored, f"{what}.{name}")

    def schema(self) -> Schema:
        return closed({name: setting.schema() for name, setting in self.settings.items()})


@dataclass(frozen=True)
class NamedRanges(Kind):
    """Tables by name; a pair [low, high] will do for one. The server checks each as a whole."""

    noun: str
    example: str
    table: Table

    def write(self, message: Any, field: str, value: Any, what: str) -> None:
        for name, spec in as_mapping(value, what, self.example).items():
            item = getattr(message, field).add(name=as_text(name, f"a {self.noun}'s name"))
            where = f"{self.noun} '{item.name}'"
            self.table.fill(item, self._as_table(spec, where), where, suffix=f" of {where}")

    def plain(self, stored: Any) -> dict[str, Any]:
        return {item.name: self.table.plain(item) for item in stored}

    def schema(self) -> Schema:
        pair = {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2}
        return by_name({"anyOf": [{**pair, "description": "[low, high]"}, self.table.schema()]})

    def _as_table(self, spec: object, where: str) -> Mapping[Any, Any]:
        if isinstance(spec, Mapping):
            return spec
        is_list = not isinstance(spec, str | bytes | set) and hasattr(spec, "__len__")
        pair = as_list(spec, where) if is_list else []
        if "choices" in self.table.settings and pair and all(isinstance(p, str) for p in pair):
            raise InvalidInput(
                f"{where} must be two numbers, [low, high], or a table such as "
                f"{{choices = {shown(pair)}}}"
            )
        if len(pair) != 2:
            raise InvalidInput(
                f"{where} must be [low, high] or a table with the keys "
                f"{', '.join(self.table.settings)}; got {shown(spec)}"
            )
        return {"low": pair[0], "high": pair[1]}


def closed(properties: Schema, **more: Any) -> Schema:
    """The schema of an object that has no other keys."""
    return {"type": "object", "properties": properties, "additionalProperties": False, **more}


def by_name(schema: Schema) -> Schema:
    return {"type": "object", "additionalProperties": schema}


def _given(table: Mapping[Any, Any]) -> dict[Any, Any]:
    """A key whose value is None counts as left out."""
    return {key: value for key, value in table.items() if value is not None}
