import os
import socket
import uuid

import pytest

import manypeaks
from tests.languages.python_worker import definition
from tests.languages.workers import PROGRAMS, Worker, is_built
from tests.support import ServerProcess


@pytest.fixture(scope="session")
def dead():
    """An address that is ours, and refuses every connection."""
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{unheard.getsockname()[1]}"


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    with ServerProcess(tmp_path_factory.mktemp("languages")) as process:
        yield process


@pytest.fixture
def address(shared_server):
    return shared_server.address


@pytest.fixture
def observer(address):
    with manypeaks.connect(address, timeout=60, patience=60) as client:
        yield client


@pytest.fixture
def name():
    return f"größe {uuid.uuid4().hex}"


@pytest.fixture
def create(observer, name):
    """Makes the session that the workers know, with some settings changed."""
    return lambda **settings: observer.create_session(name, **definition() | settings)


@pytest.fixture(scope="session")
def hire(dead):
    """Gives a language's worker. It is kept between tests, unless one left it in a job."""
    workers = {}

    def get(language):
        if language in workers and workers[language].busy:
            workers.pop(language).close()
        if language not in workers:
            workers[language] = Worker(language, dead)
        return workers[language]

    yield get
    for worker in workers.values():
        worker.close()


@pytest.fixture(params=PROGRAMS)
def worker(request, hire):
    return hire(request.param)


@pytest.fixture
def crew(hire):
    """Every language that is built, for tests that are too slow to run for each in turn."""
    return [hire(one) for one in PROGRAMS if is_built(one) or os.environ.get("CI") == "true"]
