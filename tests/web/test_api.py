"""The protocol over HTTP with JSON."""

import codecs
import csv
import io
import json
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from manypeaks_proto.calls import CALLS
from manypeaks_server.api.http.endpoints import BODY_BYTES
from manypeaks_server.api.http.routes import ROUTES
from tests.support import cli, eventually
from tests.web.helpers import LINE, S, Web, serve


def test_every_call_of_the_protocol_has_a_route():
    assert sorted(route.call.name for route in ROUTES) == sorted(CALLS)


def test_create_ask_tell_and_optima(web):
    web.post("/v1/sessions", {"name": "s", "variables": {"x": [-5, 5]}, "budget": 1})
    asked = web.post(f"{S}/ask", {"count": 1})
    [trial] = asked["trials"]
    assert (trial["id"], asked["finished"]) == (1, False)
    assert -5 <= trial["params"]["x"] <= 5
    assert web.post(f"{S}/ask", {}) == {"trials": [], "finished": False, "lease_seconds": 0}
    web.post(f"{S}/tell", {"results": [{"id": 1, "value": 0.09}]})
    assert web.post(f"{S}/ask", {})["finished"]
    [optimum] = web.get(f"{S}/optima")["optima"]
    assert (optimum["params"], optimum["value"]) == (trial["params"], 0.09)
    assert optimum["converged"] is False


def test_params_keep_their_order_and_types_and_match_grpc(web, python):
    variables = {
        "z": {"low": 1e-19, "high": 1e-14, "scale": "log"},
        "teeth": {"low": 12, "high": 60, "step": 1},
        "alloy": {"choices": ["stål", "brass"]},
    }
    web.post("/v1/sessions", {**LINE, "variables": variables})
    trials = web.post(f"{S}/ask", {"count": 5})["trials"]
    twin = python.create_session("twin", variables, budget=100, algorithm="random", seed=1)
    assert [trial["params"] for trial in trials] == [trial.params for trial in twin.ask(5)]
    kinds = [(name, type(value)) for name, value in trials[0]["params"].items()]
    assert kinds == [("z", float), ("teeth", int), ("alloy", str)]


def test_an_ask_has_no_lease_unless_it_names_one(web):
    web.post("/v1/sessions", {**LINE, "lease": 0.01})
    web.post(f"{S}/ask", {})
    web.post(f"{S}/tell", {"ask": {"lease_seconds": None}})
    web.post(f"{S}/ask", {"lease_seconds": 0.05})
    eventually(lambda: len(web.get(f"{S}/progress")["leases"]) == 2)
    assert web.post(f"{S}/renew", {"ids": [1, 2, 3]}) == {"lost": [3]}
    assert web.post(f"{S}/release", {"trials": [{"id": 1}]}) == {"released": 1}
    again = web.post(f"{S}/ask", {"count": 2})["trials"]
    assert sorted((trial["id"], trial["attempt"]) for trial in again) == [(1, 2), (3, 2)]


def test_calls_can_be_repeated(web):
    assert web.post("/v1/sessions", LINE) == web.post("/v1/sessions", LINE)
    assert web.post(f"{S}/ask", {"request_id": "a"}) == web.post(f"{S}/ask", {"request_id": "a"})
    for value, status in (1.5, 200), (1.5, 200), (2.5, 409):
        told = web.send("POST", f"{S}/tell", {"results": [{"id": 1, "value": value}]})
        assert told.status == status
    other = web.send("POST", "/v1/sessions", {**LINE, "goal": "maximize"})
    assert (other.status, "goal" in other.message) == (409, True)


