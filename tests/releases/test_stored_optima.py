"""The true optima that a released session listed are still listed, and converged if they were."""

import json

import pytest

import manypeaks
from tests.releases.known_designs import SESSIONS
from tests.releases.test_stored_formats import unpacked
from tests.releases.write_optima_sample import digest

EXPECTED = json.loads(unpacked("format-1-optima.json"))


def losses(session, known, stored):
    """What has become worse for the stored entries that were true."""
    listed = {}
    for optimum in session.optima():
        listed.setdefault(known.design_of(optimum), optimum)
    sign = -1 if known.settings.get("goal") == "maximize" else 1
    lost = []
    for entry in stored:
        if entry["design"] is None:
            continue
        now = listed.get(entry["design"])
        if now is None:
            lost.append(("not listed", entry))
        elif entry["converged"] and entry["at_bottom"] and not now.converged:
            lost.append(("not converged", entry))
        elif not known.settings.get("noise") and sign * now.value > sign * entry["value"]:
            lost.append((f"poorer: {now.value}", entry))
    return lost


@pytest.mark.parametrize("name", SESSIONS)
def test_true_optima_survive_opening_going_on_and_opening_again(name, tmp_path):
    (tmp_path / "manypeaks.db").write_bytes(unpacked("format-1-optima.db"))
    known, stored = SESSIONS[name], EXPECTED[name]["optima"]
    with manypeaks.open(tmp_path) as client:
        session = client.session(name)
        assert digest(session) == EXPECTED[name]["digest"]
        assert losses(session, known, stored) == []

        known.tell(session, session.trials("pending"))
        while trials := session.ask(known.workers):
            known.tell(session, trials)
        status = session.status()
        assert (status.done, status.reason) == (status.budget, "budget")
        assert losses(session, known, stored) == []
        listed = session.optima()
    with manypeaks.open(tmp_path) as client:
        assert client.session(name).optima() == listed
