"""Optima found against evaluations: the curve, its picture, and the budgets read off it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.problem import BadRequest, Floats, Problem
from benchmarks.record import Record
from benchmarks.runs import Conditions, Entrant
from benchmarks.table import Figures, Records, average, markdown

MARK = 0.75
"""Entrants are compared with the best peer where that has found this share of the optima."""
PEER_NAMES = {
    "bobyqa": "BOBYQA, restarted",
    "cma-es": "CMA-ES, restarted",
    "aposmm": "APOSMM",
    "niche-ga": "NicheGA",
    "cobyqa": "COBYQA, restarted",
}
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")


def shares_found(
    problem: Problem, records: Sequence[Record], evaluations: Floats, accuracy: float | None = None
) -> Floats:
    """The peak ratio of each run (a row) after each number of evaluations (a column)."""
    if problem.lay_out:
        raise BadRequest(f"{problem.name} is scored only at the end of a run; use the command run")
    levels = [at for at, level in enumerate(problem.accuracies) if accuracy in (None, level)]
    if not levels:
        raise BadRequest(f"{problem.name} is followed only at the accuracies {problem.accuracies}")
    curves = []
    for record in records:
        shares = [0.0] + [np.take(found, levels).mean() for _, found in record.history]
        places = np.searchsorted([at for at, _ in record.history], evaluations, side="right")
        curves.append(np.take(shares, places) / len(problem.optima))
    return np.array(curves)


@dataclass(frozen=True)
class Mark:
    peer: Entrant
    budget: int
    missed: float

    @property
    def half_budget(self) -> int:
        return max(self.budget // 2, 1)


def best_mark(problem: Problem, by_peer: Mapping[Entrant, Sequence[Record]]) -> Mark:
    """The peer that reaches MARK first; if none does, the one that finds most in the budget."""
    marks = []
    for peer, records in by_peer.items():
        curve = shares_found(problem, records, np.arange(1.0, problem.budget + 1)).mean(axis=0)
        reached = np.flatnonzero(curve >= MARK - 1e-9)
        budget = int(reached[0]) + 1 if len(reached) else problem.budget
        marks.append(Mark(peer, budget, 1 - curve[budget - 1]))
    return min(marks, key=lambda mark: (mark.budget, mark.missed))


def comparison(
    entrant: str, marks: Mapping[Problem, Mark], ours: Mapping[Problem, Sequence[Figures]]
) -> str:
    """`ours` has the entrant's figures at each mark's budget, and at half of it."""

    def missed(figures: Figures) -> str:
        found, error = figures.measures["peak_ratio"]
        return f"{1 - found:.3f}" + (f" ± {error:.3f}" if error > 0 else "")

    lines = [["problem", "best peer", "budget", "it misses", f"{entrant} misses", "at half budget"]]
    for problem, mark in marks.items():
        theirs = [str(mark.peer), f"{mark.budget:,}", f"{mark.missed:.3f}"]
        lines.append([problem.name, *theirs, *map(missed, ours[problem])])
    peer_missed = np.mean([mark.missed for mark in marks.values()])
    means = [average(column) for column in zip(*ours.values(), strict=True)]
    lines.append(["mean", "", "", f"{peer_missed:.3f}", *map(missed, means)])
    return markdown(lines)


def draw(
    records: Records,
    conditions: Conditions,
    accuracy: float | None,
    mean: bool,
    title: str,
    path: Path,
) -> None:
    """One panel a problem, or one for their mean. Bands are one standard error."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import PercentFormatter

    columns = list(records.values())
    problems = [problem for problem in columns[0] if all(problem in c for c in columns)]
    panels = [problems] if mean else [[problem] for problem in problems]
    across = min(len(panels), 3 if len(panels) in (5, 6, 9) else 4)
    down = math.ceil(len(panels) / across)
    size = (7.5, 4.4) if len(panels) == 1 else (3.1 * across, 2.4 * down + 0.8)
    figure = Figure(figsize=size, layout="constrained")
    spent = np.linspace(0, 1, 201)
    for number, panel in enumerate(panels, 1):
        axes = figure.add_subplot(down, across, number)
        budgets = {problem: conditions.budget_on(problem) for problem in panel}
        alike = len(set(budgets.values())) == 1
        x = spent * (budgets[panel[0]] if alike else 1)
        for place, (entrant, by_problem) in enumerate(records.items()):
            runs = [shares_found(p, by_problem[p], spent * budgets[p], accuracy) for p in panel]
            y = np.mean([shares.mean(axis=0) for shares in runs], axis=0)
            variance = sum(shares.var(axis=0) / max(len(shares) - 1, 1) for shares in runs)
            error, colour = np.sqrt(variance) / len(runs), COLOURS[place % len(COLOURS)]
            width, layer = (2.4, 3) if place == 0 else (1.4, 2)
            label = PEER_NAMES.get(str(entrant), str(entrant)) if number == 1 else None
            axes.plot(x, y, color=colour, linewidth=width, zorder=layer, label=label)
            axes.fill_between(x, y - error, y + error, color=colour, alpha=0.15, linewidth=0)
        axes.set(xlim=(0, x[-1]), ylim=(0, 1.02))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        if not alike:
            axes.xaxis.set_major_formatter(PercentFormatter(1))
        if number > len(panels) - across:
            axes.set_xlabel("evaluations" if alike else "evaluations, of each problem's budget")
        if number % across == 1 % across:
            axes.set_ylabel("optima found")
        if len(panel) == 1:
            problem = panel[0]
            heading = f"{problem.name}: {len(problem.optima)} in {problem.dimension}-D"
            axes.set_title(heading, fontsize=10)
    figure.suptitle(title)
    figure.legend(loc="outside lower center", ncols=min(len(records), 5), frameon=False, fontsize=9)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=130)
