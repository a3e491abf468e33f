"""The servers that manypeaks is measured against: `python -m ... KIND FILE`."""

import socket
import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor

import grpc


def floor(file: str) -> None:
    """The least that a durable call can do in Python: one fsynced insert of the request's bytes."""
    database = sqlite3.connect(file, isolation_level=None, check_same_thread=False)
    database.executescript(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;"
        "CREATE TABLE calls (id INTEGER PRIMARY KEY, request BLOB)"
    )

    def insert(request: bytes, _: object) -> bytes:
        database.execute("INSERT INTO calls (request) VALUES (?)", (request,))
        return request

    methods = {"Insert": grpc.unary_unary_rpc_method_handler(insert)}
    server = grpc.server(
        ThreadPoolExecutor(1), [grpc.method_handlers_generic_handler("Floor", methods)]
    )
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    print(f"127.0.0.1:{port}", flush=True)
    server.wait_for_termination()


def optuna_proxy(kind: str, file: str) -> None:
    from optuna import storages

    storage: storages.BaseStorage
    if kind == "journal":
        storage = storages.JournalStorage(storages.journal.JournalFileBackend(file))
    else:
        storage = storages.RDBStorage(f"sqlite:///{file}")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    print(f"127.0.0.1:{port}", flush=True)
    storages.run_grpc_proxy_server(storage, host="127.0.0.1", port=port)


if __name__ == "__main__":
    kind, file = sys.argv[1:]
    floor(file) if kind == "floor" else optuna_proxy(kind, file)
