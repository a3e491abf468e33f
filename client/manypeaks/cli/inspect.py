"""The commands that only look."""

import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

import manypeaks
from manypeaks.cli.connection import DataOption, JsonOption, Place, ServerOption, SessionArgument
from manypeaks.cli.margins import margins_json, print_margins
from manypeaks.cli.output import (
    cell,
    note,
    optima_json,
    print_json,
    print_optima,
    print_table,
    show,
)
from manypeaks_proto.errors import InvalidInput

if TYPE_CHECKING:
    from manypeaks import Session, Status

_REASONS = {
    "budget": "the budget is spent",
    "exhausted": "every point was tried",
    "target": "the target is reached",
    "time": "the time is up",
    "optima": "enough optima were found",
    "chance": "more optima are unlikely",
}


def list_sessions(
    server: ServerOption = None, data: DataOption = None, json: JsonOption = False
) -> None:
    """List the sessions."""
    with Place(server, data).client() as client:
        sessions = client.sessions()
    if json:
        print_json({"sessions": [{"session": name, **vars(s)} for name, s in sessions.items()]})
    elif sessions:
        print_table(
            ["session", "done", "failed", "pending", "budget", "state"],
            ([n, s.done, s.failed, s.pending, s.budget, _state(s)] for n, s in sessions.items()),
        )
    else:
        note("No sessions yet.")


def status(
    session: SessionArgument,
    server: ServerOption = None,
    data: DataOption = None,
    json: JsonOption = False,
) -> None:
    """Show where a session stands."""
    with Place(server, data).session(session) as handle:
        now = handle.status()
        outlook = handle.outlook()
        if json:
            print_json({"session": handle.name, **vars(now), "outlook": outlook and vars(outlook)})
            return
        found = (_front_lines if handle.definition["goals"] else _optima_lines)(handle, now)
        pending = handle.trials("pending", limit=10)
        failures = handle.trials("failed", newest_first=True, limit=3)
    definition = handle.definition
    imported = f", {now.imported} imported" if now.imported else ""
    aim = ", ".join(f"{way} {name}" for name, way in definition["goals"].items())
    lines = {
        "session": f"{handle.name}, {_state(now)}",
        "search": f"{aim or definition['goal']} with {definition['algorithm']}, "
        f"seed {definition['seed']}",
        "budget": now.budget or "no end",
        "trials": f"{now.done} done, {now.failed} failed, {now.pending} pending{imported}",
        **found,
    }
    if outlook and (now.done or now.imported):
        lines["outlook"] = f"\n{'':9}".join(textwrap.wrap(outlook.message, 70))
    if pending:
        lines["pending"] = " ".join(str(t.id) for t in pending) + " ..." * (now.pending > 10)
    for label, text in lines.items():
        show(f"{label:8} {text}")
    from manypeaks.simulator.failures import gist  # here, so that --help stays quick

    for trial in failures:
        show(f"{'failed':8} trial {trial.id}: {gist(trial.failure)}")


def _optima_lines(session: "Session", now: "Status") -> dict[str, str]:
    found = [optimum for optimum in session.optima() if optimum.feasible]
    return {
        "best": cell(found[0].value) if found else "nothing feasible yet" if now.done else "none",
        "optima": f"{len(found)}, of which {sum(o.converged for o in found)} converged",
    }


def _front_lines(session: "Session", now: "Status") -> dict[str, str]:
    from manypeaks.results import front_summary

    if not (front := session.front()):
        return {"front": front_summary(front) if now.done or now.imported else "none"}
    spans = []
    for name in session.definition["goals"]:
        values = [design.outputs[name] for design in front]
        spans.append(f"{name} {min(values):.4g} to {max(values):.4g}")
    return {"front": front_summary(front), "spans": ", ".join(spans)}


def optima(
    session: SessionArgument,
    within: Annotated[
        float | None,
        typer.Option(metavar="AMOUNT", help="Only those within this amount of the best value."),
    ] = None,
    worse_by: Annotated[
        float | None,
        typer.Option(
            metavar="AMOUNT",
            help="A margin ends where the value is this much worse. Default: about 1% of how far "
            "a typical trial is from the best.",
        ),
    ] = None,
    margins: Annotated[
        int, typer.Option(metavar="N", min=0, help="Show margins for the best N; 0 for none.")
    ] = 10,
    server: ServerOption = None,
    data: DataOption = None,
    json: JsonOption = False,
) -> None:
    """List a session's distinct optima, best first, and how exact each must be."""
    with Place(server, data).session(session) as handle:
        found = handle.optima(within)
        count = min(margins, len(found))
        estimates = handle.margins(worse_by, count) if count else []
    if json:
        listed = {"optima": optima_json(found), "margins": margins_json(estimates)}
        print_json({"session": handle.name, **listed})
        return
    print_optima(found)
    if estimates:
        print_margins(estimates, found)


def algorithms(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Show this one's options.")
    ] = None,
    server: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="List those of a server.")
    ] = None,
    json: JsonOption = False,
) -> None:
    """List the algorithms and their options."""
    from manypeaks_proto.suggestions import suggest

    with Place(server, None).client() if server else manypeaks.open(None) as client:
        known = client.algorithms()
    if name is not None and name not in known:
        raise InvalidInput(f"there is no algorithm '{name}'. {suggest(name, known)}")
    if json:
        print_json({"algorithms": {name: known[name]} if name else known})
    elif name is None:
        for each, algorithm in known.items():
            show(f"{each:8} {algorithm['summary']}")
            if algorithm["options"]:
                show(f"{'':8} options: {', '.join(algorithm['options'])}")
    else:
        show(f"{name}: {known[name]['summary']}")
        for key, option in known[name]["options"].items():
            text = cell(option["default"])
            show(f"\n  {key}: {option['accepts']}" + (f"; default {text}" if text else ""))
            show(f"    {option['description']}")


def _state(status: "Status") -> str:
    return f"finished: {_REASONS.get(status.reason, status.reason)}" if status.finished else "open"
