"""An algorithm's points for a seed change only together with its version."""

import pytest

from manypeaks_algorithms.random_search import RandomSearch
from manypeaks_algorithms.registry import ALGORITHMS
from tests.algorithms import pins


@pytest.mark.parametrize("kind", pins.KINDS)
@pytest.mark.parametrize("name", ALGORITHMS)
def test_the_points_are_those_recorded_for_this_version(name, kind):
    pin = pins.recorded(name, kind, pins.read())
    assert pin, f"This version of {name} is not recorded. Run `{pins.COMMAND}`."
    if complaint := pins.complaint(pin):
        pytest.fail(complaint)


def test_recording_refuses_new_points_only_under_a_released_version(tmp_path, monkeypatch):
    path, propose = tmp_path / "pins.jsonl", RandomSearch.propose
    path.touch()

    def record(version, power, release=False):
        monkeypatch.setattr(RandomSearch, "version", version)
        monkeypatch.setattr(RandomSearch, "propose", lambda *given: propose(*given) ** power)
        pins.write([("random", "plain")], path, release)
        assert not pins.complaint(pins.recorded("random", "plain", pins.read(path)))

    record(1, power=2)
    record(1, power=1, release=True)
    record(1, power=1 + 1e-12)
    record(2, power=2)
    record(2, power=3)
    before = path.read_text()
    with pytest.raises(SystemExit, match=r"version 1, which is released\. Raise its `version`"):
        record(1, power=1.001)
    assert path.read_text() == before
