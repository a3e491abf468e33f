"""Margins: what a user asks for, and what a message holds."""

from manypeaks.answers import Margin
from manypeaks.results import Margins, Optimum
from manypeaks_proto import fields
from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.values import as_number, as_whole, get_scalar


def checked(worse_by: object, count: object) -> tuple[float | None, int]:
    if (whole := as_whole(count, "count", 2**31)) < 1:
        raise InvalidInput(f"count must be 1 or more; got {whole}")
    return None if worse_by is None else as_number(worse_by, "worse_by"), whole


def margins(message: pb.Optimum, optimum: Optimum) -> Margins:
    variables = {n: _margin(message.margins[n]) for n in optimum.params if n in message.margins}
    return Margins(optimum, message.worse_by, variables, list(message.held_by))


def _margin(message: pb.Margin) -> Margin:
    margin = Margin(**fields.of_message(message, Margin))
    margin.choices = list(map(get_scalar, message.choices))
    return margin
