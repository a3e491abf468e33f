"""A session's definition as users write it, in Python, TOML or JSON, and as a message.

Only the shape is checked here. Whether the values make sense is the server's to say.
"""

import math
from collections.abc import Mapping
from typing import Any

from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.suggestions import suggest
from manypeaks_proto.values import (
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

KEYS = (
    "variables",
    "goal",
    "budget",
    "seed",
    "algorithm",
    "options",
    "lease",
    "constraints",
    "noise",
    "guesses",
    "stop",
    "fingerprint",
)

_GOALS = {"minimize": pb.GOAL_MINIMIZE, "maximize": pb.GOAL_MAXIMIZE}
_SCALES = {"linear": pb.SCALE_LINEAR, "log": pb.SCALE_LOG}
_VARIABLE_NUMBERS = ("low", "high", "step", "resolution")

__all__ = ["KEYS", "check_keys", "from_definition", "to_definition"]


def to_definition(mapping: Mapping[str, Any]) -> pb.Definition:
    """Make the message. A key whose value is None counts as left out."""
    check_keys(mapping, KEYS, "the session")
    given = {key: value for key, value in mapping.items() if value is not None}
    definition = pb.Definition(
        goal=_GOALS[_one_of(given.get("goal", "minimize"), _GOALS, "goal")],
        algorithm=as_text(given.get("algorithm", ""), "algorithm"),
        fingerprint=as_text(given.get("fingerprint", ""), "fingerprint"),
    )
    for name, spec in as_mapping(given.get("variables", {}), "variables", "{x = [-5, 5]}").items():
        definition.variables.append(_variable(as_text(name, "a variable's name"), spec))
    limits = as_mapping(given.get("constraints", {}), "constraints", "{stress = {high = 250}}")
    for name, spec in limits.items():
        definition.constraints.append(_constraint(as_text(name, "a constraint's name"), spec))
    options = as_mapping(given.get("options", {}), "options", "{population = 50}")
    set_scalars(definition.options, {k: v for k, v in options.items() if v is not None})
    for guess in as_list(given.get("guesses", []), "guesses"):
        set_scalars(definition.guesses.add().params, as_mapping(guess, "a guess", "{x = 1.5}"))
    if "budget" in given:
        definition.budget = as_whole(given["budget"], "budget")
    if "seed" in given:
        definition.seed = as_whole(given["seed"], "seed")
    if "lease" in given:
        definition.lease_seconds = as_number(given["lease"], "lease")
    if "noise" in given:
        if not isinstance(given["noise"], bool):
            raise InvalidInput(f"noise must be true or false; got {shown(given['noise'])}")
        definition.noise = given["noise"]
    if "stop" in given:
        definition.stop.CopyFrom(_stop_rules(given["stop"]))
    return definition


def from_definition(definition: pb.Definition) -> dict[str, Any]:
    """Undo `to_definition`. Every key is there; what is not set is None."""

    def optional(field: Any) -> Any:
        return getattr(definition, field) if definition.HasField(field) else None

    return {
        "variables": {variable.name: _spec(variable) for variable in definition.variables},
        "goal": "maximize" if definition.goal == pb.GOAL_MAXIMIZE else "minimize",
        "budget": optional("budget"),
        "seed": optional("seed"),
        "algorithm": definition.algorithm or "auto",
        "options": get_scalars(definition.options),
        "lease": optional("lease_seconds"),
        "constraints": {c.name: _set_fields(c, "low", "high") for c in definition.constraints},
        "noise": definition.noise,
        "guesses": [get_scalars(guess.params) for guess in definition.guesses],
        "stop": _set_fields(definition.stop, "target", "seconds", "optima"),
        "fingerprint": definition.fingerprint,
    }


def _one_of(value: object, known: Mapping[str, object], what: str) -> str:
    if not isinstance(value, str) or value not in known:
        raise InvalidInput(f"{what} cannot be {shown(value)}. {suggest(value, known)}")
    return value


def _table(spec: object, keys: tuple[str, ...], where: str) -> dict[str, Any]:
    """Read a table, or a [low, high] pair that stands for one."""
    if not isinstance(spec, Mapping):
        is_list = not isinstance(spec, str | bytes | set) and hasattr(spec, "__len__")
        pair = as_list(spec, where) if is_list else []
        if len(pair) != 2:
            raise InvalidInput(
                f"{where} must be [low, high] or a table with the keys {', '.join(keys)}; "
                f"got {shown(spec)}"
            )
        spec = {"low": pair[0], "high": pair[1]}
    check_keys(spec, keys, where)
    return {key: value for key, value in spec.items() if value is not None}


def _variable(name: str, spec: object) -> pb.Variable:
    where = f"variable '{name}'"
    if isinstance(spec, list | tuple) and spec and all(isinstance(each, str) for each in spec):
        raise InvalidInput(
            f"{where} must be two numbers, [low, high], or a table such as "
            f"{{choices = {shown(list(spec))}}}"
        )
    table = _table(spec, (*_VARIABLE_NUMBERS, "scale", "choices"), where)
    variable = pb.Variable(name=name)
    for key in _VARIABLE_NUMBERS:
        if key in table:
            setattr(variable, key, as_number(table[key], f"{key} of {where}"))
    if "scale" in table:
        variable.scale = _SCALES[_one_of(table["scale"], _SCALES, f"scale of {where}")]
    for choice in as_list(table.get("choices", []), f"choices of {where}"):
        set_scalar(variable.choices.add(), choice, f"a choice of {where}")
    return variable


def _constraint(name: str, spec: object) -> pb.Constraint:
    where = f"constraint '{name}'"
    constraint = pb.Constraint(name=name)
    for key, bound in _table(spec, ("low", "high"), where).items():
        number = as_number(bound, f"{key} of {where}")
        if number != (-math.inf if key == "low" else math.inf):  # which is no bound
            setattr(constraint, key, number)
    return constraint


def _stop_rules(spec: object) -> pb.StopRules:
    table = as_mapping(spec, "stop", "{target = 0.001}")
    check_keys(table, ("target", "seconds", "optima"), "stop")
    rules = pb.StopRules()
    for key, value in table.items():
        if value is not None and key == "optima":
            rules.optima = as_whole(value, "stop.optima", 2**31)
        elif value is not None:
            setattr(rules, key, as_number(value, f"stop.{key}"))
    return rules


def _spec(variable: pb.Variable) -> dict[str, Any]:
    spec = _set_fields(variable, *_VARIABLE_NUMBERS)
    if variable.scale == pb.SCALE_LOG:
        spec["scale"] = "log"
    if variable.choices:
        spec["choices"] = [get_scalar(choice) for choice in variable.choices]
    return spec


def _set_fields(message: Any, *fields: str) -> dict[str, Any]:
    return {field: getattr(message, field) for field in fields if message.HasField(field)}
