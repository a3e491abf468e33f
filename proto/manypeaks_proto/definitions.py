"""A session's definition as users write it, in Python, TOML or JSON, and as a message."""

from collections.abc import Mapping
from typing import Any

from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.settings import SESSION, SETTINGS

KEYS = tuple(SETTINGS)


def to_definition(mapping: Mapping[str, Any]) -> pb.Definition:
    """Make the message. Only the shape is checked, and a key whose value is None is left out."""
    definition = pb.Definition()
    SESSION.fill(definition, mapping, "the session")
    return definition


def from_definition(definition: pb.Definition) -> dict[str, Any]:
    """Undo `to_definition`. Every key is there; a number that is not set is None."""
    return {name: setting.read(definition) for name, setting in SETTINGS.items()}


def without_resolution(variables: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """What must stay the same of the variables, as `from_definition` gives them."""
    return {
        name: {key: value for key, value in spec.items() if key != "resolution"}
        for name, spec in variables.items()
    }


def completed(given: pb.Definition) -> pb.Definition:
    """Check each setting on its own, and return a copy with the defaults filled in."""
    definition = pb.Definition()
    definition.CopyFrom(given)
    for name, setting in SETTINGS.items():
        setting.check(given, name)
        if setting.default is not None and not setting.is_given(given):
            setting.write(definition, setting.default, name)
    return definition
