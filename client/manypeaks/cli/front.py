"""`manypeaks front`, and how every command shows a front."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from manypeaks.cli import chart, output
from manypeaks.cli.connection import DataOption, JsonOption, Place, ServerOption, SessionArgument
from manypeaks_proto.errors import InvalidInput

if TYPE_CHECKING:
    from manypeaks.results import Design
    from manypeaks.session import Session

MinimizeOption = Annotated[
    str, typer.Option(metavar="OUTPUT", help="With one goal: set this against the value.")
]
MaximizeOption = Annotated[
    str, typer.Option(metavar="OUTPUT", help="The same, where higher is better.")
]

_FEW = 5
"""So many fit side by side in 80 columns."""
_MOST_BY_DEFAULT = 15


def front(
    session: SessionArgument,
    count: Annotated[
        int | None,
        typer.Option(
            "--count", "-n", metavar="N", min=1, help="So many, well spread. Default: a few."
        ),
    ] = None,
    every: Annotated[
        bool, typer.Option("--all", help="Every design, as with --json and --export.")
    ] = False,
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="LIMIT", help='Such as "mass <= 2.5". Can be repeated.'),
    ] = None,
    best: Annotated[
        str, typer.Option(metavar="GOAL", help="Only each family's best in this goal.")
    ] = "",
    minimize: MinimizeOption = "",
    maximize: MaximizeOption = "",
    export: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write them to a .csv or .jsonl file.")
    ] = None,
    server: ServerOption = None,
    data: DataOption = None,
    json: JsonOption = False,
) -> None:
    """List designs on the trade-off between goals."""
    if every and count:
        raise InvalidInput("give --all or --count, not both")
    limits = " and ".join(where or ())
    with Place(server, data).session(session) as handle:
        goals = list(handle.definition["goals"]) or ["value", *filter(None, (minimize, maximize))]
        if len(goals) == 1:
            raise InvalidInput(
                f"session '{handle.name}' has one goal. Set an output against its value with "
                "--minimize OUTPUT or --maximize OUTPUT, or see `manypeaks optima`"
            )
        choose = partial(handle.front, where=limits, minimize=minimize, maximize=maximize)
        whole = choose()
        if not (every or count or best or json or export):
            count = few(whole)
        chosen = choose(count, best=best) if count or best else whole
        if export:
            handle.export(export, designs=chosen)
    if json:
        output.print_json({"session": handle.name, "front": [vars(one) for one in chosen]})
    elif export:
        print(f"{len(chosen)} written")
    elif where and not whole:
        output.note("No design on the front meets those limits.")
    else:
        _print(whole, chosen, goals, with_chart=not best, limited=bool(limits))
        if len(chosen) < len(whole) and not best:
            output.note("For others, add --count, --all, --where or --best.")


def few(whole: Sequence["Design"]) -> int:
    """Enough for the two ends and each family."""
    return min(max(_FEW, len({design.family for design in whole}) + 2), _MOST_BY_DEFAULT)


def print_few(session: "Session", whole: Sequence["Design"]) -> None:
    _print(whole, session.front(few(whole)), list(session.definition["goals"]))
    if len(whole) > few(whole):
        output.note("`manypeaks front` lists the others, or the best under a limit.")


def _print(
    whole: Sequence["Design"],
    chosen: Sequence["Design"],
    goals: list[str],
    *,
    with_chart: bool = True,
    limited: bool = False,
) -> None:
    from manypeaks.results import front_summary, front_table, number_of

    if not chosen:
        output.note("The front is empty: no trial so far has a result that is feasible.")
        return
    if with_chart and len(goals) == 2 and len(whole) > 2:
        largest_on_top = sorted(whole, key=lambda design: -design.family)
        xs, ys = ([float(number_of(design, name)) for design in largest_on_top] for name in goals)
        marks = [str(design.family) if design.family < 10 else "+" for design in largest_on_top]
        output.show(f"{goals[1]} against {goals[0]}, each design as its family's number:")
        output.show("\n".join(chart.draw(xs, ys, [], [], height=12, marks=marks)) + "\n")
    output.print_within_width(*front_table(chosen, goals))
    output.note(f"Listed: {len(chosen)} of {front_summary(whole)}{' within the limits' * limited}.")
    if any(design.beaten for design in chosen):
        output.note("A beaten design is near the front, but another one is a little better.")
