"""`manypeaks run`: a server and workers in one command."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from manypeaks.cli import run_steps
from manypeaks.cli.connection import JsonOption
from manypeaks.cli.dashboard import free_address, session_url
from manypeaks.cli.output import note
from manypeaks_proto.errors import Error

if TYPE_CHECKING:
    from manypeaks import Client
    from manypeaks.worker.loop import Worker
    from manypeaks_server.server import Server


def run(
    file: run_steps.FileArgument,
    workers: run_steps.WorkersOption = None,
    data: run_steps.DataOption = None,
    json: JsonOption = False,
    name: run_steps.NameOption = None,
    budget: run_steps.BudgetOption = None,
    seed: run_steps.SeedOption = None,
    stop_after: run_steps.StopAfterOption = None,
    retry: run_steps.RetryOption = False,
    accept_changes: run_steps.AcceptChangesOption = False,
    start_over: Annotated[
        bool, typer.Option("--start-over", help="First delete the session's results and folders.")
    ] = False,
    dashboard: Annotated[
        bool, typer.Option("--dashboard", help="Serve the dashboard, and print its address.")
    ] = False,
    dask: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="Run the trials on a Dask cluster, by default one for each of its threads: its"
            " scheduler's address, or its scheduler file.",
        ),
    ] = None,
) -> None:
    """Optimize a session file's simulator on this machine. Run it again to resume."""
    import manypeaks
    from manypeaks.worker import joining
    from manypeaks.worker.loop import Worker
    from manypeaks_server.server import Server
    from manypeaks_server.storage.folder import FolderInUse

    deadline = run_steps.deadline(stop_after)
    loaded = run_steps.load(file, name=name, budget=budget, seed=seed)
    data = run_steps.data_folder(data, loaded)
    with ExitStack() as stack:
        run_trial = None
        if dask is not None:  # before the server, so that a wrong address changes nothing
            from manypeaks.worker.cluster import Cluster

            cluster = stack.enter_context(Cluster(dask, loaded.runnable()))
            run_trial, workers = cluster.run_trial, workers or cluster.wait_for_threads()
        http = free_address() if dashboard else None
        try:
            server = stack.enter_context(Server(data, listen="127.0.0.1:0", http=http))
        except FolderInUse as in_use:
            join = f", or join it with `manypeaks worker {file} --server {in_use.address}`"
            raise Error(
                f"{in_use.fact}.\nGive this run its own with --data{join * bool(in_use.address)}."
            ) from None
        client = stack.enter_context(manypeaks.connect(server.address, tls_ca=""))
        at_work: list[Worker] = []
        stack.enter_context(_ending_on_trouble(server, client, at_work))
        if start_over:
            joining.start_over(client, loaded, data)
        session = joining.join(client, loaded, data, alone=True, accept_changes=accept_changes)
        if server.url:
            note(f"The dashboard is at {session_url(server.url, session.name)}")
        worker = Worker(session, loaded, data, run_trial)
        at_work.append(worker)
        stopped_by = run_steps.work(worker, workers or 1, deadline, retry=retry)
        run_steps.report(worker, stopped_by, json=json)


@contextmanager
def _ending_on_trouble(
    server: "Server", client: "Client", at_work: list["Worker"]
) -> Iterator[None]:
    """Workers wait for an unavailable server for ever, but this one will not come back."""
    over = threading.Event()
    troubles: list[str] = []

    def watch() -> None:
        while not over.wait(0.1):
            if trouble := server.trouble:
                troubles.append(trouble)
                for worker in at_work:
                    worker.interrupted = True
                client.close()
                return

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        over.set()
        # It is the cause of any other error, such as a trial's folder that is gone.
        if trouble := server.service.store.database.loss() or "".join(troubles):
            raise Error(trouble) from None
