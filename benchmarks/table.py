"""Turns records into figures with standard errors, and figures into Markdown tables."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from benchmarks import verdicts
from benchmarks.problem import Floats, Problem, Suite
from benchmarks.record import Record
from benchmarks.runs import Conditions, Entrant
from benchmarks.scoring import Judge
from benchmarks.suites import without_size

Records = Mapping[Entrant, Mapping[Problem, Sequence[Record]]]

COLUMNS = {
    "peak_ratio": ("peak ratio", ".3f"),
    "success_rate": ("success rate", ".2f"),
    "evaluations": ("evaluations to find all", ",.0f"),
    "best": ("best value", ".3g"),
    "within_errors": ("means within 3 standard errors", ".2f"),
    "reported": ("optima reported", ".1f"),
    "busy": ("busy share", ".3f"),
}


@dataclass(frozen=True)
class View:
    """How saved runs are scored and shown."""

    accuracy: float | None = None
    by_distance: bool = False
    brief: bool = False


@dataclass
class Figures:
    """Of one entrant, on one problem or on many."""

    runs: int = 0
    measures: dict[str, tuple[float, float]] = field(default_factory=dict)
    """Under the names in COLUMNS: a mean and its standard error, which is NaN for one run."""
    own_seconds: float = 0.0
    evaluations: int = 0
    distinct: int = 0
    near_best: int = 0
    tally: Counter[str] = field(default_factory=Counter)
    """The verdicts on all the runs' entries, for `verdicts.shares`."""


def points_of(record: Record, problem: Problem) -> Floats:
    return np.array([optimum.x for optimum in record.optima]).reshape(-1, problem.dimension)


def evaluations_to_find_all(record: Record, problem: Problem, accuracy: float, budget: int) -> int:
    """As in the CEC 2013 competition, a run that never does counts as its budget."""
    level = problem.accuracies.index(accuracy)
    complete = (at for at, found in record.history if found[level] == len(problem.optima))
    return next(complete, budget)


def measure(problem: Problem, records: Sequence[Record], budget: int, view: View) -> Figures:
    figures = Figures(len(records))
    for record in records:
        figures.own_seconds += record.own_seconds
        figures.evaluations += record.evaluations
        figures.tally.update(record.tally)
    if problem.lay_out:
        return figures
    judge = Judge(problem, view.by_distance)
    accuracies = problem.accuracies if view.accuracy is None else (view.accuracy,)
    followed = set(accuracies) <= set(problem.accuracies) and not view.by_distance
    samples: dict[str, list[float]] = {name: [] for name in COLUMNS}
    for record in records:
        points = points_of(record, problem)
        costs = problem.costs(points)
        shares = np.array(judge.found(points, costs, accuracies)) / len(problem.optima)
        samples["peak_ratio"].append(shares.mean())
        samples["success_rate"].append((shares == 1).mean())
        if followed and record.history:
            counts = [evaluations_to_find_all(record, problem, a, budget) for a in accuracies]
            samples["evaluations"].append(sum(counts) / len(counts))
        if len(problem.optima) == 1 and not problem.maximize:
            samples["best"].append(costs.min(initial=np.inf))
        if problem.noise:
            samples["reported"].append(len(record.optima))
            samples["within_errors"].append(share_within_errors(record, problem))
        if record.busy is not None:
            samples["busy"].append(record.busy)
        distinct, near_best = judge.distinct(points, costs)
        figures.distinct += distinct
        figures.near_best += near_best
    for name, sample in samples.items():
        if sample:
            error = np.std(sample, ddof=1) / np.sqrt(len(sample)) if len(sample) > 1 else np.nan
            figures.measures[name] = (float(np.mean(sample)), float(error))
    return figures


def share_within_errors(record: Record, problem: Problem) -> float:
    """Of as many leading entries as there are optima, those whose mean agrees with the truth."""
    count = len(problem.optima)
    truths = problem.function(points_of(record, problem)[:count])
    agreeing = sum(
        optimum.standard_error is not None
        and abs(optimum.value - truth) <= 3 * optimum.standard_error
        for optimum, truth in zip(record.optima[:count], truths, strict=True)
    )
    return float(agreeing / count)


def average(parts: Sequence[Figures]) -> Figures:
    """Every problem weighs the same, however many runs it had."""
    whole = Figures(
        runs=sum(part.runs for part in parts),
        own_seconds=sum(part.own_seconds for part in parts),
        evaluations=sum(part.evaluations for part in parts),
        distinct=sum(part.distinct for part in parts),
        near_best=sum(part.near_best for part in parts),
        tally=sum((part.tally for part in parts), Counter()),
    )
    for name in COLUMNS:
        if name != "best" and all(name in part.measures for part in parts):
            means, errors = np.array([part.measures[name] for part in parts]).T
            whole.measures[name] = (means.mean(), float(np.linalg.norm(errors)) / len(parts))
    return whole


def cell(figures: Figures, name: str) -> str:
    if name not in figures.measures:
        return ""
    (mean, error), form = figures.measures[name], COLUMNS[name][1]
    return f"{mean:{form}}" + (f" ± {error:{form}}" if error > 1e-12 * abs(mean) else "")


