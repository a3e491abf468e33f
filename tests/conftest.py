import os
import textwrap
from collections import Counter

import pytest
from hypothesis import HealthCheck, settings

import manypeaks
from manypeaks_server.server import Server
from tests.support import ServerProcess

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# The user's own server and tokens are no business of the tests.
for _name in [name for name in os.environ if name.startswith("MANYPEAKS_")]:
    if not _name.startswith("MANYPEAKS_TEST_"):
        del os.environ[_name]


def pytest_collection_modifyitems(items):
    """The tests under Wine take minutes, and would keep one worker going after all the others."""
    items.sort(key=lambda item: item.path.name != "test_under_wine.py")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """Many tests wait on other processes, so two more workers than cores keep the cores busy."""
    return min(os.cpu_count() or 1, 8) + 2


def pytest_terminal_summary(terminalreporter):
    """Sum up the skips by their reasons, where `-rs` would list each place."""
    skipped = terminalreporter.stats.get("skipped", [])
    reasons = Counter(report.longrepr[2].removeprefix("Skipped: ") for report in skipped)
    if reasons:
        summary = "; ".join(f"{reason} ({count})" for reason, count in reasons.most_common())
        terminalreporter.write_line(textwrap.fill(f"Skipped: {summary}.", 100))


@pytest.fixture
def server(tmp_path):
    """`manypeaks serve`, as a process of its own."""
    with ServerProcess(tmp_path / "data") as process:
        yield process


@pytest.fixture(params=["open", "connect"])
def client(request, tmp_path):
    """A client by each of the two doors, which must behave alike."""
    if request.param == "open":
        with manypeaks.open(tmp_path / "data") as opened:
            yield opened
    else:
        with (
            Server(tmp_path / "data", "127.0.0.1:0") as running,
            manypeaks.connect(running.address, patience=10) as connected,
        ):
            yield connected
