"""What was stored in any released format opens, whole, and carries on."""

import json
import lzma
from pathlib import Path

import pytest

import manypeaks
from manypeaks_server.storage.database import FORMAT_VERSION
from tests.releases.write_sample import contents, tell


def unpacked(name):
    return lzma.decompress(Path(__file__).with_name(f"{name}.xz").read_bytes())


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_released_store_opens_whole_and_carries_on(version, tmp_path):
    (tmp_path / "manypeaks.db").write_bytes(unpacked(f"format-{version}.db"))
    expected = json.loads(unpacked(f"format-{version}.json"))
    with manypeaks.open(tmp_path) as client:
        assert sorted(client.sessions()) == sorted(expected)
        for name, stored in expected.items():
            session = client.session(name)
            found = json.loads(json.dumps(contents(session)))
            assert found.pop("definition").items() >= stored.pop("definition").items(), name
            assert found == stored, name

            tell(session, session.trials("pending"))
            while trials := session.ask(30):
                tell(session, trials)
            status = session.status()
            assert (status.done, status.failed, status.reason) == (199, 1, "budget"), name
            if name not in ("everything", "noise"):
                assert session.optima()[0].value == min(t.value for t in session.trials("done"))
