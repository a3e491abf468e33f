"""From a response message to plain JSON. Every field is there; one that is not set is null."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import msgspec
from google.protobuf.descriptor import FieldDescriptor as Field

from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.definitions import from_definition
from manypeaks_proto.states import STATE_NAMES
from manypeaks_proto.values import get_scalar
from manypeaks_server.api.http.requests import fields_of, is_map

Names = Sequence[str]
"""The session's variables in order. A protobuf map has none, and scripts rely on that of params."""

ASKED_FIELDS = ("id", "params", "attempt", "ticket")
"""All that there is to say of a trial that is being handed out."""


def has_params(request: Any) -> bool:
    """Whether the reply to this request needs the names of the variables."""
    if isinstance(request, pb.TellRequest):
        return request.HasField("ask")
    lists = pb.ListTrialsRequest, pb.ListOptimaRequest, pb.ListFrontRequest, pb.ListNichesRequest
    return isinstance(request, (pb.AskRequest, *lists))


def to_json(response: Any, names: Names) -> bytes:
    if isinstance(response, pb.CreateSessionResponse | pb.GetSessionResponse):
        response = response.session
    return msgspec.json.encode(_plain(response, names))


def _plain(message: Any, names: Names) -> Any:
    readers = _readers(message.DESCRIPTOR)
    return {
        name: read(getattr(message, name), names)
        if not optional or message.HasField(name)
        else None
        for name, optional, read in readers
    }


@cache
def _readers(descriptor: Any) -> list[tuple[str, bool, Callable[[Any, Names], Any]]]:
    return [(name, f.has_presence, _reader(f)) for name, f in fields_of(descriptor).items()]


def _reader(field: Any) -> Callable[[Any, Names], Any]:
    if field.name == "params":
        return _params
    if field.containing_type is pb.AskResponse.DESCRIPTOR and field.name == "trials":
        return lambda trials, names: [_asked(trial, names) for trial in trials]
    if field.name == "margins":
        return lambda margins, names: {n: _plain(margins[n], names) for n in names if n in margins}
    if field.is_repeated and field.message_type is pb.Scalar.DESCRIPTOR:
        return lambda scalars, _: list(map(get_scalar, scalars))
    if is_map(field):
        return lambda outputs, _: {name: outputs[name] for name in sorted(outputs)}
    if field.is_repeated and field.message_type:
        return lambda items, names: [_plain(item, names) for item in items]
    if field.is_repeated:
        return lambda items, _: list(items)
    if field.message_type is pb.Definition.DESCRIPTOR:
        return lambda definition, _: from_definition(definition)
    if field.message_type is pb.Scalar.DESCRIPTOR:
        return lambda scalar, _: get_scalar(scalar)
    if field.message_type:
        return _plain
    if field.type == Field.TYPE_ENUM:
        return lambda state, _: STATE_NAMES[state]
    return lambda value, _: value


def _params(params: Any, names: Names) -> dict[str, Any]:
    if len(params) != len(names) or not all(name in params for name in names):
        names = sorted(params)  # the session was deleted and made anew since the names were read
    return {name: get_scalar(params[name]) for name in names}


def _asked(trial: pb.Trial, names: Names) -> dict[str, Any]:
    fields = {name: getattr(trial, name) for name in ASKED_FIELDS}
    return fields | {"params": _params(trial.params, names)}
