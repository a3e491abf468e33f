"""The commands of `python -m benchmarks`."""

import os
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import Progress

import manypeaks
from benchmarks import bbob, cost, curves, drivers, suites, table
from benchmarks.answers.cli import answers
from benchmarks.designs.cli import designs
from benchmarks.fits import cli as fits
from benchmarks.fronts import cli as fronts
from benchmarks.peers import SEARCHING
from benchmarks.problem import BadRequest, Problem
from benchmarks.record import Record
from benchmarks.runs import Conditions, Entrant, Run, Store
from benchmarks.trace import Case
from manypeaks_algorithms import registry
from manypeaks_algorithms.options import BadOption

app = typer.Typer(
    help="Measure how well the algorithms search. The method is in docs/benchmarks.md.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)
app.add_typer(fits.app, name="fits")
app.add_typer(fronts.app, name="fronts")
app.command()(answers)
app.command()(designs)

SuiteName = Annotated[str, typer.Argument(help="One of those that `suites` lists.")]
Entrants = Annotated[
    list[str], typer.Argument(help="Algorithms and peers, such as auto or lips:population=50.")
]
Problems = Annotated[str, typer.Option(help="Some of the suite, such as F1..F13,F15.")]
Budget = Annotated[str, typer.Option(help="full, tenth or a number of evaluations.")]
Seeds = Annotated[int, typer.Option(min=1, help="How many runs on each problem.")]
Accuracy = Annotated[float | None, typer.Option(help="Score at this accuracy only.")]
Folders = Annotated[
    list[Path] | None,
    typer.Option(
        "--results",
        help="The folder of saved runs. Repeat it to read others too.",
        show_default="benchmark-results",
    ),
]
Jobs = Annotated[int, typer.Option(min=0, help="Runs at once; 0 shows only what is saved.")]
CORES = os.cpu_count() or 1


@app.command()
def run(
    suite: SuiteName,
    entrants: Entrants,
    problems: Problems = "",
    budget: Budget = "full",
    seeds: Seeds = 10,
    first_seed: Annotated[int, typer.Option(min=0, help="The seeds count up from this.")] = 1,
    accuracy: Accuracy = None,
    by_distance: Annotated[
        bool, typer.Option(help="Read an accuracy as a distance, not as an error in value.")
    ] = False,
    disguise: Annotated[
        bool, typer.Option(help="Shift, mirror and shuffle the axes; offset and scale the value.")
    ] = False,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Simulate workers with log-normal run times.")
    ] = None,
    until_found: Annotated[bool, typer.Option(help="End a run once all are reported.")] = False,
    history: Annotated[
        bool, typer.Option(help="Score along the way too; the reports for it count as own time.")
    ] = True,
    brief: Annotated[bool, typer.Option(help="Show only the side-by-side tables.")] = False,
    folders: Folders = None,
    jobs: Jobs = CORES,
) -> None:
    """Carry out the runs that are not yet saved, and print the tables."""
    conditions = Conditions(budget, disguise, workers, until_found, history)
    runs = plan(suite, entrants, problems, range(first_seed, first_seed + seeds), conditions)
    if runs[0].problem.lay_out and (accuracy is not None or by_distance or until_found):
        raise BadRequest(
            f"'{suite}' is scored by verdicts on the last list; "
            "leave out --accuracy, --by-distance and --until-found"
        )
    records = gather(runs, folders, jobs)
    view = table.View(accuracy, by_distance, brief)
    print(table.report(suites.load(suite), records, conditions, view))


@app.command()
def compare(
    suite: SuiteName,
    entrant: Annotated[str, typer.Argument(help="The algorithm to compare.")] = "auto",
    peers: Annotated[str, typer.Option(help="The peers to choose from.")] = ",".join(SEARCHING),
    problems: Problems = "",
    seeds: Seeds = 10,
    run_peers: Annotated[
        bool, typer.Option("--run-peers/--saved-peers", help="Carry out peers' runs not yet saved.")
    ] = True,
    folders: Folders = None,
    jobs: Jobs = CORES,
) -> None:
    """Count the optima missed at the budget where the best peer finds 75%, and at half of it."""
    each_seed = range(1, seeds + 1)
    runs = plan(suite, peers.split(","), problems, each_seed, Conditions())
    theirs = gather(runs, folders, jobs if run_peers else 0)
    marks = {}
    ours: dict[Problem, list[table.Figures]] = {}
    for problem in suites.select(suites.load(suite), problems):
        by_peer = {peer: saved[problem] for peer, saved in theirs.items() if problem in saved}
        if not by_peer:
            raise BadRequest(f"no peer's run on {problem.name} is saved")
        marks[problem] = curves.best_mark(problem, by_peer)
        for budget in (marks[problem].budget, marks[problem].half_budget):
            conditions = Conditions(str(budget), history=False)
            runs = plan(suite, [entrant], problem.name, each_seed, conditions)
            (saved,) = gather(runs, folders, jobs).values()
            figures = table.measure(problem, saved[problem], budget, table.View())
            ours.setdefault(problem, []).append(figures)
    print(curves.comparison(entrant, marks, ours))


