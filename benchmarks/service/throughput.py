"""Trials a second for one client, beside a floor and Optuna's gRPC storage proxy.

    python -m benchmarks.service.throughput [--seconds 1] [--rounds 7] [--beside CHECKOUT]

Every server is a process of its own, and fsyncs before it replies. Each round times every way in
turn, and the table has the medians over the rounds, of the rates and of each round's ratios.
CPU time is that of client and server together, which a busy machine sways less.
"""

import argparse
import statistics
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import grpc

import manypeaks
from benchmarks.service.serving import (
    VARIABLES,
    Running,
    manypeaks_server,
    rastrigin,
    serving,
    tell_batch,
)

Step = Callable[[], int]
"""Does some work, and returns how many trials or calls that was."""

_PEERS = "benchmarks.service.peer_servers"
FLOOR = "floor: a gRPC call with one fsynced insert"


class Way(NamedTuple):
    step: Step
    server: Running


class Pace(NamedTuple):
    rate: float
    cpu_seconds: float


def floor(stack: ExitStack, folder: Path) -> Way:
    server = stack.enter_context(serving(_PEERS, "floor", folder / "floor.db"))
    channel = grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)])
    insert: Callable[[bytes], bytes] = stack.enter_context(channel).unary_unary("/Floor/Insert")

    def step() -> int:
        insert(bytes(8 * len(VARIABLES)))
        return 1

    return Way(step, server)


def optuna_proxy(stack: ExitStack, folder: Path, kind: str) -> Way:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
    server = stack.enter_context(serving(_PEERS, kind, folder / f"optuna.{kind}"))
    storage = optuna.storages.GrpcStorageProxy(
        host="127.0.0.1", port=int(server.address.rpartition(":")[2])
    )
    storage.wait_server_ready(60)
    study = optuna.create_study(storage=storage, sampler=optuna.samplers.RandomSampler(seed=1))

    def step() -> int:
        trial = study.ask()
        params = {name: trial.suggest_float(name, *ends) for name, ends in VARIABLES.items()}
        study.tell(trial, rastrigin(params))
        return 1

    return Way(step, server)


def one_by_one(client: manypeaks.Client, algorithm: str) -> Step:
    session = client.create_session(algorithm, VARIABLES, algorithm=algorithm, seed=1)
    trials = iter(session)

    def step() -> int:
        trial = next(trials)
        return int(session.tell(trial.id, rastrigin(trial.params)))

    return step


def in_batches(client: manypeaks.Client, algorithm: str) -> Step:
    session = client.create_session(f"{algorithm}-100", VARIABLES, algorithm=algorithm, seed=1)
    return lambda: tell_batch(session, 100)


def measure(way: Way, seconds: float) -> Pace:
    def cpu_seconds() -> float:
        return time.process_time() + way.server.cpu_seconds()

    count, cpu, start = 0, cpu_seconds(), time.perf_counter()
    while (passed := time.perf_counter() - start) < seconds:
        count += way.step()
    return Pace(count / passed, (cpu_seconds() - cpu) / count)


def main() -> None:
    parser = argparse.ArgumentParser(description="Time one client, beside a floor and Optuna.")
    parser.add_argument("--seconds", type=float, default=1.0, help="for each way in each round")
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--beside", type=Path, help="a checkout whose server is timed too")
    options = parser.parse_args()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=".", prefix=".speed")))
        ways = {FLOOR: floor(stack, folder)}
        peers = {"Optuna, journal file": "journal", "Optuna, SQLite": "sqlite"}
        ways |= {name: optuna_proxy(stack, folder, kind) for name, kind in peers.items()}
        servers = {"": stack.enter_context(manypeaks_server(folder / "data"))}
        if options.beside:
            other = manypeaks_server(folder / "other", options.beside)
            servers[f", in {options.beside.name}"] = stack.enter_context(other)
        for algorithm in "auto", "random", "dsde":
            for manner, stepping in ("one by one", one_by_one), ("batches of 100", in_batches):
                for where, server in servers.items():
                    client = stack.enter_context(manypeaks.connect(server.address))
                    ways[f"`{algorithm}`, {manner}{where}"] = Way(
                        stepping(client, algorithm), server
                    )
        for way in ways.values():
            way.step()  # connects and imports
        rounds = [
            {name: measure(way, options.seconds) for name, way in ways.items()}
            for _ in range(options.rounds)
        ]
    print("| | a second | × the floor | × the faster Optuna | CPU time of one, ms |")
    print("|---|---|---|---|---|")
    for name in ways:
        each = statistics.median(r[name].rate for r in rounds)
        to_floor = statistics.median(r[name].rate / r[FLOOR].rate for r in rounds)
        to_optuna = statistics.median(r[name].rate / max(r[p].rate for p in peers) for r in rounds)
        cpu = 1e3 * statistics.median(r[name].cpu_seconds for r in rounds)
        print(f"| {name} | {each:,.0f} | {to_floor:.2f} | {to_optuna:.1f} | {cpu:.3g} |")


if __name__ == "__main__":
    main()
