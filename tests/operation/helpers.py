"""Small sessions, and ways to reach under them."""

import sqlite3
from contextlib import closing

from manypeaks_proto.addresses import is_database_url

BOX = {"x": (-5, 5), "y": (-5, 5)}


def himmelblau(x, y):
    return (x * x + y - 11) ** 2 + (x + y * y - 7) ** 2


def create(client, name="s", **settings):
    return client.create_session(name, BOX, **{"algorithm": "spso", "seed": 1, **settings})


def work(session, rounds, batch=5):
    """Ask and tell, and return the points."""
    points = []
    for _ in range(rounds):
        trials = session.ask(batch)
        session.tell_many({trial.id: himmelblau(**trial.params) for trial in trials})
        points += [trial.params for trial in trials]
    return points


def sql(data, statement):
    """Run a statement on a store of either kind, and return its rows."""
    if is_database_url(data):
        import psycopg

        connection = psycopg.connect(data, autocommit=True, options="-c search_path=manypeaks")
    else:
        connection = sqlite3.connect(f"{data}/manypeaks.db", isolation_level=None)
    with closing(connection):
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else []
