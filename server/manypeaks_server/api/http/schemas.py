"""JSON Schemas of what HTTP writes otherwise than the protocol: definitions, scalars and errors."""

from typing import Any

from manypeaks_algorithms import registry
from manypeaks_server import limits

Schema = dict[str, Any]


def reference(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def nullable(schema: Schema) -> Schema:
    return {"anyOf": [schema, {"type": "null"}]}


def json_content(schema: Schema) -> Schema:
    return {"application/json": {"schema": schema}}


def _table(properties: Schema, **more: Any) -> Schema:
    return {"type": "object", "properties": properties, "additionalProperties": False, **more}


def _by_name(schema: Schema, **more: Any) -> Schema:
    return {"type": "object", "additionalProperties": schema, **more}


def _number(description: str, **more: Any) -> Schema:
    return {"type": "number", "description": description, **more}


_PAIR = {
    "type": "array",
    "description": "[low, high]",
    "items": {"type": "number"},
    "minItems": 2,
    "maxItems": 2,
}
_RANGE = _table(
    {
        "low": _number("The least value."),
        "high": _number("The greatest value. Equal to low, it fixes the variable."),
        "scale": {"enum": ["linear", "log"]},
        "step": _number("Only low, low + step and so on are used.", exclusiveMinimum=0),
        "resolution": _number("Optima this close are reported as one.", minimum=0),
    },
    required=["low", "high"],
)
_CHOICES = _table(
    {"choices": {"type": "array", "items": reference("Scalar"), "minItems": 1}},
    required=["choices"],
)
_BOUNDS = _table(
    {"low": _number("The least feasible value."), "high": _number("The greatest feasible value.")},
    minProperties=1,
)
_STOP = {
    "target": _number("Finish when a feasible value is this good."),
    "seconds": _number("Finish after this long.", minimum=0),
    "optima": {"type": "integer", "minimum": 1, "description": "Finish at this many converged."},
}
_DEFINITION = {
    "variables": _by_name({"anyOf": [_PAIR, _RANGE, _CHOICES]}, minProperties=1),
    "goal": {"enum": ["minimize", "maximize"], "default": "minimize"},
    "budget": {
        "type": ["integer", "null"],
        "minimum": 1,
        "description": "How many trials to hand out. Null: no end.",
    },
    "seed": {"type": "integer", "minimum": 0, "description": "Left out: the server draws one."},
    "algorithm": {"type": "string", "default": "auto", "examples": list(registry.ALGORITHMS)},
    "options": _by_name(reference("Scalar"), description="The algorithm's options."),
    "lease": _number("The lease of gRPC workers, in seconds. 0: for ever.", minimum=0, default=60),
    "constraints": _by_name({"anyOf": [_PAIR, _BOUNDS]}, description="Bounds on named outputs."),
    "noise": {"type": "boolean", "description": "Repeat promising points and report their means."},
    "guesses": {
        "type": "array",
        "items": _by_name(reference("Scalar")),
        "description": "Params to hand out first.",
    },
    "stop": _table(_STOP, description="Reasons to finish early."),
    "fingerprint": {"type": "string", "description": "Any text that identifies the simulator."},
}
_TEXT = {"type": "string"}

SCHEMAS: dict[str, Schema] = {
    "Scalar": {"type": ["number", "string", "boolean"]},
    "Definition": _table(_DEFINITION, required=list(_DEFINITION)),
    "CreateSessionRequest": _table(
        {
            "name": {"type": "string", "minLength": 1, "maxLength": limits.NAME_LENGTH},
            **_DEFINITION,
            "replace_fingerprint": {
                "type": "boolean",
                "description": "Store this fingerprint even if it differs from the stored one.",
            },
        },
        required=["name", "variables"],
        examples=[{"name": "s", "variables": {"x": [-5, 5]}, "budget": 100}],
    ),
    "Error": _table(
        {"error": _table({"code": _TEXT, "message": _TEXT}, required=["code", "message"])},
        required=["error"],
    ),
}
