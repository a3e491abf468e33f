"""Trials as lines of CSV or JSON, at full precision. For the client and the dashboard."""

import csv
import json
from collections.abc import Callable, Iterable, Iterator
from types import SimpleNamespace

from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.values import Value, get_scalar

OWN_COLUMNS = ("id", "state", "value", "failure")
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def csv_lines(definition: pb.Definition, trials: Callable[[], Iterable[pb.Trial]]) -> Iterator[str]:
    """`trials` is gone through twice, first for the names of the outputs, to keep memory flat."""
    names = [variable.name for variable in definition.variables]
    outputs = {constraint.name for constraint in definition.constraints}
    last_id = 0
    for trial in trials():
        outputs.update(trial.outputs)
        last_id = trial.id
    output_names = sorted(outputs)
    header = [
        *OWN_COLUMNS[:3],
        *(f"params.{name}" if name.lower() in OWN_COLUMNS else name for name in names),
        *(
            f"outputs.{name}" if name.lower() in OWN_COLUMNS or name in names else name
            for name in output_names
        ),
        OWN_COLUMNS[3],
    ]
    # A writer returns what its file's `write` returns, which here is the line itself.
    line = csv.writer(SimpleNamespace(write=str)).writerow
    texts = [*header, *(choice.text for v in definition.variables for choice in v.choices)]
    mark = "" if all(map(str.isascii, texts)) else "\ufeff"  # or Excel would misread them
    yield mark + line(map(_cell, header))
    for trial in trials():
        if trial.id > last_id:
            return  # it came after the header was settled
        row = [
            trial.id,
            _state(trial),
            trial.value if trial.HasField("value") else "",
            *(get_scalar(trial.params[name]) for name in names),
            *(trial.outputs.get(name, "") for name in output_names),
            trial.failure,
        ]
        yield line(map(_cell, row))


def json_lines(definition: pb.Definition, trials: Iterable[pb.Trial]) -> Iterator[str]:
    names = [variable.name for variable in definition.variables]
    for trial in trials:
        record = {
            "id": trial.id,
            "state": _state(trial),
            "value": trial.value if trial.HasField("value") else None,
            "params": {name: get_scalar(trial.params[name]) for name in names},
            "outputs": dict(sorted(trial.outputs.items())),
            "failure": trial.failure,
        }
        yield json.dumps(record) + "\n"


def _state(trial: pb.Trial) -> str:
    return pb.TrialState.Name(trial.state).removeprefix("TRIAL_STATE_").lower()


def _cell(value: Value) -> Value:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and value.startswith(FORMULA_STARTS):
        return "'" + value  # a spreadsheet would run it as a formula
    return value
