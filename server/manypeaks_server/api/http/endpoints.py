"""Answering the protocol's routes, and the CSV downloads."""

import asyncio
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from functools import partial
from itertools import chain
from typing import Any
from urllib.parse import quote

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response, StreamingResponse

from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.errors import InvalidInput, NotOwner
from manypeaks_proto.tables import csv_lines, front_csv_lines
from manypeaks_proto.values import shown
from manypeaks_server.api.access import Access, writes
from manypeaks_server.api.asks import Connected
from manypeaks_server.api.http import replies, requests, routes
from manypeaks_server.api.http.forwarding import Owners

Handle = Callable[[str, Any, Connected], Any]

BODY_BYTES = 8_000_000
"""Twice gRPC's limit on a message, as JSON is about twice as long."""
_CHUNK_SIZE = 200_000


class Api:
    def __init__(self, handle: Handle, access: Access, threads: Executor) -> None:
        self._handle, self._access, self._threads = handle, access, threads
        self._owners = Owners(access.tls)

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
        lines = csv_lines(self._definition(http), partial(self._trials, http))
        return _attachment(http.path_params["session"], lines)

    def download_front(self, http: Request) -> Response:
        self._access.check(http.headers.get("authorization"), write=False)
        request = requests.from_query(pb.ListFrontRequest, http.query_params.multi_items())
        request.session = name = http.path_params["session"]
        designs = list(self._pages(http, "ListFront", request, "designs"))
        return _attachment(f"{name}-front", front_csv_lines(self._definition(http), designs))

    def close(self) -> None:
        self._owners.close()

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
        variables = self._definition(http).variables if replies.has_params(request) else []
        response = self._make(http, route.call.name, request, connected)
        return replies.to_json(response, [variable.name for variable in variables])

    def _make(
        self, http: Request, call: str, request: Any, connected: Connected = lambda: True
    ) -> Any:
        try:
            return self._handle(call, request, connected)
        except NotOwner as moved:
            if not moved.owner:
                raise
            token = http.headers.get("authorization") if self._access.needs_token else None
            return self._owners.call(moved.owner, call, request, token, connected)

    def _definition(self, http: Request) -> pb.Definition:
        request = pb.GetSessionRequest(session=http.path_params["session"])
        definition: pb.Definition = self._make(http, "GetSession", request).session.definition
        return definition

    def _trials(self, http: Request) -> Iterator[pb.Trial]:
        request = pb.ListTrialsRequest(session=http.path_params["session"], residuals=True)
        return self._pages(http, "ListTrials", request, "trials")

    def _pages(self, http: Request, call: str, request: Any, field: str) -> Iterator[Any]:
        while True:
            response = self._make(http, call, request)
            yield from getattr(response, field)
            if not response.next_page_token:
                return
            request.page_token = response.next_page_token


def _attachment(name: str, lines: Iterator[str]) -> Response:
    chunks = iter(partial(_chunk, lines), "")
    first = next(chunks)  # while an error can still have its own status
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name)}.csv"}
    return StreamingResponse(chain([first], chunks), 200, headers, "text/csv")


def _chunk(lines: Iterator[str]) -> str:
    """The next lines, up to a size: that of a fit's row has hardly a limit."""
    chunk, size = [], 0
    while size < _CHUNK_SIZE and (line := next(lines, "")):
        chunk.append(line)
        size += len(line)
    return "".join(chunk)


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
