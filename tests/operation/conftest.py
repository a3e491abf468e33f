import pytest

from tests.operation.postgres import Postgres


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture
def database(postgres):
    """The URL of a database with no manypeaks store in it."""
    postgres.sql("DROP SCHEMA IF EXISTS manypeaks CASCADE")
    return postgres.url


@pytest.fixture(params=["sqlite", "postgres"])
def data(request, tmp_path):
    """What `serve --data` takes, of each kind in turn."""
    if request.param == "postgres":
        return request.getfixturevalue("database")
    return str(tmp_path / "data")
