"""What every worker library does, as docs/protocol.md asks."""

import itertools
import socket

import grpc
import pytest

from manypeaks_proto import manypeaks_pb2 as pb
from tests.languages.python_worker import MODES, definition
from tests.languages.relay import relay
from tests.languages.workers import FEASIBLE, PROGRAMS
from tests.support import eventually

LIBRARIES = [language for language in PROGRAMS if language != "python"]


def test_it_creates_the_session_that_python_would(worker, address, name, observer):
    worker.start("create", address, name)
    worker.finish()
    twin = observer.create_session(f"twin of {name}", **definition())
    assert observer.session(name).definition == twin.definition


def test_points_values_and_outputs_arrive_exactly(worker, address, name, create):
    values = [0.0, 0.1 + 0.2, -1.7976931348623157e308, 1e-300, 2.0**53 + 2, -7.0]
    session, told = create(budget=len(values)), []
    worker.start("join", address, name)
    for value in values:
        trial, outputs = worker.trial(), {"stress": 0.0, "margin": value, "Δp": 1 / 3}
        worker.tell(value, outputs)
        told.append((trial.id, trial.params, value, outputs, worker.language))
    assert worker.next() == "finished"
    assert [(t.id, t.params, t.value, t.outputs, t.worker) for t in session.trials()] == told


def test_it_fits(worker, address, name, observer):
    worker.start("fit", address, name)
    for value in 0.1 + 0.2, "NaN":
        worker.trial()
        worker.tell(value)
    worker.finish()
    good, bad, *_ = observer.session(name).trials(residuals=True)
    assert (good.residuals, good.value, good.outputs) == ([-1, 0.1 + 0.2], 1.3, FEASIBLE)
    assert (bad.state, bad.residuals) == ("failed", [])
    assert "residual" in bad.failure


def test_it_trades_off_several_goals(worker, address, name, observer):
    def in_pages_of_two(call, request, forward, context):
        if call == "ListFront":
            request.page_size = 2
        return forward(request)

    with relay(address, in_pages_of_two) as relayed:
        worker.start("pareto", relayed, name)
        for step in range(11):
            worker.trial()
            worker.tell(0, {"stress": 24.0 * step, "margin": step})
        worker.trial()
        worker.tell(0, {"stress": 0.0, "margin": "NaN"})
        assert worker.next() == "finished"
    session = observer.create_session(name, **definition() | MODES["pareto"] | {"near": None})
    assert session.definition["near"] == 0.02
    assert [(t.state, t.value) for t in session.trials()[-2:]] == [("done", None), ("failed", None)]
    assert len(worker.front) == 3
    assert worker.front == [
        (d.trial_id, d.family, d.params["x"], d.outputs["stress"], d.beaten)
        for d in session.front(3, where="stress < 200")
    ]


def test_it_reads_every_page_of_optima_while_they_shift(worker, address, name, create):
    pages = {"": ([1, 2], "second"), "second": ([2, 3], "last"), "last": ([4], "")}

    def in_pages(call, request, forward, context):
        if call != "ListOptima":
            return forward(request)
        ids, token = pages[request.page_token]
        [real] = forward(pb.ListOptimaRequest(session=name)).optima
        copies = [pb.Optimum(trial_id=id, params=real.params, outputs=real.outputs) for id in ids]
        return pb.ListOptimaResponse(optima=copies, next_page_token=token)

    create(budget=1)
    with relay(address, in_pages) as relayed:
        worker.start("join", relayed, name)
        worker.finish()
    assert [id for id, *_ in worker.optima] == [1, 2, 3, 4]


def test_an_error_or_a_bad_number_fails_only_its_trial(worker, address, name, create):
    session = create(budget=6)
    orders = [
        ("fail", "no mesh at 20 °C"),
        ("fail", ""),
        ("fail", "é€😀" * 3000),
        ("value", 1, "stress", 300, "margin", 1),
        ("value", "NaN"),
        ("value", "Infinity", "stress", 1, "margin", 1),
    ]
    worker.start("join", address, name)
    for order in orders:
        worker.trial()
        worker.send(*order)
    assert worker.next() == "finished"
    trials = session.trials()
    assert [t.state for t in trials] == ["failed"] * 3 + ["done"] + ["failed"] * 2
    assert "no mesh at 20 °C" in trials[0].failure
    assert "é€😀" * 900 in trials[2].failure
    assert worker.optima == [(4, 1.0, trials[3].params["x"], 300.0, False)]


@pytest.mark.parametrize("worker", LIBRARIES, indirect=True)
def test_failures_in_a_row_end_the_run_before_the_budget_does(worker, address, name, create):
    session = create(budget=100)
    worker.start("join", address, name)
    for number in range(10):
        worker.trial()
        worker.tell(1) if number == 4 else worker.send("fail", "no licence")
    end = worker.next()
    assert end.startswith("ABORTED: 5 trials in a row") and "no licence" in end
    status = session.status()
    assert (status.done, status.failed, status.pending) == (1, 9, 0)


