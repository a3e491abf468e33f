"""The web application: the protocol's routes, the CSV download, and the dashboard's files."""

import asyncio
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any
from urllib.parse import quote

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, Response, StreamingResponse
from starlette.routing import Route
from starlette.types import ASGIApp

from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.errors import Error, InvalidInput
from manypeaks_proto.tables import csv_lines
from manypeaks_proto.values import shown
from manypeaks_server.access import Access, writes
from manypeaks_server.asks import Connected
from manypeaks_server.http import openapi, replies, requests, routes
from manypeaks_server.http.guard import Guard, error_reply
from manypeaks_server.metrics import CONTENT_TYPE, Metrics

Handle = Callable[[str, Any, Connected], Any]

BODY_BYTES = 8_000_000
"""Twice gRPC's limit on a message, as JSON is about twice as long."""

_DASHBOARD = Path(__file__).parent / "dashboard"
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css"}  # Windows' registry can be wrong


def make_app(
    handle: Handle, threads: Executor, access: Access, host: str, metrics: Metrics | None
) -> ASGIApp:
    api = _Api(handle, threads, access)
    by_path: dict[str, dict[str, routes.Route]] = {}
    for route in routes.ROUTES:
        by_path.setdefault(route.path, {})[route.method] = route
    app = Starlette(
        routes=[
            *(Route(path, partial(api.call, by), methods=list(by)) for path, by in by_path.items()),
            Route(routes.CSV, api.download),
            Route("/openapi.json", lambda _: JSONResponse(openapi.description())),
            Route("/health", lambda _: JSONResponse({"status": "SERVING"})),
            *([Route("/metrics", partial(_send_metrics, metrics, access))] if metrics else []),
            *_dashboard_routes(),
        ],
        exception_handlers={Error: _on_error, HTTPException: _on_http_error},
    )
    app.router.redirect_slashes = False
    # A foreign page has no token, so a server with tokens can go by any name.
    return Guard(app, host, any_name=access.needs_token)


class _Api:
    def __init__(self, handle: Handle, threads: Executor, access: Access) -> None:
        self._handle, self._threads, self._access = handle, threads, access

    async def call(self, by_method: dict[str, routes.Route], http: Request) -> Response:
        route = by_method["GET" if http.method == "HEAD" else http.method]
        self._access.check(http.headers.get("authorization"), writes(route.call.name))
        body = await _read_body(http) if route.method == "POST" else b""
        # After the body, all that can come from the client is the news that it has gone.
        gone = asyncio.ensure_future(http.receive()) if route.method == "POST" else None
        try:
            answer = partial(self._answer, route, http, body, lambda: not (gone and gone.done()))
            reply = await asyncio.get_running_loop().run_in_executor(self._threads, answer)
        finally:
            if gone:
                gone.cancel()
        return Response(reply, media_type="application/json")

    def download(self, http: Request) -> Response:
        self._access.check(http.headers.get("authorization"), write=False)
        name = http.path_params["session"]
        lines = iter(csv_lines(self._definition(name), partial(self._trials, name)))
        chunks = iter(lambda: "".join(islice(lines, 1_000)), "")
        first = next(chunks)  # while an error can still have its own status
        disposition = f"attachment; filename*=UTF-8''{quote(name)}.csv"
        return StreamingResponse(
            chain([first], chunks), 200, {"Content-Disposition": disposition}, "text/csv"
        )

    def _answer(
        self, route: routes.Route, http: Request, body: bytes, connected: Connected
    ) -> bytes:
        query = http.query_params.multi_items()
        if route.method != "POST":
            request = requests.from_query(route.call.request, query)
        elif query:
            raise InvalidInput(f"put {shown(query[0][0])} in the JSON body, not in the address")
        else:
            request = requests.from_body(route.call.request, body)
        if "session" in http.path_params:
            request.session = http.path_params["session"]
        names = []
        if replies.has_params(request):
            names = [variable.name for variable in self._definition(request.session).variables]
        return replies.to_json(self._handle(route.call.name, request, connected), names)

    def _definition(self, name: str) -> pb.Definition:
        response = self._handle("GetSession", pb.GetSessionRequest(session=name), lambda: True)
        definition: pb.Definition = response.session.definition
        return definition

    def _trials(self, name: str) -> Iterator[pb.Trial]:
        request = pb.ListTrialsRequest(session=name)
        while True:
            response = self._handle("ListTrials", request, lambda: True)
            yield from response.trials
            if not response.next_page_token:
                return
            request.page_token = response.next_page_token


async def _read_body(http: Request) -> bytes:
    too_large = HTTPException(413, f"a body can have {BODY_BYTES:,} bytes; send it in parts")
    if int(http.headers.get("content-length", 0)) > BODY_BYTES:
        raise too_large
    body = bytearray()
    try:
        async for chunk in http.stream():
            body += chunk
            if len(body) > BODY_BYTES:
                raise too_large
    except ClientDisconnect:
        raise HTTPException(400, "the body was cut short") from None
    return bytes(body)


def _send_metrics(metrics: Metrics, access: Access, http: Request) -> Response:
    access.check(http.headers.get("authorization"), write=False)  # it names the sessions
    return Response(metrics.render(), media_type=CONTENT_TYPE)


def _dashboard_routes() -> Iterator[Route]:
    for file in _DASHBOARD.rglob("*.*"):
        path = "/" + file.relative_to(_DASHBOARD).as_posix().removesuffix("index.html")
        yield Route(path, partial(_send_file, file))


async def _send_file(file: Path, _: Request) -> Response:
    return FileResponse(file, media_type=_MEDIA_TYPES.get(file.suffix))


async def _on_error(_: Request, error: Exception) -> Response:
    assert isinstance(error, Error)
    reply = error_reply(routes.STATUSES.get(error.code, 500), error.code, str(error))
    if reply.status_code == 401:
        reply.headers["WWW-Authenticate"] = "Bearer"
    return reply


async def _on_http_error(http: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    if error.status_code in (404, 405):
        code = "NOT_FOUND" if error.status_code == 404 else "UNIMPLEMENTED"
        message = f"there is no route {http.method} {shown(http.scope['path'])}; see /openapi.json"
    else:
        code = "RESOURCE_EXHAUSTED" if error.status_code == 413 else "INVALID_ARGUMENT"
        message = error.detail
    reply = error_reply(error.status_code, code, message)
    reply.headers.update(error.headers or {})
    return reply
