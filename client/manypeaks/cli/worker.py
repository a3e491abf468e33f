"""`manypeaks worker`: runs a simulator for a server somewhere else."""

from typing import Annotated

import typer

from manypeaks.cli import output, run_steps
from manypeaks.cli.connection import JsonOption
from manypeaks_proto.addresses import DEFAULT_ADDRESS
from manypeaks_proto.errors import Unavailable

_LAST_CALL_SECONDS = 3.0


def worker(
    file: run_steps.FileArgument,
    server: Annotated[
        str, typer.Option(metavar="HOST:PORT", envvar="MANYPEAKS_SERVER", help="The server.")
    ] = DEFAULT_ADDRESS,
    workers: run_steps.WorkersOption = None,
    data: run_steps.DataOption = None,
    json: JsonOption = False,
    name: run_steps.NameOption = None,
    budget: run_steps.BudgetOption = None,
    seed: run_steps.SeedOption = None,
    stop_after: run_steps.StopAfterOption = None,
    retry: run_steps.RetryOption = False,
    accept_changes: run_steps.AcceptChangesOption = False,
) -> None:
    """Run a session file's simulator for a server, until the session is finished."""
    import manypeaks
    from manypeaks.worker import joining
    from manypeaks.worker.loop import Worker

    deadline = run_steps.deadline(stop_after)
    loaded = run_steps.load(file, name=name, budget=budget, seed=seed)
    data = run_steps.data_folder(data, loaded)
    with manypeaks.connect(server) as client:
        session = joining.join(client, loaded, data, alone=False, accept_changes=accept_changes)
        running = Worker(session, loaded, data)
        stopped_by = run_steps.work(running, workers or 1, deadline, retry=retry)
    # The first client would wait for an absent server for ever, and this job's time may be up.
    try:
        with manypeaks.connect(server, timeout=1, patience=_LAST_CALL_SECONDS) as client:
            run_steps.report(
                Worker(client.session(loaded.name), loaded, data), stopped_by, json=json
            )
    except Unavailable:
        unsent = len(running.spool.unsent())
        output.note(f"The server is away. Results saved to send at the next start: {unsent}.")
        run_steps.exit_for(stopped_by)