def test_amending_and_listing(web):
    described = web.post("/v1/sessions", {**LINE, "budget": 2})
    assert web.post("/v1/sessions", {"name": "s", **described["definition"]}) == described
    web.post(f"{S}/ask", {"count": 2})
    results = [{"id": 1, "value": 3, "outputs": {"mass": 2}}, {"id": 2, "failure": "no mesh"}]
    web.post(f"{S}/tell", {"results": results})
    assert [t["failure"] for t in web.get(f"{S}/trials?state=failed")["trials"]] == ["no mesh"]
    assert web.post(f"{S}/retry", {}) == {"reopened": 1}
    web.post(f"{S}/correct", {"results": [{"id": 1, "value": 4}]})
    assert web.post(f"{S}/import", {"runs": [{"params": {"x": 1}, "value": 9}]}) == {"imported": 1}
    assert web.post(f"{S}/budget", {"endless": True})["status"]["budget"] is None

    first = web.get(f"{S}/trials?page_size=2")
    rest = web.get(f"{S}/trials?page_token={first['next_page_token']}")
    trials = [(t["state"], t["value"], t["outputs"]) for t in first["trials"] + rest["trials"]]
    assert trials == [("done", 4, {"mass": 2}), ("pending", None, {}), ("done", 9, {})]
    assert web.get(f"{S}/optima?within=0")["optima"][0]["value"] == 4
    assert web.get(f"{S}/progress")["milestones"][-1]["best"] == 4
    assert "dsde" in [algorithm["name"] for algorithm in web.get("/v1/algorithms")["algorithms"]]
    assert [session["name"] for session in web.get("/v1/sessions")["sessions"]] == ["s"]
    assert web.send("DELETE", S).status == 200
    assert web.send("GET", S).status == 404


