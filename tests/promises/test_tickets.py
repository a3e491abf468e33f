"""A result reaches the very session and point that it is for, or it is refused."""

import asyncio
import json
from contextlib import ExitStack

import pytest

import manypeaks
from manypeaks.simulator import session_file
from manypeaks.worker import joining
from manypeaks.worker.loop import Worker
from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_server.server import Server
from manypeaks_server.storage import copying
from tests.simulator.helpers import RANDOM, joined, stored_trials, write
from tests.support import cli, free_port

NARROW, WIDE = {"x": (0, 1)}, {"x": (100, 200)}


class Site:
    """A server that can be backed up and restored under its workers."""

    def __init__(self, home, stack):
        self.address, self.home, self._stack = f"127.0.0.1:{free_port()}", home, stack
        self._serving = stack.enter_context(ExitStack())
        self._serving.enter_context(Server(home / "data", self.address))
        self.admin = self.connect()

    def connect(self):
        return self._stack.enter_context(manypeaks.connect(self.address, patience=60))

    def back_up(self):
        copying.backup(str(self.home / "data"), self.home / "backup", lambda share: None)

    def restore(self, name="s", diverge=True):
        """With `diverge`, an import takes the next id, so later ids name other points."""
        self._serving.close()
        with manypeaks.open(self.home / "backup") as offline:
            if diverge:
                offline.session(name).import_runs([({"x": 0.5}, 0.5)])
        self._serving.enter_context(Server(self.home / "backup", self.address))

    def recreate(self, variables, name="s", **settings):
        self.admin.delete_session(name)
        return self.admin.create_session(name, variables, **settings)


@pytest.fixture
def site(tmp_path):
    with ExitStack() as stack:
        yield Site(tmp_path, stack)


def values_are_right(session):
    return all(trial.value == trial.params["x"] for trial in session.trials("done"))


@pytest.mark.parametrize("variables", [WIDE, NARROW], ids=["new bounds", "the same points"])
def test_an_old_worker_changes_nothing_in_a_new_session(site, variables):
    old = site.connect().create_session("s", NARROW, seed=1)
    [held] = old.ask()
    new = site.recreate(variables, seed=1)
    first, second = new.ask(2)
    new.tell(second.id, 2.0)
    before = new.trials()
    for call in (
        lambda: old.tell(held.id, 7.0),
        lambda: old.tell_many({held.id: 7.0}),
        lambda: old.fail(held.id, "no mesh"),
        lambda: old.correct(second.id, 7.0),
        lambda: old.withdraw(second.id),
        lambda: old.release(held.id),
        old.release,
        old.ask,
    ):
        with pytest.raises(manypeaks.NotFound, match="another has its name"):
            call()
    assert new.trials() == before
    assert new.release(first.id) == 1


def test_a_program_that_starts_over_may_keep_its_handle_but_not_its_trials(client):
    old = client.create_session("s", NARROW, seed=1)
    [held] = old.ask()
    client.delete_session("s")
    new = client.create_session("s", WIDE, seed=1)
    new.ask()
    for _ in range(2):  # a refused result stays refused
        with pytest.raises(manypeaks.TrialGone, match="created anew"):
            old.tell(held.id, 7.0)
    with pytest.raises(manypeaks.TrialGone):
        client.session("s").tell(held.id, 7.0, ticket=held.ticket)
    [trial] = old.ask()
    assert old.tell(trial.id, trial.params["x"])
    assert [t.state for t in new.trials()] == ["pending", "done"]


def test_the_asyncio_client_is_refused_too(site):
    async def work():
        async with manypeaks.aio.connect(site.address) as client:
            async for trial in (session := await client.create_session("s", NARROW)):
                site.recreate(WIDE, budget=1).ask()
                await session.tell(trial.id, 7.0)

    with pytest.raises(manypeaks.NotFound):
        asyncio.run(work())
    assert site.admin.session("s").status().done == 0


def test_after_a_restore_only_results_for_the_same_points_count(site):
    session = site.connect().create_session("s", NARROW, seed=1, algorithm="random")
    [before] = session.ask()
    site.back_up()
    after = session.ask(3)
    site.restore()
    other = site.admin.session("s")
    other.ask()  # id 3 is now another point, and there is no id 4
    with pytest.raises(manypeaks.TrialGone, match=r"trials \[2, 3, 4\] are gone"):
        session.tell_many({trial.id: trial.params["x"] for trial in [*after, before]})
    assert [trial.state for trial in other.trials()] == ["done", "done", "pending"]
    assert values_are_right(other)


