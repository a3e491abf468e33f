"""Trials and designs as lines of CSV or JSON, at full precision."""

import csv
import json
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from types import SimpleNamespace

from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.states import STATE_NAMES
from manypeaks_proto.values import Value, get_scalar

_OWN_COLUMNS = ("id", "state", "value", "failure")
# A spreadsheet would run text that starts with one of the first six as a formula.
_RISKY_STARTS = ("=", "+", "-", "@", "\t", "\r", " ", "'")


def csv_lines(definition: pb.Definition, trials: Callable[[], Iterable[pb.Trial]]) -> Iterator[str]:
    """`trials` is gone through twice, first for the names of the outputs, to keep memory flat."""
    names = [variable.name for variable in definition.variables]
    choices = {v.name: [get_scalar(choice) for choice in v.choices] for v in definition.variables}
    outputs = {c.name for c in definition.constraints} | {goal.name for goal in definition.goals}
    has_value = not definition.goals
    last_id, is_ascii, residuals = 0, True, 0
    for trial in trials():
        outputs.update(trial.outputs)
        residuals = max(residuals, len(trial.residuals))
        last_id, is_ascii = trial.id, is_ascii and trial.failure.isascii()
    output_names = sorted(outputs)
    header = [
        *_OWN_COLUMNS[: 3 if has_value else 2],
        *(_heading("params", name, ()) for name in names),
        *(_heading("outputs", name, choices) for name in output_names),
        _OWN_COLUMNS[3],
        *(f"residuals.{number}" for number in range(1, residuals + 1)),
    ]
    line = _line_writer()
    yield _mark(header, choices, is_ascii) + line(header)
    untexts = {name: _untexts(listed) for name, listed in choices.items()}
    for trial in trials():
        if trial.id > last_id:
            return  # it came after the header was settled
        yield line(
            [
                trial.id,
                STATE_NAMES[trial.state],
                *[trial.value if trial.HasField("value") else ""] * has_value,
                *(_cell(get_scalar(trial.params[name]), untexts[name]) for name in names),
                *(trial.outputs.get(name, "") for name in output_names),
                _cell(trial.failure, ()),
                *trial.residuals[:residuals],
                *[""] * (residuals - len(trial.residuals)),
            ]
        )


def json_lines(definition: pb.Definition, trials: Iterable[pb.Trial]) -> Iterator[str]:
    names = [variable.name for variable in definition.variables]
    for trial in trials:
        record = {
            "id": trial.id,
            "state": STATE_NAMES[trial.state],
            "value": trial.value if trial.HasField("value") else None,
            "params": {name: get_scalar(trial.params[name]) for name in names},
            "outputs": dict(sorted(trial.outputs.items())),
            "failure": trial.failure,
        }
        if definition.goal == pb.GOAL_FIT:
            record["residuals"] = trial.residuals[:]
        yield json.dumps(record) + "\n"


def front_csv_lines(definition: pb.Definition, designs: Sequence[pb.Design]) -> Iterator[str]:
    choices = {v.name: [get_scalar(choice) for choice in v.choices] for v in definition.variables}
    goals = [goal.name for goal in definition.goals]
    outputs = [*goals, *sorted({name for d in designs for name in d.outputs}.difference(goals))]
    own = ["id", "family", "beaten", *["value"] * (not goals)]
    header = [
        *own,
        *(_heading("params", name, own) for name in choices),
        *(_heading("outputs", name, [*own, *choices]) for name in outputs),
    ]
    line = _line_writer()
    yield _mark(header, choices, True) + line(header)
    untexts = {name: _untexts(listed) for name, listed in choices.items()}
    for design in designs:
        yield line(
            [
                *(design.trial_id, design.family, _cell(design.beaten, ())),
                *[design.value] * (not goals),
                *(_cell(get_scalar(design.params[name]), untexts[name]) for name in choices),
                *(design.outputs.get(name, "") for name in outputs),
            ]
        )


def front_json_lines(definition: pb.Definition, designs: Iterable[pb.Design]) -> Iterator[str]:
    for design in designs:
        record = {
            "id": design.trial_id,
            "family": design.family,
            "beaten": design.beaten,
            "value": design.value if design.HasField("value") else None,
            "params": {v.name: get_scalar(design.params[v.name]) for v in definition.variables},
            "outputs": dict(sorted(design.outputs.items())),
        }
        yield json.dumps(record) + "\n"


def choices_by_cell(choices: Collection[Value]) -> dict[str, Value]:
    """Each choice under the text that stands for it in a CSV file. No two share one."""
    untexts = _untexts(choices)
    return {_cell(choice, untexts): choice for choice in choices}


def unquoted(cell: str) -> str:
    """Take off the apostrophe that kept a cell's text from being read as anything else."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_RISKY_STARTS) else cell


def _line_writer() -> Callable[[Iterable[object]], str]:
    """A writer returns what its file's `write` returns, which here is the line itself."""
    return csv.writer(SimpleNamespace(write=str)).writerow


def _mark(header: list[str], choices: dict[str, list[Value]], rows_are_ascii: bool) -> str:
    """Without a byte-order mark, Excel misreads what is not ASCII."""
    texts = [*header, *(str(choice) for listed in choices.values() for choice in listed)]
    return "" if rows_are_ascii and all(map(str.isascii, texts)) else "\ufeff"


def _heading(group: str, name: str, taken: Collection[str]) -> str:
    """The name alone, unless that could be read as another column or as a formula."""
    is_plain = not (
        name.lower() in _OWN_COLUMNS
        or name in taken
        or name.startswith(("params.", "outputs.", "residuals.", *_RISKY_STARTS))
        or name.endswith(" ")
    )
    return name if is_plain else f"{group}.{name}"


def _untexts(choices: Iterable[Value]) -> set[str]:
    """The cells that mean something other than text: nothing, and the choices that are not text."""
    return {"", *(_cell(choice, ()) for choice in choices if not isinstance(choice, str))}


def _cell(value: Value, untexts: Collection[str]) -> str:
    if not isinstance(value, str):
        return repr(value).lower()
    return "'" + value if value.startswith(_RISKY_STARTS) or value in untexts else value
