"""Copying between records and messages, by the names of their fields.

A field that a record and its message both have needs no code here or in the callers. `params` is
left to the callers, since only they know the order of the variables. So are a record's `residuals`,
which are large and go out only on request.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from manypeaks_proto.states import STATE_NAMES, STATES

_Converter = Callable[[Any], Any]


def of_record(record: object, kind: type) -> dict[str, Any]:
    """Keyword arguments for a message of this kind."""
    record_kind: type = type(record)
    fields = {name: getattr(record, name) for name in _shared(kind, record_kind)}
    fields.pop("residuals", None)
    if "state" in fields:
        fields["state"] = STATES[fields["state"]]
    return fields


def of_message(message: Any, kind: type) -> dict[str, Any]:
    """Keyword arguments for a record of this kind. An optional field that is not set is None."""
    message_kind: type = type(message)
    return {
        name: None if optional and not message.HasField(name) else plain(getattr(message, name))
        for name, (optional, plain) in _shared(message_kind, kind).items()
    }


def given_in_message(message: Any, kind: type) -> dict[str, Any]:
    """As `of_message`, but what is not set or is empty is left to the record's default."""
    message_kind: type = type(message)
    shared = _shared(message_kind, kind)
    return {
        field.name: shared[field.name][1](value)
        for field, value in message.ListFields()
        if field.name in shared
    }


@cache
def _shared(message: Any, record: type) -> dict[str, tuple[bool, _Converter]]:
    """For each field that both have: whether it is optional, and how to make it a plain value."""
    names = record.__annotations__.keys() - {"params"}
    fields = [field for field in message.DESCRIPTOR.fields if field.name in names]
    return {field.name: (field.has_presence, _converter(field)) for field in fields}


def _converter(field: Any) -> _Converter:
    if field.name == "state" and field.enum_type:
        return STATE_NAMES.__getitem__
    if field.name == "undetermined":
        return lambda combinations: [_sorted(one.moves) for one in combinations]
    if field.message_type and field.message_type.GetOptions().map_entry:
        return _sorted
    return list if field.is_repeated else lambda value: value


def _sorted(entries: Mapping[str, Any]) -> dict[str, Any]:
    return {name: entries[name] for name in sorted(entries)} if entries else {}
