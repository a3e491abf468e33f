"""Small sessions, and ways to reach under them."""

import json
import sqlite3
import urllib.error
import urllib.request
from contextlib import closing

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc
from prometheus_client.parser import text_string_to_metric_families

from manypeaks_proto.addresses import is_database_url

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))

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


def http(url, body=None):
    """The status and the JSON of a GET, or with a body of a POST."""
    data = None if body is None else json.dumps(body).encode()
    request = urllib.request.Request(url, data, {"Content-Type": "application/json"})
    try:
        reply = _DIRECT.open(request, timeout=90)
    except urllib.error.HTTPError as refusal:
        reply = refusal
    with reply:
        return reply.status, json.load(reply)


def metrics(url):
    with _DIRECT.open(f"{url}/metrics") as reply:
        families = text_string_to_metric_families(reply.read().decode())
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def grpc_health(address, seconds=10):
    with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
        check = health_pb2_grpc.HealthStub(channel).Check
        answer = check(health_pb2.HealthCheckRequest(), timeout=seconds)
    return answer.ServingStatus.Name(answer.status)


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
