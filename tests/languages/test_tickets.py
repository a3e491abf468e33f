"""No library's result reaches another session or point than the one that it is for."""

from tests.languages.relay import relay
from tests.support import eventually


def test_it_stops_when_its_session_is_created_anew(worker, address, name, create, observer):
    create(budget=2)
    worker.start("join", address, name)
    worker.trial()
    observer.delete_session(name)
    session = create(budget=2)
    session.ask()
    worker.tell(7)
    end = worker.next()
    assert str(end).startswith("NOT_FOUND") and "another has its name" in end
    assert [trial.state for trial in session.trials()] == ["pending"]
    assert session.release() == 1  # so the old worker did not hand it back


def test_it_sends_the_ticket_with_a_renewal_and_a_release(worker, address, name, create):
    tickets = {}

    def note(call, request, forward, context):
        response = forward(request)
        if call == "Ask":
            tickets[call] = [response.trials[0].ticket]
        elif call == "Renew":
            tickets[call] = list(request.tickets)
        elif call == "Release":
            tickets[call] = [request.trials[0].ticket]
        return response

    create(lease=0.6)
    with relay(address, note) as relayed:
        worker.start("join", relayed, name)
        worker.trial()
        eventually(lambda: "Renew" in tickets)
        worker.send("stop")
        assert worker.next() == "stopped"
    assert tickets["Ask"] == tickets["Renew"] == tickets["Release"] != [""]


def test_it_goes_on_when_one_trial_is_gone(worker, address, name, create):
    def as_before_a_restore(call, request, forward, context):
        response = forward(request)
        if call == "Ask" and response.trials and response.trials[0].attempt == 1:
            response.trials[0].ticket = "of another point"
            session.release()
        return response

    session = create(budget=1)
    with relay(address, as_before_a_restore) as relayed:
        worker.start("join", relayed, name)
        worker.trial()
        worker.tell(7)
        [again] = worker.finish()
    assert session.trial(1).value == again.params["x"]
