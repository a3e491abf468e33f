"""The command `python -m benchmarks designs`."""

import math
from statistics import median
from typing import Annotated

import typer

from benchmarks.designs import runs
from benchmarks.designs.problems import HELD_OUT, TUNED, Design
from benchmarks.problem import BadRequest
from manypeaks_proto.suggestions import suggest

NEAR = 1e-3
"""A cost counts as the peer's if it is no more than this share above it."""


def designs(
    problems: Annotated[
        str, typer.Option(help="tuned, held-out, or names with commas between.")
    ] = "tuned,held-out",
    budget: Annotated[int, typer.Option(min=1, help="Runs a variable.")] = 50,
    seeds: Annotated[int, typer.Option(min=1, help="How many runs on each problem.")] = 10,
) -> None:
    """Constrained design problems: `auto` beside restarted COBYQA."""
    print(f"{'':20}{'feasible':>18}{'median above the best':>24}{'as good':>10}")
    print(f"{'':20}{'auto':>9}{'COBYQA':>9}{'auto':>12}{'COBYQA':>12}{'as COBYQA':>10}")
    pairs = []
    for design in _select(problems):
        each = [(design, budget * len(design.box), seed) for seed in range(1, seeds + 1)]
        own = [(runs.least_by_auto(*run), runs.least_by_cobyqa(*run)) for run in each]
        sides = list(zip(*own, strict=True))
        feasible = "".join(f"{sum(map(math.isfinite, side)):9}" for side in sides)
        above = "".join(
            f"{(median(side) - design.best) / abs(design.best):12.2%}" for side in sides
        )
        print(f"{design.name:20}{feasible}{above}{sum(map(_is_as_good, own)):10}", flush=True)
        pairs += own
    missed = sum(ours == math.inf > theirs for ours, theirs in pairs)
    print(f"As good as COBYQA in {sum(map(_is_as_good, pairs))} of {len(pairs)} runs.")
    print(f"Infeasible in {missed} runs in which COBYQA is feasible.")


def _is_as_good(pair: tuple[float, float]) -> bool:
    ours, theirs = pair
    return ours <= theirs + NEAR * abs(theirs)


def _select(wanted: str) -> list[Design]:
    groups = {"tuned": TUNED, "held-out": HELD_OUT}
    groups |= {design.name: [design] for design in TUNED + HELD_OUT}
    for name in set(wanted.split(",")) - groups.keys():
        raise BadRequest(f"there is no design problem '{name}'. {suggest(name, groups)}")
    return [design for name in wanted.split(",") for design in groups[name]]
