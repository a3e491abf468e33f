"""The session's rules against a small model of them, with restarts."""

import math
import tempfile
from dataclasses import dataclass
from unittest import mock

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import manypeaks
from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_server.runtime import session_host

LEASE = 1_000
PICK = st.integers(0, 50)
VALUES = st.sampled_from([-1.0, 0.0, 2.5, 7.0, math.nan])
VARIABLES = {name: {"low": 0, "high": 3, "step": 1} for name in "xy"}  # 16 points, so repeats


@dataclass
class Expected:
    state: str = "pending"
    value: float | None = None
    held: bool = False
    attempt: int = 0
    strikes: int = 0
    abandoned: bool = False


class Rules(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.now = 0.0
        self.patches = [
            mock.patch("manypeaks_server.session.leases.now", lambda: self.now),
            mock.patch.object(session_host, "SNAPSHOT_EVERY", 7),
            mock.patch("manypeaks_server.session.session.log"),
        ]
        *_, self.log = [patch.start() for patch in self.patches]
        self.folder = tempfile.TemporaryDirectory()
        self.client = manypeaks.open(self.folder.name)
        self.trials, self.answers = {}, {}

    def teardown(self):
        self.client.close()
        self.folder.cleanup()
        for patch in self.patches:
            patch.stop()

    def call(self, name, **fields):
        return self.client.channel.call(name, getattr(pb, f"{name}Request")(session="s", **fields))

    def pick(self, number):
        id = number % len(self.trials) + 1
        return id, self.trials[id]

    @initialize(algorithm=st.sampled_from(["random", "spso", "auto"]), budget=st.integers(1, 14))
    def create(self, algorithm, budget):
        self.budget = budget
        self.session = self.client.create_session(
            "s", VARIABLES, budget=budget, seed=1, algorithm=algorithm, lease=LEASE
        )

    @rule(count=st.integers(1, 5), request_id=st.text("abc", min_size=2, max_size=3))
    def ask(self, count, request_id):
        ids = [trial.id for trial in self.call("Ask", count=count, request_id=request_id).trials]
        if request_id in self.answers:
            assert ids == self.answers[request_id]
            return
        waiting = {id for id, t in self.trials.items() if t.state == "pending" and not t.held}
        assert len(ids) == min(count, len(waiting) + min(self.budget, 16) - len(self.trials))
        assert len(waiting.intersection(ids)) == min(count, len(waiting))
        for id in ids:
            assert id in waiting or id == len(self.trials) + 1
            trial = self.trials.setdefault(id, Expected())
            trial.held, trial.attempt = True, trial.attempt + 1
        if ids:
            self.answers[request_id] = ids

    @precondition(lambda self: self.trials)
    @rule(number=PICK, value=VALUES)
    def tell(self, number, value):
        id, trial = self.pick(number)
        told = None if math.isnan(value) else value
        if trial.state == "pending" or (trial.abandoned and told is not None):
            assert self.session.tell(id, value)
            trial.state, trial.value = "failed" if told is None else "done", told
            trial.held = trial.abandoned = False
        elif told == trial.value:
            assert self.session.tell(id, value)
        elif trial.attempt > 1:
            assert not self.session.tell(id, value)
        else:
            with pytest.raises(manypeaks.Conflict):
                self.session.tell(id, value)

    @precondition(lambda self: self.trials)
    @rule(number=PICK)
    def release(self, number):
        id, trial = self.pick(number)
        assert self.session.release(id) == trial.held
        trial.held = False

    @rule(renewed=st.sets(st.integers(1, 16), max_size=3))
    def let_leases_run_out(self, renewed):
        renewed = renewed & self.trials.keys()
        self.now += 0.6 * LEASE
        lost = self.call("Renew", ids=renewed).lost
        assert set(lost) == {id for id in renewed if not self.trials[id].held}
        self.now += 0.6 * LEASE
        held = [id for id, trial in self.trials.items() if trial.held]
        self.call("Renew", ids=renewed.intersection(held))
        for trial in (self.trials[id] for id in held if id not in renewed):
            trial.held, trial.strikes = False, trial.strikes + 1
            if trial.strikes == 3:
                trial.state, trial.abandoned = "failed", True

    @rule()
    def retry(self):
        failed = [trial for trial in self.trials.values() if trial.state == "failed"]
        assert self.session.retry() == len(failed)
        for trial in failed:
            trial.state, trial.strikes, trial.abandoned = "pending", 0, False

    @precondition(lambda self: self.trials)
    @rule(number=PICK, value=VALUES)
    def correct(self, number, value):
        id, trial = self.pick(number)
        told = None if math.isnan(value) else value
        if trial.state == "pending":
            with pytest.raises(manypeaks.InvalidInput):
                self.session.correct(id, value)
            return
        self.session.correct(id, value)
        if told != trial.value:
            trial.state, trial.value = "failed" if told is None else "done", told
            trial.abandoned = False

    @rule(more=st.integers(0, 4))
    def raise_budget(self, more):
        self.budget += more
        self.session.raise_budget(self.budget)

    @rule()
    def restart(self):
        before = self.session.trials(), self.session.optima()
        self.client.close()
        self.log.reset_mock()
        self.client = manypeaks.open(self.folder.name)
        self.session = self.client.session("s")
        assert (self.session.trials(), self.session.optima()) == before
        assert "rebuilding" not in str(self.log.mock_calls)

    @invariant()
    def agrees_with_the_model(self):
        trials, status = self.session.trials(), self.session.status()
        expected = [(id, t.state, t.value, t.attempt) for id, t in self.trials.items()]
        assert [(t.id, t.state, t.value, t.attempt) for t in trials] == expected
        assert len({tuple(trial.x) for trial in trials}) == len(trials)
        states = [trial.state for trial in trials]
        counts = [states.count(state) for state in ("done", "failed", "pending")]
        assert [status.done, status.failed, status.pending] == counts
        assert status.finished == (len(trials) == min(self.budget, 16) and not status.pending)
        assert self.client.sessions() == {"s": status}
        values = sorted(trial.value for trial in trials if trial.state == "done")
        assert [optimum.value for optimum in self.session.optima()][:1] == values[:1]


Rules.TestCase.settings = settings(max_examples=40, stateful_step_count=40)
TestRules = Rules.TestCase
