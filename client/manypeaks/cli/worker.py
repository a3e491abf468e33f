"""`manypeaks worker`: runs a simulator for a server somewhere else."""

from typing import Annotated

import typer

from manypeaks.cli import output, working
from manypeaks.cli.connection import JsonOption
from manypeaks_proto.addresses import DEFAULT_ADDRESS
from manypeaks_proto.errors import Unavailable

_LAST_CALL_SECONDS = 3.0


def worker(
    file: working.FileArgument,
    server: Annotated[
        str, typer.Option(metavar="HOST:PORT", envvar="MANYPEAKS_SERVER", help="The server.")
    ] = DEFAULT_ADDRESS,
    workers: working.WorkersOption = None,
    data: working.DataOption = None,
    json: JsonOption = False,
    name: working.NameOption = None,
    budget: working.BudgetOption = None,
    seed: working.SeedOption = None,
    stop_after: working.StopAfterOption = None,
    retry: working.RetryOption = False,
    accept_changes: working.AcceptChangesOption = False,
) -> None:
    """Run a session file's simulator for a server, until the session is finished."""
    import manypeaks
    from manypeaks.simulator import joining
    from manypeaks.simulator.worker import Worker

    deadline = working.deadline(stop_after)
    loaded = working.load(file, name=name, budget=budget, seed=seed)
    data = working.data_folder(data, loaded)
    with manypeaks.connect(server) as client:
        session = joining.join(client, loaded, data, alone=False, accept_changes=accept_changes)
        running = Worker(session, loaded, data)
        stopped_by = working.work(running, workers or 1, deadline, retry=retry)
    # The first client would wait for an absent server for ever, and this job's time may be up.
    try:
        with manypeaks.connect(server, timeout=1, patience=_LAST_CALL_SECONDS) as client:
            working.report(Worker(client.session(loaded.name), loaded, data), stopped_by, json=json)
    except Unavailable:
        unsent = len(running.spool.unsent())
        output.note(f"The server is away. Results saved to send at the next start: {unsent}.")
        working.exit_for(stopped_by)