@pytest.mark.parametrize(
    ("order", "end"),
    [(["stop"], "stopped"), (["value", 1, "stress", 1], "'margin' is missing")],
    ids=["stopped", "refused"],
)
def test_a_run_that_ends_early_hands_its_trial_back(worker, address, name, create, order, end):
    session = create(lease=0)
    worker.start("join", address, name)
    held = worker.trial()
    worker.send(*order)
    assert end in worker.next()
    assert [trial.id for trial in session.ask()] == [held.id]


def test_refusals_keep_their_code_and_message(worker, address, name, create):
    def refusal(*job, **settings):
        worker.start(*job, **settings)
        return worker.next()

    assert refusal("create", address, name, high=-1).startswith("INVALID_ARGUMENT")
    unknown = refusal("join", address, name)
    assert unknown.startswith("NOT_FOUND") and name in unknown
    create()
    assert refusal("create", address, name, high=2).startswith("ALREADY_EXISTS")
    for wrong in ("127.0.0.1", f"http://{address}", f"{address},", "127.0.0.1:99999", ""):
        assert refusal("join", wrong, name).startswith("INVALID_ARGUMENT: an address must be")


def test_it_waits_for_a_trial_that_another_worker_holds(worker, address, name, create):
    waits = []

    def impatient(call, request, forward, context):
        if call == "Ask":
            waits.append(request.wait_seconds)
            request.wait_seconds = 0.02
        return forward(request)

    session = create(budget=1)
    [held] = session.ask()
    with relay(address, impatient) as relayed:
        worker.start("join", relayed, name)
        eventually(lambda: len(waits) > 1)
        session.release(held.id)
        assert [trial.id for trial in worker.finish()] == [held.id]
    assert min(waits) >= 1  # or it would spin


def test_it_goes_on_when_another_result_came_first(worker, address, name, create):
    session = create(budget=2)
    worker.start("join", address, name)
    held = worker.trial()
    session.release(held.id)
    session.tell(session.ask()[0].id, 7, FEASIBLE)
    worker.tell(8)
    assert len(worker.finish()) == 1
    assert session.trial(held.id).value == 7


def test_lost_replies_cost_no_trial_and_repeat_no_run(worker, address, name, create):
    calls = itertools.count()
    codes = itertools.cycle(["UNAVAILABLE", "DEADLINE_EXCEEDED", "CANCELLED", "INTERNAL"])

    def lose_every_other(call, request, forward, context):
        response = forward(request)
        if next(calls) % 2 == 0:
            code = next(codes)
            words = "Received RST_STREAM with code 2" if code == "INTERNAL" else "it was lost"
            context.abort(grpc.StatusCode[code], words)
        return response

    session = create(budget=4, lease=0)
    with relay(address, lose_every_other) as relayed:
        worker.start("join", relayed, name)
        seen = worker.finish()
    assert [trial.id for trial in seen] == [1, 2, 3, 4]
    assert [t.value for t in session.trials()] == [trial.params["x"] for trial in seen]


def test_it_gives_up_only_when_told_how_long_to_wait(worker, address, name, create, dead):
    def full_disk(call, request, forward, context):
        if call == "Tell":
            context.abort(grpc.StatusCode.UNAVAILABLE, "the disk is full")
        return forward(request)

    worker.start("join", dead, name, timeout=0.05)
    end = worker.next()
    assert end.startswith("UNAVAILABLE") and dead in end
    create()
    with relay(address, full_disk) as relayed:
        worker.start("join", relayed, name, patience=0.05)
        worker.trial()
        worker.tell(1)
        end = worker.next()
    assert end.startswith("UNAVAILABLE") and "the disk is full" in end


@pytest.mark.parametrize("host", ["localhost", "[::1]"])
def test_a_host_can_be_a_name_or_ipv6(worker, address, name, host):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("needs IPv6 on loopback")
    with relay(address, lambda _, request, forward, __: forward(request), host) as relayed:
        worker.start("create", relayed, name)
        assert len(worker.finish()) == 12


def test_it_tries_each_address(worker, address, name, create, dead):
    for budget, addresses in enumerate([f"{dead},{address}", f"{address}, {dead}"], 1):
        create(budget=budget)
        worker.start("join", addresses, name)
        assert len(worker.finish()) == 1


def test_it_follows_a_session_to_its_owner_and_stays(worker, address, name, create):
    sent_on = []

    def not_the_owner(call, request, forward, context):
        if call == "ListSessions":
            return forward(request)
        sent_on.append(call)
        context.set_trailing_metadata([("manypeaks-owner", address)])
        context.abort(grpc.StatusCode.UNAVAILABLE, "another server owns the session")

    create(budget=3)
    with relay(address, not_the_owner) as relayed:
        worker.start("join", relayed, name)
        assert len(worker.finish()) == 3
    assert sent_on == ["GetSession"]
