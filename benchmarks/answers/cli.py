"""The command `python -m benchmarks answers`."""

from collections import Counter
from itertools import groupby
from typing import Annotated

import typer

from benchmarks import suites
from benchmarks.answers.runs import Case, judge
from benchmarks.fits.cli import select as select_fits

COLUMNS = {
    "given": ("given", "sides"),
    "right": ("right", "given"),
    "by the value": ("right_by_value", "by_value"),
    "unlikely": ("settled", "runs"),
    "wrongly": ("wrong", "settled"),
    "when early": ("said", "early"),
}
"""Each column's count, and the count that it is a part of."""


def answers(
    suite: Annotated[str, typer.Argument(help="One of those that `suites` lists, or fits.")],
    problems: Annotated[str, typer.Option(help="Some of the suite, such as F1..F13,F15.")] = "",
    runs: Annotated[
        int | None, typer.Option(min=1, help="The budget in runs a variable, if not the suite's.")
    ] = None,
    seeds: Annotated[int, typer.Option(min=1, help="How many runs on each problem.")] = 3,
    first_seed: Annotated[int, typer.Option(min=0, help="The seeds count up from this.")] = 1,
) -> None:
    """Judge `auto`'s margins and its outlook. The method is in docs/margins.md."""
    if suite == "fits":
        cases = [Case.of_fit(fit) for fit in select_fits(problems or "tuned")]
    else:
        cases = [Case(problem) for problem in suites.select(suites.load(suite), problems)]
    print(f"{'':20}" + "".join(f"{heading:>14}" for heading in COLUMNS))
    total: Counter[str] = Counter()
    for name, sizes in groupby(cases, lambda case: suites.without_size(case.problem.name)):
        counts: Counter[str] = Counter()
        for case in sizes:
            for seed in range(first_seed, first_seed + seeds):
                problem = case.problem.on_seed(seed)
                budget = runs * problem.dimension if runs else problem.budget
                counts += judge(Case(problem, case.residuals), budget, seed)
        _print_row(name, counts)
        total += counts
    _print_row("all", total)


def _print_row(name: str, counts: Counter[str]) -> None:
    cells = (f"{counts[part]}/{counts[whole]}" for part, whole in COLUMNS.values())
    print(f"{name:20}" + "".join(f"{cell:>14}" for cell in cells), flush=True)
