"""The protocol's calls by name, for transports that treat them all alike."""

import re
from dataclasses import dataclass
from functools import cache
from typing import Any

from manypeaks_proto import manypeaks_pb2 as pb

_DESCRIPTOR = pb.DESCRIPTOR.services_by_name["OptimizerService"]

SERVICE: str = _DESCRIPTOR.full_name


@dataclass(frozen=True)
class Call:
    name: str
    request: Any
    response: Any


CALLS = {
    m.name: Call(m.name, getattr(pb, m.input_type.name), getattr(pb, m.output_type.name))
    for m in _DESCRIPTOR.methods
}


@cache
def method_name(call: str) -> str:
    """ListTrials gives list_trials."""
    return re.sub(r"(?<=.)([A-Z])", r"_\1", call).lower()
