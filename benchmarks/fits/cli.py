"""The commands of `python -m benchmarks fits`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated

import numpy as np
import typer

from benchmarks.fits import held_out, measures, tuned
from benchmarks.fits.problem import Fit
from benchmarks.problem import BadRequest
from manypeaks_proto.suggestions import suggest

app = typer.Typer(help="Measure fits. The method is in docs/fits.md.", no_args_is_help=True)

Entrants = Annotated[list[str], typer.Argument(help="Algorithms, dfo-ls and least-squares.")]
Problems = Annotated[str, typer.Option(help="tuned, held-out, or names with commas between.")]
Seeds = Annotated[int, typer.Option(min=1, help="How many runs on each problem.")]
Runs = Annotated[int, typer.Option(min=1, help="The budget, in runs a variable.")]


@app.command()
def listed(
    entrants: Entrants, problems: Problems = "tuned", runs: Runs = 30, seeds: Seeds = 10
) -> None:
    """The share of the solutions that are listed."""
    columns = {name: partial(measures.share_listed, entrant=name, runs=runs) for name in entrants}
    _table(select(problems), columns, seeds, ".2f")


@app.command("list-all")
def list_all(
    problems: Problems = "low-pass",
    workers: Annotated[int, typer.Option(min=1, help="Simulated, with uneven run times.")] = 1,
    seeds: Seeds = 10,
) -> None:
    """The runs until `auto` lists every solution."""
    columns = {"runs": partial(measures.runs_to_list_all, workers=workers)}
    _table(select(problems), columns, seeds, ".0f")


@app.command()
def guess(entrants: Entrants, problems: Problems = "tuned", seeds: Seeds = 10) -> None:
    """The runs from a guess to within 1% of the least sum of squares, where the data has noise."""
    columns = {name: partial(measures.runs_from_a_guess, entrant=name) for name in entrants}
    _table([fit for fit in select(problems) if measures.is_noisy(fit)], columns, seeds, ".1f")


@app.command()
def errors(problems: Problems = "tuned", runs: Runs = 30, seeds: Seeds = 10) -> None:
    """The least and the greatest ratio of a standard error to that of SciPy's `curve_fit`."""
    for fit in filter(measures.is_noisy, select(problems)):
        each = (measures.error_ratios(fit, seed, runs) for seed in range(1, seeds + 1))
        ratios = np.array([ratio for some in each for ratio in some])
        missing = f"{np.isnan(ratios).sum()} of {len(ratios)} not given"
        print(f"{fit.name:12} {np.nanmin(ratios):.2f} to {np.nanmax(ratios):.2f}, {missing}")


@app.command()
def calls(budget: Annotated[int, typer.Option(min=2, help="Trials.")] = 1000) -> None:
    """The slowest ask or tell, with 20 variables and 1,000 residuals."""
    print(f"{measures.slowest_call(20, 1000, budget):.3f} s")


def select(wanted: str) -> list[Fit]:
    groups = {"tuned": [make() for make in tuned.FITS]}
    groups["held-out"] = [make() for make in held_out.FITS]
    groups |= {fit.name: [fit] for fits in groups.values() for fit in fits}
    for name in set(wanted.split(",")) - groups.keys():
        raise BadRequest(f"there is no fit '{name}'. {suggest(name, groups)}")
    return [fit for name in wanted.split(",") for fit in groups[name]]


def _table(
    fits: Sequence[Fit], columns: dict[str, Callable[..., float]], seeds: int, form: str
) -> None:
    """Print the mean over the seeds, a row as soon as it is known."""
    print(f"{'':12}", *(f"{name:>14}" for name in columns))
    rows = []
    for fit in fits:
        each = range(1, seeds + 1)
        rows.append([np.mean([f(fit, seed=seed) for seed in each]) for f in columns.values()])
        print(f"{fit.name:12}", *(f"{mean:14{form}}" for mean in rows[-1]), flush=True)
    if len(rows) > 1:
        print(f"{'mean':12}", *(f"{mean:14{form}}" for mean in np.mean(rows, axis=0)))
