"""Processes die, the disk fills, sessions are created anew, and calls are lost and repeated.
Still no stored result is wrong, lost or counted twice.

MANYPEAKS_TEST_FAULTS=1000 gives the long form, and MANYPEAKS_TEST_SEED another order of faults.
"""

import os
import random
import time
from collections import Counter

import pytest

from manypeaks_proto.addresses import is_database_url
from tests.operation.farm import RECREATED, WORKERS, Farm
from tests.operation.helpers import himmelblau
from tests.operation.proxy import FAULTS as CALL_FAULTS

FAULTS = int(os.environ.get("MANYPEAKS_TEST_FAULTS", "5"))
SEED = int(os.environ.get("MANYPEAKS_TEST_SEED", "1"))
WEIGHTS = {
    "server killed": 3,
    "server stopped": 1,
    "worker killed": 5,
    "session recreated": 6,
    "disk filled": 5,
}


@pytest.mark.timeout(300 + 30 * FAULTS)
def test_no_stored_result_is_wrong_lost_or_counted_twice(data, tmp_path, request):
    rng = random.Random(SEED)
    faults = draw_faults(rng, is_database_url(data))
    checked = Counter()

    with Farm(data, tmp_path / "notes", SEED, disk_megabytes=32 + FAULTS // 4) as farm:
        for fault in faults:
            farm.wait_for_results()
            time.sleep(rng.uniform(0, 0.1))
            match fault:
                case "server killed":
                    rng.choice(farm.servers).restart()
                case "server stopped":
                    farm.stop_server(rng.choice(farm.servers))
                case "worker killed":
                    farm.replace_worker(rng.randrange(WORKERS))
                case "session recreated":
                    checked += check_results(farm, RECREATED)
                    farm.recreate_session()
                case "disk filled":
                    farm.fill_disk(rng.uniform(0, 0.2))
                case "database crashed":
                    request.getfixturevalue("postgres").restart()
        farm.wait_for_results()
        while farm.faults().keys() != CALL_FAULTS.keys():  # a short run can miss a kind
            farm.wait_for_results()
        farm.wait_for_the_end()
        for name in farm.sessions:
            checked += check_results(farm, name)
            check_the_end(farm, name)
        logs = "".join(server.log for server in farm.servers)

    assert all(len(answers) == 1 for proxy in farm.proxies for answers in proxy.answers.values())
    assert "rebuilding" not in logs
    assert "Traceback" not in logs
    assert checked["acknowledged"] > checked["stored"] / 2  # or little was checked
    print(f"\n{checked}\n{Counter(faults)}\n{farm.faults()}")


def draw_faults(rng, on_postgres):
    """Each kind at least once."""
    weights = dict(WEIGHTS)
    if on_postgres:
        del weights["disk filled"]
        weights["database crashed"] = 0.2
    faults = [*weights, *rng.choices(list(weights), weights.values(), k=FAULTS - len(weights))]
    rng.shuffle(faults)
    return faults


def check_results(farm, name):
    """Work may go on meanwhile, so each of the three lists can be ahead of the one before."""
    session = farm.sessions[name]
    notes = farm.notes(name, session.definition["seed"])
    done = {trial.id: trial for trial in session.trials("done")}
    told = farm.told_ids(name)
    for trial in done.values():  # none is wrong
        assert trial.value == pytest.approx(himmelblau(**trial.params), abs=1.001e-6, rel=0)
    for id, params, value in notes:  # none is lost
        assert (done[id].params, done[id].value) == (params, value)
    assert done.keys() <= set(told)
    assert len({id for id, _, _ in notes}) == len(notes)  # none counts twice
    assert len(set(told)) == len(told)
    return Counter(acknowledged=len(notes), stored=len(done))


def check_the_end(farm, name):
    trials, status = farm.sessions[name].trials(), farm.sessions[name].status()
    done = [trial.id for trial in trials if trial.state == "done"]
    assert [trial.id for trial in trials] == list(range(1, status.budget + 1))
    assert (status.done, status.failed) == (len(done), status.budget - len(done))
    assert sorted(farm.told_ids(name)) == done
    assert all("given up" in trial.failure for trial in trials if trial.state == "failed")