def share_cells(figures: Figures) -> list[str]:
    shares = verdicts.shares(figures.tally)
    return [f"{shares[title]:.3f}" if title in shares else "" for title in verdicts.SHARES]


def by_flaw(figures: Mapping[Problem, Figures]) -> dict[str, Figures]:
    """Pool the sizes of each flaw, and then all."""
    sizes: dict[str, list[Figures]] = {}
    for problem, ours in figures.items():
        sizes.setdefault(without_size(problem.name), []).append(ours)
    sizes["all"] = list(figures.values())
    return {flaw: average(parts) for flaw, parts in sizes.items()}


def flaw_table(figures: Mapping[Entrant, Mapping[Problem, Figures]]) -> str:
    pooled = {entrant: by_flaw(by_problem) for entrant, by_problem in figures.items()}
    first, *others = pooled.values()
    lines = [["flaw"]]
    for entrant in pooled:
        lines[0] += [f"{entrant}: runs", *verdicts.SHARES]
    for flaw in (flaw for flaw in first if all(flaw in other for other in others)):
        lines.append([flaw])
        for ours in pooled.values():
            lines[-1] += [str(ours[flaw].runs), *share_cells(ours[flaw])]
    return markdown(lines)


def verdict_table(figures: Mapping[Entrant, Mapping[Problem, Figures]]) -> str:
    """The verdicts on all the entries of each entrant that reports a list."""
    lines = [["entries of", "judged", *verdicts.SHARES]]
    for entrant, by_problem in figures.items():
        whole = average(list(by_problem.values()))
        if whole.tally["entries"]:
            lines.append([str(entrant), str(whole.tally["entries"]), *share_cells(whole)])
    return markdown(lines)


def markdown(lines: Sequence[Sequence[str]]) -> str:
    """The first line is the header. Columns with nothing in them are left out."""
    columns = [column for column in zip(*lines, strict=True) if any(column[1:])]
    padded = [[text.ljust(max(map(len, column))) for text in column] for column in columns]
    for column in padded:
        column.insert(1, "-" * len(column[0]))
    return "\n".join(f"| {' | '.join(line)} |" for line in zip(*padded, strict=True))


def entrant_table(entrant: Entrant, figures: Mapping[Problem, Figures], published: bool) -> str:
    def line(label: str, ours: Figures, theirs: Mapping[str, float]) -> list[str]:
        cells = [label, str(ours.runs)]
        for name, (_, form) in COLUMNS.items():
            known = published and name in theirs
            cells += [cell(ours, name), f"{theirs[name]:{form}}" if known else ""]
        cells.append(f"{ours.distinct / ours.near_best:.3f}" if ours.near_best else "")
        cells += share_cells(ours)
        return [*cells, f"{1e6 * ours.own_seconds / ours.evaluations:,.1f}"]

    titles = [text for title, _ in COLUMNS.values() for text in (title, "published")]
    lines = [["problem", "runs", *titles, "distinct", *verdicts.SHARES, "own µs an evaluation"]]
    papers = [entrant.published_on(problem) for problem in figures]
    for (problem, ours), theirs in zip(figures.items(), papers, strict=True):
        lines.append(line(problem.name, ours, theirs))
    shared = [name for name in COLUMNS if name != "best" and all(name in p for p in papers)]
    means = {name: float(np.mean([paper[name] for paper in papers])) for name in shared}
    lines.append(line("mean", average(list(figures.values())), means))
    return markdown(lines)


def side_by_side(figures: Mapping[Entrant, Mapping[Problem, Figures]], name: str) -> str:
    """One measure of every entrant, on the problems that all of them ran."""
    columns = list(figures.values())
    problems = [problem for problem in columns[0] if all(problem in c for c in columns)]
    if not any(name in column[p].measures for column in columns for p in problems):
        return ""
    lines = [[COLUMNS[name][0], *map(str, figures)]]
    lines += [[p.name, *(cell(column[p], name) for column in columns)] for p in problems]
    lines.append(["mean", *(cell(average([c[p] for p in problems]), name) for c in columns)])
    return markdown(lines)


def report(suite: Suite, records: Records, conditions: Conditions, view: View) -> str:
    figures = {
        entrant: {
            problem: measure(problem, runs, conditions.budget_on(problem), view)
            for problem, runs in by_problem.items()
        }
        for entrant, by_problem in records.items()
    }
    # A paper's figures stand beside ours only at the paper's budget and accuracy.
    published = conditions.budget == "full" and view.accuracy is None
    parts = []
    if not view.brief:
        for entrant, by_problem in figures.items():
            parts += [f"### {entrant}", entrant_table(entrant, by_problem, published)]
        if published and suite.source:
            parts.append(f"Published figures: {suite.source}")
    if any(problem.lay_out for problem in suite.problems):
        parts += ["### By flaw", flaw_table(figures)]
    elif view.brief or len(figures) > 1:
        parts += ["### Side by side"]
        parts += [side_by_side(figures, name) for name in ("peak_ratio", "evaluations")]
        parts.append(verdict_table(figures))
    return "\n\n".join(filter(None, parts))
