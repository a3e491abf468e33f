"""The OpenAPI description, made from the routes and the protocol, so that it cannot fall behind."""

import ast
import importlib.metadata
from functools import cache
from importlib.resources import files
from itertools import pairwise
from typing import Any

from google.protobuf.descriptor import FieldDescriptor as Field

from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.calls import method_name
from manypeaks_proto.states import STATES
from manypeaks_server import limits
from manypeaks_server.api.http import routes
from manypeaks_server.api.http.replies import ASKED_FIELDS
from manypeaks_server.api.http.requests import fields_of, is_map
from manypeaks_server.api.http.schemas import SCHEMAS, Schema, json_content, nullable, reference

_TYPES: dict[int, Schema] = {
    Field.TYPE_STRING: {"type": "string"},
    Field.TYPE_BOOL: {"type": "boolean"},
    Field.TYPE_DOUBLE: {"type": "number", "format": "double"},
    Field.TYPE_INT32: {"type": "integer", "format": "int32"},
    Field.TYPE_INT64: {"type": "integer", "format": "int64"},
    Field.TYPE_ENUM: {"type": "string", "enum": list(STATES)},
}
_OWN_COMMENTS = {
    "AskRequest.lease_seconds": "The lease for these trials. 0 or left out: for ever.",
}
_SESSION = {
    "name": "session",
    "in": "path",
    "required": True,
    "description": "The session's name.",
    "schema": {"type": "string", "minLength": 1, "maxLength": limits.NAME_LENGTH},
}
_REFUSED = {"description": "The call was refused.", "content": json_content(reference("Error"))}


@cache
def description() -> Schema:
    schemas = dict(SCHEMAS)
    paths: dict[str, Schema] = {}
    for route in routes.ROUTES:
        paths.setdefault(route.path, {})[route.method.lower()] = _operation(route, schemas)
    table = {"description": "One row a trial.", "content": {"text/csv": {}}}
    paths[routes.CSV] = {
        "get": {
            "operationId": "download_trials",
            "summary": "Returns every trial as CSV.",
            "parameters": [_SESSION],
            "responses": {"200": table, "default": _REFUSED},
        }
    }
    table = {**table, "description": "One row a design."}
    paths[routes.FRONT_CSV] = {
        "get": {
            "operationId": "download_front",
            "summary": "Returns designs of the front as CSV.",
            "parameters": paths[f"{routes.SESSION}/front"]["get"]["parameters"],
            "responses": {"200": table, "default": _REFUSED},
        }
    }
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "manypeaks",
            "version": importlib.metadata.version("manypeaks"),
            "description": "Ask for points, run a simulator on them, and tell the values.",
        },
        "paths": paths,
        "security": [{}, {"token": []}],
        "components": {
            "schemas": schemas,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _operation(route: routes.Route, schemas: dict[str, Schema]) -> Schema:
    request, response = route.call.request.DESCRIPTOR, route.call.response.DESCRIPTOR
    if "session" in response.fields_by_name:
        response = pb.Session.DESCRIPTOR
    reply = json_content(_message(response, schemas, is_reply=True))
    operation: Schema = {
        "operationId": method_name(route.call.name),
        "summary": _comments()[f"OptimizerServiceStub.{route.call.name}"],
        "parameters": [_SESSION] if "{session}" in route.path else [],
        "responses": {"200": {"description": "Done.", "content": reply}, "default": _REFUSED},
    }
    if route.method == "POST":
        body = json_content(_message(request, schemas, is_reply=False))
        operation["requestBody"] = {"required": request.name in SCHEMAS, "content": body}
    else:
        operation["parameters"] += [
            {"name": name, "in": "query", "description": _comment(f), "schema": _TYPES[f.type]}
            for name, f in fields_of(request).items()
        ]
    return operation


def _message(descriptor: Any, schemas: dict[str, Schema], is_reply: bool) -> Schema:
    """Refer to a message's schema, adding it to `schemas` if it is not there yet."""
    if descriptor.name not in schemas:
        schemas[descriptor.name] = _object(descriptor, fields_of(descriptor), schemas, is_reply)
    return reference(descriptor.name)


def _object(
    descriptor: Any, fields: dict[str, Any], schemas: dict[str, Schema], is_reply: bool
) -> Schema:
    properties = {}
    for name, field in fields.items():
        schema = _field(field, schemas, is_reply)
        if field.has_presence and field.message_type not in _ALWAYS_SET:
            schema = nullable(schema)
        properties[name] = {**schema, "description": _comment(field)}
    rules = {"required": list(properties)} if is_reply else {"additionalProperties": False}
    comment = _comments()[descriptor.name]
    return {"type": "object", "description": comment, "properties": properties, **rules}


_ALWAYS_SET = pb.Definition.DESCRIPTOR, pb.Status.DESCRIPTOR


def _field(field: Any, schemas: dict[str, Schema], is_reply: bool) -> Schema:
    if is_map(field):
        value = field.message_type.fields_by_name["value"]
        return {"type": "object", "additionalProperties": _field(value, schemas, is_reply)}
    if field.containing_type is pb.AskResponse.DESCRIPTOR and field.name == "trials":
        fields = {name: field.message_type.fields_by_name[name] for name in ASKED_FIELDS}
        schemas["AskedTrial"] = _object(field.message_type, fields, schemas, is_reply)
        one = reference("AskedTrial")
    elif field.message_type:
        one = _message(field.message_type, schemas, is_reply)
    else:
        one = _TYPES[field.type]
    return {"type": "array", "items": one} if field.is_repeated else one


def _comment(field: Any) -> str:
    name = f"{field.containing_type.name}.{field.name}"
    return _OWN_COMMENTS.get(name) or _comments()[name]


@cache
def _comments() -> dict[str, str]:
    """The protocol's comments, by "Class" or "Class.member". Only its typing stubs keep them."""
    comments = {}
    for stub in "manypeaks_pb2.pyi", "manypeaks_pb2_grpc.pyi":
        module = ast.parse((files("manypeaks_proto") / stub).read_text(encoding="utf-8"))
        for kind in (node for node in module.body if isinstance(node, ast.ClassDef)):
            comments[kind.name] = ast.get_docstring(kind) or ""
            for node, following in pairwise([*kind.body, None]):
                match node, following:
                    case ast.FunctionDef(name=name) as member, _:
                        comments[f"{kind.name}.{name}"] = ast.get_docstring(member) or ""
                    case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(ast.Constant(str(text))):
                        comments[f"{kind.name}.{name}"] = text
    return {name: " ".join(text.split()) for name, text in comments.items()}
