"""The conformance tests in which all languages work on one session at once."""

import time
from concurrent.futures import ThreadPoolExecutor

import manypeaks
from tests.languages.python_worker import definition
from tests.languages.workers import PROGRAMS
from tests.operation.postgres import Postgres
from tests.support import ServerProcess


def test_a_simulator_slower_than_the_lease_keeps_its_trial(crew, address, name, create):
    lease = 3
    session = create(budget=len(crew), lease=lease)
    held = {}
    for worker in crew:
        worker.start("join", address, name)
        held[worker.trial().id] = worker.language
    time.sleep(1.7 * lease)  # one renewal would not do
    assert [held[trial.id] for trial in session.ask(len(crew))] == []
    for worker in crew:
        worker.tell(1)
    assert [worker.next() for worker in crew] == ["finished"] * len(crew)


def test_a_restart_in_the_middle_of_a_trial_loses_nothing(crew, shared_server, name, create):
    session = create(budget=3 * len(crew))
    for worker in crew:
        worker.start("join", shared_server.address, name)
    held = [worker.trial() for worker in crew]
    shared_server.kill()
    try:
        for worker, trial in zip(crew, held, strict=True):
            worker.tell(trial.params["x"])
    finally:
        shared_server.start()
    assert_each_ran_once(session, held + finish_together(crew))


def test_they_move_to_another_server_when_the_owner_dies(crew, name):
    with (
        Postgres() as postgres,
        ServerProcess(postgres.url) as owner,
        ServerProcess(postgres.url) as other,
        manypeaks.connect(owner.address) as first,
        manypeaks.connect(other.address) as second,
    ):
        first.create_session(name, **definition() | {"budget": 3 * len(crew)})
        for worker in crew:
            worker.start("join", other.address, name)
        held = [worker.trial() for worker in crew]
        owner.kill()
        for worker, trial in zip(crew, held, strict=True):
            worker.tell(trial.params["x"])
        seen = held + finish_together(crew)
        assert_each_ran_once(second.session(name), seen)


def test_five_languages_share_one_session(hire, address, name, observer):
    crew = [hire(language) for language in PROGRAMS]
    for worker in crew:
        worker.start("create", address, name)
    held = [worker.trial() for worker in crew]
    session = observer.session(name)
    session.raise_budget(100)
    for worker, trial in zip(crew, held, strict=True):
        worker.tell(trial.params["x"])
    assert_each_ran_once(session, held + finish_together(crew))
    assert {trial.worker for trial in session.trials()} == set(PROGRAMS)
    optima = [(o.trial_id, o.value, o.params["x"], 100, True) for o in session.optima()]
    assert [worker.optima for worker in crew] == [optima] * len(crew)


def finish_together(crew):
    with ThreadPoolExecutor(len(crew)) as threads:
        return [trial for seen in threads.map(lambda one: one.finish(), crew) for trial in seen]


def assert_each_ran_once(session, seen):
    assert len(seen) == session.status().budget
    told = sorted((trial.id, trial.params["x"]) for trial in seen)
    assert [(trial.id, trial.value) for trial in session.trials()] == told
