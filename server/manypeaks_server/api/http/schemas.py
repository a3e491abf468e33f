"""JSON Schemas of what HTTP writes otherwise than the protocol: definitions, scalars and errors."""

from typing import Any

from manypeaks_proto.kinds import SCALAR, closed
from manypeaks_proto.settings import SETTINGS
from manypeaks_server import limits

Schema = dict[str, Any]


def reference(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def nullable(schema: Schema) -> Schema:
    return {"anyOf": [schema, {"type": "null"}]}


def json_content(schema: Schema) -> Schema:
    return {"application/json": {"schema": schema}}


_DEFINITION = {name: setting.schema() for name, setting in SETTINGS.items()}
_TEXT = {"type": "string"}

SCHEMAS: dict[str, Schema] = {
    "Scalar": SCALAR,
    "Definition": closed(_DEFINITION, required=list(_DEFINITION)),
    "CreateSessionRequest": closed(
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
    "Error": closed(
        {"error": closed({"code": _TEXT, "message": _TEXT}, required=["code", "message"])},
        required=["error"],
    ),
}