def test_a_restored_session_takes_a_result_for_a_point_that_it_hands_out_again(site):
    session = site.connect().create_session("s", NARROW, seed=1)
    site.back_up()
    [trial] = session.ask()
    site.restore(diverge=False)
    site.admin.session("s").ask()
    assert session.tell(trial.id, 1.0)


def test_a_handle_never_gives_out_two_trials_of_one_id(site):
    session = site.connect().create_session("s", NARROW, seed=1, algorithm="random")
    site.back_up()
    _, old = session.ask(2)
    site.restore()
    assert session.ask() == []
    with pytest.raises(manypeaks.TrialGone):
        session.tell(old.id, old.params["x"])
    [new] = session.ask()
    assert new.id == old.id and new.params != old.params
    assert session.tell(new.id, new.params["x"]) and values_are_right(session)


def test_an_old_ticket_neither_renews_nor_releases(client):
    [old] = client.create_session("s", NARROW).ask(lease=0)
    client.delete_session("s")
    [new] = client.create_session("s", WIDE).ask(lease=0)

    def lost(ids, tickets):
        request = pb.RenewRequest(session="s", ids=ids, tickets=tickets)
        return list(client.channel.call("Renew", request).lost)

    def released(ticket):
        request = pb.ReleaseRequest(session="s", trials=[pb.Hold(id=1, ticket=ticket)])
        return client.channel.call("Release", request).released

    assert (lost([1], [old.ticket]), lost([1, 9], [new.ticket, old.ticket])) == ([1], [9])
    with pytest.raises(manypeaks.InvalidInput, match="a ticket for each id"):
        lost([1, 2], [new.ticket])
    assert (released(old.ticket), released(new.ticket)) == (0, 1)


def test_the_command_line_checks_a_ticket(site):
    where = "--server", site.address
    site.admin.create_session("s", NARROW)
    [old] = json.loads(cli("ask", "s", *where).stdout)["trials"]
    session = site.recreate(WIDE)
    [new] = session.ask()
    refusal = cli("tell", "s", 1, 7, "--ticket", old["ticket"], *where, status=2)
    assert "created anew" in refusal.stderr
    cli("tell", "s", 1, 8, "--ticket", new.ticket, *where)
    assert session.trial(1).value == 8


def interrupted_worker(site, path, accident):
    """A worker to whose server something happens during its second run."""
    file = session_file.load(path)
    session = joining.join(site.connect(), file, file.default_data, alone=False)
    accidents = [lambda: None, accident]

    def run_trial(*arguments):
        if accidents:
            accidents.pop(0)()
        return file.runnable().run(*arguments)

    return Worker(session, file, file.default_data, run_trial)


def test_a_worker_carries_on_after_a_restore(site, tmp_path, caplog):
    worker = interrupted_worker(
        site, write(tmp_path, top=RANDOM + "budget = 4"), lambda: site.restore("model")
    )
    site.back_up()
    worker.work()
    assert worker.session.status().done == 4 and values_are_right(worker.session)
    assert "restored from a backup" in caplog.text
    assert len(list(worker.folders.home.glob("*.unsent"))) == 1


def test_a_worker_stops_and_its_saved_result_stays_out_of_the_new_session(site, tmp_path):
    path = write(tmp_path, top=RANDOM + "budget = 4")
    file = session_file.load(path)
    worker = interrupted_worker(
        site, path, lambda: site.recreate(name="model", **file.definition).ask(2)
    )
    with pytest.raises(manypeaks.NotFound, match="another has its name"):
        worker.work()
    session = joining.join(site.connect(), file, file.default_data, alone=False)
    assert session.status().done == 0
    assert len(list(worker.folders.home.glob("*.unsent"))) == 1


def test_a_saved_result_without_a_ticket_counts_only_at_its_own_point(tmp_path):
    path = write(tmp_path, top=RANDOM)
    with joined(path) as worker:
        first, second = worker.session.ask(2)
        worker.folders.home.mkdir(parents=True, exist_ok=True)
        for id in 1, 2, 3:
            saved = {
                "folder": f"{id:06}-running-old",
                "trial_id": id,
                "params": first.params,
                "fingerprint": worker.session.definition["fingerprint"],
                "value": 7.0,
                "outputs": {},
                "failure": "",
            }
            (worker.folders.home / f"{saved['folder']}.json").write_text(json.dumps(saved))
    with joined(path):
        pass
    assert [(t.id, t.value) for t in stored_trials(path)] == [(first.id, 7.0), (second.id, None)]
