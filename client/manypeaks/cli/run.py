"""`manypeaks run`: a server and workers in one command."""

from typing import Annotated

import typer

from manypeaks.cli import working
from manypeaks.cli.connection import JsonOption


def run(
    file: working.FileArgument,
    workers: working.WorkersOption = 1,
    data: working.DataOption = None,
    json: JsonOption = False,
    name: working.NameOption = None,
    budget: working.BudgetOption = None,
    seed: working.SeedOption = None,
    stop_after: working.StopAfterOption = None,
    retry: working.RetryOption = False,
    accept_changes: working.AcceptChangesOption = False,
    start_over: Annotated[
        bool, typer.Option("--start-over", help="First delete the session's results and folders.")
    ] = False,
) -> None:
    """Optimize a session file's simulator on this machine. Run it again to resume."""
    import manypeaks
    from manypeaks.simulator import joining
    from manypeaks.simulator.worker import Worker
    from manypeaks_server.server import Server

    deadline = working.deadline(stop_after)
    loaded = working.load(file, name=name, budget=budget, seed=seed)
    data = working.data_folder(data, loaded)
    with Server(data, listen="127.0.0.1:0") as server, manypeaks.connect(server.address) as client:
        if start_over:
            joining.start_over(client, loaded, data)
        session = joining.join(client, loaded, data, alone=True, accept_changes=accept_changes)
        worker = Worker(session, loaded, data)
        stopped_by = working.work(worker, workers, deadline, retry=retry)
        working.report(worker, stopped_by, json=json)