@pytest.fixture(scope="module")
def shared():
    with serve() as server:
        web = Web(server.url)
        web.post("/v1/sessions", {**LINE, "budget": None})
        web.post(f"{S}/ask", {})
        yield web


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("/v1/sessions", {"variables": {"x": [0, 1]}}, 400, "needs a name"),
        ("/v1/sessions", {**LINE, "budgit": 3}, 400, "Did you mean 'budget'"),
        ("/v1/sessions", {**LINE, "name": "t", "variables": {"x": [2, 1]}}, 400, "'x'"),
        (f"{S}/ask", b"{count: 1}", 400, "not JSON"),
        (f"{S}/ask", b"\xff", 400, "not JSON"),
        (f"{S}/ask", b"[" * 10_000, 400, "not JSON"),
        (f"{S}/ask", [1], 400, "must be a table"),
        (f"{S}/ask", {"count": "2"}, 400, "count must be a whole number"),
        (f"{S}/ask", {"count": 10**6}, 429, "the limit is"),
        (f"{S}/ask?count=2", {}, 400, "in the JSON body"),
        (f"{S}/tell", {"results": [{"id": 1}]}, 400, "value"),
        (f"{S}/tell", {"results": [{"id": 1, "value": None}]}, 400, "value"),
        (f"{S}/tell", {"results": [{"id": 1, "value": True}]}, 400, "results[0].value"),
        (f"{S}/tell", {"results": [{"id": 1, "value": 10**400}]}, 400, "results[0].value"),
        (f"{S}/tell", {"results": [{"id": 1, "value": 1, "failure": "a"}]}, 400, "both"),
        (f"{S}/tell", b'{"results": [{"id": 1, "value": 1, "value": 2}]}', 400, "twice"),
        (
            f"{S}/tell",
            {"results": [{"id": 1, "value": 1}, {"id": 10**9, "value": 1}]},
            404,
            "trial",
        ),
        (f"{S}/trials?state=faild", None, 400, "Did you mean 'failed'"),
        (f"{S}/optima?within=nan", None, 400, "within"),
        (f"{S}/ask", None, 405, "/openapi.json"),
        ("/v1/sessions/absent/trials.csv", None, 404, "no session 'absent'"),
        ("/v2", None, 404, "/openapi.json"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_wrong_call_is_refused_with_its_cause(shared, path, body, status, words):
    reply = shared.send("GET" if body is None else "POST", path, body)
    assert (reply.status, words in reply.message) == (status, True), reply.message
    assert shared.get(f"{S}/trials?page_size=1")["trials"][0]["state"] == "pending"


def test_a_body_past_the_limit_is_refused_before_it_is_read(shared):
    reply = shared.send("POST", f"{S}/tell", b"", {"Content-Length": str(BODY_BYTES + 1)})
    assert (reply.status, "in parts" in reply.message) == (413, True)


@pytest.mark.parametrize("body", [b"", codecs.BOM_UTF8 + b"{}", "{}".encode("utf-16")])
def test_bodies_as_real_clients_send_them(shared, body):
    assert len(shared.post(f"{S}/ask", body)["trials"]) == 1


@settings(max_examples=25)
@given(st.floats())
def test_a_value_comes_back_exactly_and_a_bad_one_fails_the_trial(shared, value):
    [trial] = shared.post(f"{S}/ask", {})["trials"]
    shared.post(f"{S}/tell", {"results": [{"id": trial["id"], "value": value}]})
    [stored] = shared.get(f"{S}/trials?newest_first=true&page_size=1")["trials"]
    expected = ("done", value) if value - value == 0 else ("failed", None)
    assert (stored["state"], stored["value"]) == expected


def test_csv_of_a_session_with_an_awkward_name(web):
    name = 'wing "2" #?%2F ü'
    path = f"/v1/sessions/{quote(name)}"
    web.post("/v1/sessions", {**LINE, "name": name})
    [trial] = web.post(f"{path}/ask", {})["trials"]
    web.post(f"{path}/tell", {"results": [{"id": 1, "failure": "=1+1"}]})
    reply = web.send("GET", f"{path}/trials.csv")
    [row] = csv.DictReader(io.StringIO(reply.body.decode()))
    assert (float(row["x"]), row["failure"]) == (trial["params"]["x"], "'=1+1")
    assert reply.headers.get_filename() == f"{name}.csv"


def test_a_waiting_ask_whose_caller_has_gone_takes_no_trial(web, running):
    web.post("/v1/sessions", {**LINE, "budget": 1})
    web.post(f"{S}/ask", {})
    gone, headers = web.connection(), {"Content-Type": "application/json"}
    gone.request("POST", f"{S}/ask", json.dumps({"wait_seconds": 60}), headers)
    eventually(lambda: running.service.waiting_asks == 1)
    gone.close()
    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(web.post, f"{S}/ask", {"wait_seconds": 60})
        eventually(lambda: running.service.waiting_asks == 2)
        web.post(f"{S}/release", {"all": True})
        assert [trial["id"] for trial in waiting.result()["trials"]] == [1]


def test_stopping_answers_a_waiting_ask(web, running):
    web.post("/v1/sessions", {**LINE, "budget": 1})
    web.post(f"{S}/ask", {})
    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(web.post, f"{S}/ask", {"wait_seconds": 60})
        eventually(lambda: running.service.waiting_asks)
        running.stop()
        assert waiting.result()["trials"] == []


def test_a_port_in_use_is_refused(web, tmp_path):
    arguments = "--data", tmp_path, "--listen", "127.0.0.1:0"
    done = cli("serve", *arguments, "--http", web.url.removeprefix("http://"), status=1)
    assert "address already in use" in done.stderr


def test_a_precision_can_be_changed_and_a_deletion_can_name_its_session(web):
    assert web.post("/v1/sessions", LINE)["definition"]["precision"] == 0
    web.post("/v1/sessions", {**LINE, "precision": 0.5})
    assert web.send("DELETE", f"{S}?session_uid=another").status == 200
    session = web.get(S)
    assert session["definition"]["precision"] == 0.5
    web.send("DELETE", f"{S}?session_uid={session['uid']}")
    assert web.send("GET", S).status == 404


def test_rules_on_the_inputs(web):
    definition = {"variables": {"a": [0, 1], "b": [0, 1]}, "require": ["a + 0.9 <= b"]}
    web.post("/v1/sessions", {"name": "s", **definition})
    trials = web.post(f"{S}/ask", {"count": 10})["trials"]
    assert [t["params"]["a"] + 0.9 <= t["params"]["b"] for t in trials] == [True] * 10
