"""The commands of `python -m benchmarks fronts`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import msgspec
import numpy as np
import typer

from benchmarks.fronts import equivalent, measures, standard
from benchmarks.fronts.measures import Conditions, Score
from benchmarks.fronts.peers import PEERS
from benchmarks.fronts.problem import TradeOff
from benchmarks.problem import BadRequest
from manypeaks_proto.suggestions import suggest

app = typer.Typer(
    help="Measure several goals. The method is in docs/trade-offs-method.md.", no_args_is_help=True
)

Entrants = Annotated[
    list[str],
    typer.Argument(
        help="auto, random, nsga2 or tpe, each with its budget: auto:300 nsga2:1500. "
        "For auto and random, add :digits=4 or :workers=8."
    ),
]
Problems = Annotated[str, typer.Option(help="all, tuned, held-out, or names with commas between.")]
Seeds = Annotated[int, typer.Option(min=1, help="How many runs on each problem.")]
Folder = Annotated[Path, typer.Option("--results", help="The folder of saved runs.")]
SAVED = Path("benchmark-results")


@app.command()
def hypervolume(
    entrants: Entrants, problems: Problems = "all", seeds: Seeds = 10, folder: Folder = SAVED
) -> None:
    """The mean hypervolume, and the milliseconds of CPU for a trial."""
    chosen = _select(problems, standard.TUNED, standard.HELD_OUT)
    _table(chosen, entrants, Runs(folder, seeds), "volume ms", _volume)


@app.command()
def families(
    entrants: Entrants, problems: Problems = "all", seeds: Seeds = 10, folder: Folder = SAVED
) -> None:
    """The shares of the sets that are found, of the families that are false, and of the length
    of the sets that is covered."""
    if peers := [entrant for entrant in entrants if entrant.partition(":")[0] in PEERS]:
        raise BadRequest(f"'{peers[0]}' lists no families; use auto or random")
    chosen = _select(problems, equivalent.TUNED, equivalent.HELD_OUT)
    _table(chosen, entrants, Runs(folder, seeds), "found false covered ms", _families)


@dataclass(frozen=True)
class Runs:
    folder: Path
    seeds: int

    def scores(self, problem: TradeOff, entrant: str) -> list[Score]:
        """Carry out the runs that are not yet saved."""
        scores = []
        for seed in range(1, self.seeds + 1):
            path = (
                self.folder / "fronts" / entrant.replace(":", "_") / f"{problem.name}-{seed}.json"
            )
            if not path.exists():
                score = measures.score(problem, *_parse(entrant), seed)
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(msgspec.json.encode(score))
            scores.append(msgspec.json.decode(path.read_bytes(), type=Score))
        return scores


def _volume(problem: TradeOff, scores: list[Score]) -> list[float]:
    return [float(np.mean([s.hypervolume for s in scores])), _milliseconds(scores)]


def _families(problem: TradeOff, scores: list[Score]) -> list[float]:
    found, listed = sum(s.found for s in scores), sum(s.families for s in scores)
    shares = found / len(scores) / len(problem.sets), 1 - found / max(listed, 1)
    return [*shares, float(np.mean([s.covered for s in scores])), _milliseconds(scores)]


def _milliseconds(scores: list[Score]) -> float:
    return 1000 * float(np.mean([s.seconds for s in scores]))


def _parse(entrant: str) -> tuple[str, Conditions]:
    name, *parts = entrant.split(":")
    if name not in (known := ["auto", "random", *PEERS]):
        raise BadRequest(f"there is no entrant '{name}'. {suggest(name, known)}")
    if name in PEERS and "workers" in entrant:
        raise BadRequest(f"the peer '{name}' runs on one worker; leave out workers")
    try:
        pairs = (part.split("=") for part in parts[1:])
        return name, Conditions(int(parts[0]), **{key: int(number) for key, number in pairs})
    except (IndexError, TypeError, ValueError):
        raise BadRequest(f"write '{entrant}' like auto:300 or auto:300:digits=4") from None


def _select(wanted: str, tuned: list[TradeOff], held_out: list[TradeOff]) -> list[TradeOff]:
    groups = {"all": tuned + held_out, "tuned": tuned, "held-out": held_out}
    groups |= {problem.name: [problem] for problem in tuned + held_out}
    for name in set(wanted.split(",")) - groups.keys():
        raise BadRequest(f"there is no problem '{name}'. {suggest(name, groups)}")
    return [problem for name in wanted.split(",") for problem in groups[name]]


def _table(
    problems: Sequence[TradeOff],
    entrants: Sequence[str],
    runs: Runs,
    heads: str,
    figures: Callable[[TradeOff, list[Score]], list[float]],
) -> None:
    """Print a row as soon as it is known."""
    for entrant in entrants:
        _parse(entrant)
    columns = heads.split() * len(entrants)
    width = 9 * len(heads.split()) - 1

    def show(name: str, row: Sequence[float]) -> None:
        cells = (f"{x:8.{1 if head == 'ms' else 4}f}" for head, x in zip(columns, row, strict=True))
        print(f"{name:12}", *cells, flush=True)

    print(f"{'':12}", *(f"{entrant:>{width}}" for entrant in entrants))
    print(f"{'':12}", *(f"{head:>8}" for head in columns))
    rows = []
    for problem in problems:
        rows.append([x for name in entrants for x in figures(problem, runs.scores(problem, name))])
        show(problem.name, rows[-1])
    if len(rows) > 1:
        show("mean", np.mean(rows, axis=0))
