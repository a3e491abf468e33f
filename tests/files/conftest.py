import itertools

import pytest

import manypeaks


@pytest.fixture(scope="module")
def new_session():
    """Makes sessions in memory, each with a name of its own."""
    numbers = itertools.count()
    with manypeaks.open(None) as client:
        yield lambda variables, **settings: client.create_session(
            f"s{next(numbers)}", variables, algorithm="random", seed=1, **settings
        )


@pytest.fixture(scope="module")
def imported(new_session, tmp_path_factory):
    """Imports text or bytes into a new session, and returns its trials."""
    path = tmp_path_factory.mktemp("files") / "runs.csv"

    def run(content, variables=None, options=None, **settings):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        session = new_session(variables or {"x": (0, 2000)}, **settings)
        try:
            count = session.import_file(path, **options or {})
        except manypeaks.InvalidInput:
            assert session.trials() == []
            raise
        trials = session.trials()
        assert len(trials) == count
        return trials

    return run