@app.command()
def plot(
    suite: SuiteName,
    entrants: Entrants,
    output: Annotated[Path, typer.Option(help="A .png or .svg file.")] = Path("optima.png"),
    mean: Annotated[bool, typer.Option(help="One panel, for the mean of the problems.")] = False,
    title: Annotated[str, typer.Option(help="Shown above the picture.")] = "",
    problems: Problems = "",
    budget: Budget = "full",
    seeds: Seeds = 10,
    accuracy: Accuracy = None,
    folders: Folders = None,
    jobs: Jobs = CORES,
) -> None:
    """Draw optima found against evaluations, after carrying out the runs not yet saved."""
    if output.suffix not in (".png", ".svg"):
        raise BadRequest(f"the output must end in .png or .svg; got {output}")
    conditions = Conditions(budget)
    records = gather(
        plan(suite, entrants, problems, range(1, seeds + 1), conditions), folders, jobs
    )
    curves.draw(records, conditions, accuracy, mean, title, output)
    print(output)


@app.command()
def trace(
    flaw: Annotated[str, typer.Argument(help="Of the suite `flaws`, such as wobble.")],
    size: Annotated[int, typer.Argument(help="2, 4 or 7.")],
    seed: Annotated[int, typer.Option(min=0, help="Of the wells and of the search.")] = 1,
) -> None:
    """Run `auto` once under a flaw, and give the verdict on each entry of its list."""
    case = Case(flaw, size, seed)
    print(case.explain(manypeaks.minimize(case.function, **case.keywords).optima))


@app.command("cost")
def show_cost(
    entrants: Annotated[
        list[str] | None, typer.Argument(help="By default, all algorithms.")
    ] = None,
    budget: Annotated[int, typer.Option(min=200, help="Evaluations for each figure.")] = 10_000,
) -> None:
    """Time `minimize` beyond the function, at 10 variables and a population of 100."""
    parsed = [Entrant.parse(text) for text in entrants or registry.ALGORITHMS]
    print(cost.evaluation_table(parsed, budget))


@app.command()
def calls(
    entrants: Entrants,
    budget: Annotated[int, typer.Option(min=1, help="Trials for each figure.")] = 3000,
) -> None:
    """Time every ask and tell of a session, at 2, 10 and 30 variables."""
    print(cost.call_table([Entrant.parse(text) for text in entrants], budget))


@app.command("bbob")
def show_bbob(
    entrant: Annotated[str, typer.Argument(help="An algorithm, or cobyqa.")] = "auto",
    seeds: Seeds = 1,
) -> None:
    """The share of BBOB's targets that 20 runs a variable reach, in 2, 5 and 10 variables."""
    means = []
    for size in bbob.SIZES:
        each = [s for seed in range(1, seeds + 1) for s in bbob.shares(entrant, size, seed)]
        means.append(fmean(each))
        print(f"{size:2} variables: {means[-1]:.3f}", flush=True)
    print(f"        mean: {fmean(means):.3f}")


@app.command("suites")
def list_suites() -> None:
    """List the suites and their problems."""
    for name in suites.SUITES:
        suite = suites.load(name)
        print(f"{name}: {suite.summary}\n    {' '.join(p.name for p in suite.problems)}")


def plan(
    suite: str, entrants: Sequence[str], problems: str, seeds: range, conditions: Conditions
) -> list[Run]:
    """Seeds are the outer loop, so that a table of a benchmark cut short covers every problem."""
    chosen = suites.select(suites.load(suite), problems)
    parsed = dict.fromkeys(map(Entrant.parse, entrants))
    for entrant in parsed:
        drivers.find(entrant.algorithm, conditions.workers)
    return [
        Run(suite, problem.name, entrant, seed, conditions)
        for seed in seeds
        for problem in chosen
        for entrant in parsed
    ]


def gather(runs: Sequence[Run], folders: Sequence[Path] | None, jobs: int) -> table.Records:
    store = Store(folders or [Path("benchmark-results")])
    saved = {run: store.read(run) for run in runs}
    missing = [run for run in runs if saved[run] is None]
    if jobs and missing:
        carry_out(store, missing, jobs)
        saved |= {run: store.read(run) for run in missing}
    records: dict[Entrant, dict[Problem, list[Record]]] = {}
    for run, record in saved.items():
        if record:
            records.setdefault(run.entrant, {}).setdefault(run.problem, []).append(record)
    if not records:
        raise BadRequest(f"none of these runs is saved in {store.folders[0]}; leave out --jobs 0")
    return records


def carry_out(store: Store, runs: Sequence[Run], jobs: int) -> None:
    """Show a bar on a terminal, and elsewhere a line every half minute."""
    console = Console(stderr=True)
    # No refresh thread: its CPU time would be charged to a run, and processes fork from here.
    with Progress(console=console, auto_refresh=False, disable=not console.is_terminal) as bar:
        task = bar.add_task(f"0 of {len(runs)} runs", total=sum(run.budget for run in runs))
        bar.refresh()
        said = time.monotonic()
        for done, run in enumerate(store.fill_all(runs, jobs), 1):
            text = f"{done} of {len(runs)} runs"
            bar.update(task, advance=run.budget, description=text, refresh=True)
            if not console.is_terminal and time.monotonic() > said + 30:
                console.print(text)
                said = time.monotonic()


def main() -> None:
    try:
        app(prog_name="python -m benchmarks")
    except (BadRequest, BadOption, manypeaks.Error) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except ModuleNotFoundError as error:
        print(f"error: {error}. Install with: pip install -e '.[bench]'", file=sys.stderr)
        sys.exit(2)
