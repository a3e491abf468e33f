"""The web application: which path leads where, and how an error is told."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp

from manypeaks_proto.errors import Error
from manypeaks_proto.values import shown
from manypeaks_server.api.access import Access
from manypeaks_server.api.http import openapi, routes
from manypeaks_server.api.http.endpoints import Api
from manypeaks_server.api.http.origin_guard import Guard, error_reply
from manypeaks_server.api.metrics import CONTENT_TYPE, Metrics

_DASHBOARD = Path(__file__).parent / "dashboard"
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css"}  # Windows' registry can be wrong


def make_app(
    api: Api, access: Access, host: str, metrics: Metrics | None, trouble: Callable[[], str]
) -> ASGIApp:
    by_path: dict[str, dict[str, routes.Route]] = {}
    for route in routes.ROUTES:
        by_path.setdefault(route.path, {})[route.method] = route
    app = Starlette(
        routes=[
            *(Route(path, partial(api.call, by), methods=list(by)) for path, by in by_path.items()),
            Route(routes.CSV, api.download),
            Route(routes.FRONT_CSV, api.download_front),
            Route("/openapi.json", lambda _: JSONResponse(openapi.description())),
            Route("/health", partial(_send_health, trouble)),
            *([Route("/metrics", partial(_send_metrics, metrics, access))] if metrics else []),
            *_dashboard_routes(),
        ],
        exception_handlers={
            Error: _on_error,
            RuntimeError: _on_no_thread,
            HTTPException: _on_http_error,
        },
    )
    app.router.redirect_slashes = False
    # A foreign page has no token, so a server with tokens can go by any name.
    return Guard(app, host, any_name=access.needs_token)


# These two are coroutines so that they need no thread, and answer when there is none.
async def _send_health(trouble: Callable[[], str], _: Request) -> Response:
    if trouble():  # the cause is for the log: this page needs no token
        return JSONResponse({"status": "NOT_SERVING"}, 503)
    return JSONResponse({"status": "SERVING"})


async def _send_metrics(metrics: Metrics, access: Access, http: Request) -> Response:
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


async def _on_no_thread(_: Request, error: Exception) -> Response:
    """Starlette starts threads of its own, for files and downloads."""
    if "can't start new thread" not in str(error):
        raise error
    return error_reply(503, "UNAVAILABLE", "the server has no thread to spare; try again")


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
