"""Who gets in over HTTP: tokens, TLS, and pages of other origins."""

import ssl
from http.client import HTTPException

import pytest

from manypeaks_server.api.access import Access
from manypeaks_server.api.http.routes import CSV, ROUTES
from tests.operation.postgres import Postgres
from tests.operation.test_access import certificate
from tests.web.helpers import LINE, READ, WRITE, S, Web, serve

BODIES = {"/v1/sessions": LINE, f"{S}/budget": {"budget": 200}}
EVERY_ROUTE = [
    (method, path.format(session="s") + "?minimize=g" * path.endswith("/front"))
    for method, path in [*((r.method, r.path) for r in ROUTES), ("GET", CSV), ("GET", "/metrics")]
]


@pytest.fixture(scope="module")
def guarded():
    with serve(access=Access([WRITE], [READ])) as server:
        yield server


@pytest.mark.parametrize(("method", "path"), EVERY_ROUTE)
def test_every_route_with_no_token_a_wrong_one_and_a_read_only_one(guarded, method, path):
    writer = Web(guarded.url, WRITE)
    before = writer.post("/v1/sessions", LINE)
    body = BODIES.get(path, {}) if method == "POST" else None
    for token in None, "a-token-of-another-server":
        reply = Web(guarded.url, token).send(method, path, body)
        assert (reply.status, reply.headers["WWW-Authenticate"]) == (401, "Bearer")
    reply = Web(guarded.url, READ).send(method, path, body)
    assert reply.status == (200 if method == "GET" else 403)
    assert writer.get(S) == before
    assert writer.send(method, path, body).status == 200


@pytest.mark.parametrize("path", ["/", "/main.js", "/openapi.json", "/health"])
def test_what_holds_no_data_needs_no_token(guarded, path):
    assert Web(guarded.url).send("GET", path).status == 200


def test_a_server_with_tokens_goes_by_any_name(guarded):
    headers = {"Host": "peaks.example", "Origin": "https://peaks.example"}
    assert Web(guarded.url, READ).send("GET", "/v1/sessions", None, headers).status == 200


def test_metrics_count_calls_over_http(web):
    web.post("/v1/sessions", LINE)
    web.post(f"{S}/ask", {"count": 3})
    lines = web.send("GET", "/metrics").body.decode().splitlines()
    assert 'manypeaks_calls_total{call="Ask",code="OK"} 1.0' in lines
    assert 'manypeaks_trials{session="s",state="pending"} 3.0' in lines


@pytest.fixture(scope="module")
def tls(tmp_path_factory):
    return certificate(tmp_path_factory.mktemp("tls"))


def test_tls(tls):
    with serve(access=Access([WRITE], tls=tls)) as server:
        assert server.url.startswith("https://")
        trusting = Web(server.url, WRITE, ssl.create_default_context(cafile=tls.certificate))
        assert trusting.post("/v1/sessions", LINE)["name"] == "s"
        assert b"<title>manypeaks" in trusting.send("GET", "/").body
        with pytest.raises(ssl.SSLCertVerificationError):
            Web(server.url, WRITE, ssl.create_default_context()).get(S)
        with pytest.raises((OSError, HTTPException)):
            Web(server.url, WRITE).get(S)


def test_any_server_of_a_shared_database_answers_for_any_session(tls):
    access, context = (
        Access([WRITE], [READ], tls),
        ssl.create_default_context(cafile=tls.certificate),
    )
    with Postgres() as database, serve(database.url, access=access) as other:
        web = Web(other.url, WRITE, context)
        with serve(database.url, access=access) as owner:
            Web(owner.url, WRITE, context).post("/v1/sessions", LINE)
            [trial] = web.post(f"{S}/ask", {})["trials"]
            web.post(f"{S}/tell", {"results": [{"id": trial["id"], "value": 1.5}]})
            assert web.send("POST", f"{S}/tell", {"results": [{"id": 1, "value": 2}]}).status == 409
            assert (
                b"1,done,1.5" in Web(other.url, READ, context).send("GET", f"{S}/trials.csv").body
            )
            assert (list(owner.service.sessions.statuses()), other.service.sessions.statuses()) == (
                ["s"],
                {},
            )


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example:7326"},
        {"Host": "127.0.0.1.rebound.example"},
        {"Host": "["},
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "iframe"},
    ],
    ids=str,
)
def test_another_origin_can_neither_read_nor_change(web, headers):
    before = web.post("/v1/sessions", LINE)
    for method, path in [*EVERY_ROUTE, ("OPTIONS", f"{S}/ask")]:
        reply = web.send(method, path, {} if method == "POST" else None, headers)
        assert (reply.status, reply.headers["Access-Control-Allow-Origin"]) == (403, None)
    assert web.get(S) == before


def test_a_body_that_a_form_could_send_is_refused(web):
    before = web.post("/v1/sessions", LINE)
    for kind in None, "text/plain", "application/x-www-form-urlencoded", "multipart/form-data":
        assert web.send("POST", f"{S}/ask", {}, {"Content-Type": kind}).status == 415
    assert web.get(S) == before


def test_a_tunnel_and_a_link_get_in(web):
    tunnel = {"Host": "localhost:9000", "Origin": "http://localhost:9000"}
    assert web.send("POST", "/v1/sessions", LINE, tunnel).status == 200
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert web.send("GET", "/", None, link).status == 200
