"""Measures `auto` with one part at a time taken out: `python -m benchmarks.ablations`."""

from contextlib import ExitStack
from typing import Annotated, Any
from unittest.mock import patch

import typer

from benchmarks import suites, table
from benchmarks.runs import Conditions, Entrant, Run
from manypeaks_algorithms.auto import descent
from manypeaks_algorithms.auto.knowledge import Context
from manypeaks_algorithms.auto.moves import guesses, strategies
from manypeaks_algorithms.auto.moves.base import Move
from manypeaks_algorithms.auto.moves.guessing import Guess
from manypeaks_algorithms.models import warp

SETTINGS = (
    # suite, problems, budget, accuracy
    ("users", "beam-modes..spectrum", 300, None),
    ("cec2013", "F7,F9,F11..F13,F15,F16,F18", 2000, 1e-3),
    ("cec2013", "F13,F15,F17", 20_000, 1e-3),
)


def without(move: type[Move]) -> Any:
    return patch.object(move, "is_needed", lambda _: False)


def never(owner: object, name: str) -> Any:
    return patch.object(owner, name, lambda *_, **__: None)


KINDS = [kind for kind in Guess.__subclasses__() if kind is not guesses.Step]
ABLATIONS = {
    "nothing": [],
    "guesses": [without(Guess)],
    **{kind.name: [without(kind)] for kind in KINDS},
    "stopping at a known optimum": [never(Context, "draws_in"), never(Context, "foretells")],
    "warping": [never(warp, "choose")],
    "legs": [never(descent, "_may_retry")],
    "dig and evolve": [without(strategies.Evolve)],
}


def peak_ratio(suite: str, wanted: str, budget: int, accuracy: float | None, seeds: int) -> str:
    conditions, figures = Conditions(str(budget), history=False), []
    for problem in suites.select(suites.load(suite), wanted):
        records = [
            Run(suite, problem.name, Entrant("auto"), seed, conditions).carry_out()
            for seed in range(1, seeds + 1)
        ]
        figures.append(table.measure(problem, records, budget, table.View(accuracy)))
    return table.cell(table.average(figures), "peak_ratio")


def main(seeds: Annotated[int, typer.Option(min=1, help="Runs on each problem.")] = 4) -> None:
    """Print the peak ratios of `auto` without each of its parts. This takes minutes."""
    lines = [["without", *(f"{suite}, {budget:,}" for suite, _, budget, _ in SETTINGS)]]
    for part, patches in ABLATIONS.items():
        with ExitStack() as stack:
            for change in patches:
                stack.enter_context(change)
            lines.append([part, *(peak_ratio(*setting, seeds) for setting in SETTINGS)])
    print(table.markdown(lines))


if __name__ == "__main__":
    typer.run(main)
