"""From a JSON body or a query to a request message.

A request has the fields of its message, so the protocol's descriptors drive the reading. Protobuf's
own JSON mapping is not used: it writes a param as {"number": 0.3}, and an id as text.
"""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from google.protobuf.descriptor import FieldDescriptor as Field

from manypeaks_proto import definitions
from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.states import STATES
from manypeaks_proto.suggestions import suggest
from manypeaks_proto.values import (
    as_flag,
    as_list,
    as_mapping,
    as_number,
    as_text,
    as_whole,
    check_keys,
    set_scalar,
    shown,
)


def fields_of(descriptor: Any) -> dict[str, Any]:
    """The fields that JSON has. A request's session is named in the path."""
    left_out = {"session", "compact", "names", "points"}  # a compact reply is for gRPC alone
    if descriptor is pb.Trial.DESCRIPTOR:
        left_out.add("ticket")  # a trial that is listed has none
    return {field.name: field for field in descriptor.fields if field.name not in left_out}


def is_map(field: Any) -> bool:
    return bool(field.message_type and field.message_type.GetOptions().map_entry)


def from_body(kind: Any, body: bytes) -> Any:
    """Make a request of this message class. An empty body counts as {}."""
    given = as_mapping(_parse(body), "the body", '{"count": 1}')
    if kind is pb.CreateSessionRequest:
        return _create_request(given)
    request = kind()
    _fill(request, given, "")
    return request


def from_query(kind: Any, query: Iterable[tuple[str, str]]) -> Any:
    fields, given = fields_of(kind.DESCRIPTOR), _without_repeats(query)
    check_keys(given, fields, "the query")
    request = kind()
    _fill(request, {name: _from_text(fields[name], text) for name, text in given.items()}, "")
    return request


def _parse(body: bytes) -> object:
    try:
        # This also takes NaN and Infinity, a byte-order mark and UTF-16, as real clients send them.
        return json.loads(body or b"{}", object_pairs_hook=_without_repeats)
    except InvalidInput:
        raise
    except (ValueError, RecursionError) as error:
        raise InvalidInput(f"the body is not JSON: {error}") from None


def _without_repeats(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InvalidInput(f"the key {shown(key)} is given twice; give it once")
        table[key] = value
    return table


def _from_text(field: Any, text: str) -> object:
    """Text that is not of the field's type is left as it is, to be refused with its name."""
    if field.type == Field.TYPE_BOOL:
        return {"true": True, "1": True, "false": False, "0": False}.get(text.lower(), text)
    if field.type in (Field.TYPE_STRING, Field.TYPE_ENUM):
        return text
    try:
        return float(text) if field.type == Field.TYPE_DOUBLE else int(text)
    except ValueError:
        return text


def _create_request(given: Mapping[str, Any]) -> pb.CreateSessionRequest:
    check_keys(given, ("name", *definitions.KEYS, "replace_fingerprint"), "the session")
    rest = dict(given)
    name, replace = rest.pop("name", None), rest.pop("replace_fingerprint", None)
    if name is None:
        raise InvalidInput('the session needs a name, such as "name": "wing"')
    return pb.CreateSessionRequest(
        session=as_text(name, "name"),
        definition=definitions.to_definition(rest),
        replace_fingerprint=replace is not None and as_flag(replace, "replace_fingerprint"),
    )


def _fill(message: Any, given: object, where: str) -> None:
    """Set the message's fields from a JSON object, in which null counts as left out."""
    fields = fields_of(message.DESCRIPTOR)
    example = f'{{"{next(iter(fields), "")}": ...}}'
    table = as_mapping(given, where, example)
    check_keys(table, fields, where or "the body")
    if isinstance(message, pb.AskRequest):
        message.lease_seconds = 0  # a script that waits for its simulator cannot renew a lease
    for name, value in table.items():
        field, what = fields[name], f"{where}.{name}" if where else name
        if value is None:
            continue
        if is_map(field):
            _fill_map(getattr(message, name), field, value, what)
        elif field.is_repeated:
            _fill_list(getattr(message, name), field, value, what)
        elif field.message_type:
            _fill(getattr(message, name), value, what)
        elif field.containing_oneof and len(field.containing_oneof.fields) > 1:
            _set_alternative(message, field, _scalar(field, value, what), where or "the body")
        else:
            setattr(message, name, _scalar(field, value, what))


def _fill_map(entries: Any, field: Any, given: object, what: str) -> None:
    holds_scalars = field.message_type.fields_by_name["value"].message_type is not None
    for key, value in as_mapping(given, what, '{"x": 1.5}').items():
        name = as_text(key, "a name")
        if holds_scalars:
            set_scalar(entries[name], value, f"{what}.{name}")
        else:  # JavaScript and MATLAB write NaN as null
            entries[name] = float("nan") if value is None else as_number(value, f"{what}.{name}")


def _fill_list(items: Any, field: Any, given: object, what: str) -> None:
    for index, item in enumerate(as_list(given, what)):
        if field.message_type:
            _fill(items.add(), item, f"{what}[{index}]")
        elif item is None and field.type == Field.TYPE_DOUBLE:
            items.append(float("nan"))  # as in a map
        else:
            items.append(_scalar(field, item, f"{what}[{index}]"))


def _set_alternative(message: Any, field: Any, value: object, where: str) -> None:
    """Protobuf would keep the last of two. An empty text or false gives way to the other."""
    other = message.WhichOneof(field.containing_oneof.name)
    if other is None or _is_blank(getattr(message, other)):
        setattr(message, field.name, value)
    elif not _is_blank(value):
        raise InvalidInput(f"{where} has both {other} and {field.name}; give one of them")


def _is_blank(value: object) -> bool:
    return value == "" or value is False


def _scalar(field: Any, value: object, what: str) -> object:
    match field.type:
        case Field.TYPE_STRING:
            return as_text(value, what)
        case Field.TYPE_BOOL:
            return as_flag(value, what)
        case Field.TYPE_DOUBLE:
            return as_number(value, what)
        case Field.TYPE_INT32:
            return as_whole(value, what, 2**31)
        case Field.TYPE_ENUM:  # outside a definition, the only enum is a trial's state
            if as_text(value, what) not in STATES:
                raise InvalidInput(f"{what} cannot be {shown(value)}. {suggest(value, STATES)}")
            return STATES[str(value)]
        case _:
            return as_whole(value, what)
