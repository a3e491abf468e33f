"""Checking results, and deciding what one means for the trial that it is told for."""

import math
from operator import attrgetter

from msgspec.structs import replace

from manypeaks_proto.errors import Conflict, InvalidInput
from manypeaks_server import limits
from manypeaks_server.session import residuals
from manypeaks_server.session.definition import Definition, check_name
from manypeaks_server.session.records import Outcome, Trial

NO_REASON = "no reason was given"

_RESULT = [name for name in Outcome.__struct_fields__ if name not in ("id", "attempt")]
"""The fields that a trial takes from its outcome."""
_numbers = attrgetter(*(name for name in _RESULT if name != "failure"))


def checked(outcome: Outcome, definition: Definition, noun: str = "trial") -> Outcome:
    """Return the outcome with a finite value and finite outputs, or else as a failure.

    With several goals, it has only the outputs. A failure keeps those of the constraints.
    """
    if definition.loss or outcome.residuals:
        outcome = residuals.composed(outcome, definition.loss, f"{noun} {outcome.id}")
    if definition.goals:
        outcome = _without_value(outcome, f"{noun} {outcome.id}", definition)
    value, outputs = outcome.value, outcome.outputs
    if value is not None and math.isfinite(value) and not outputs and not definition.constrained:
        return outcome
    outputs = outputs or {}
    where = f"{noun} {outcome.id}"
    if not outcome.failure:
        limits.check(len(outputs), limits.OUTPUTS, f"outputs of {where}")
        for name in outputs:
            check_name(name, f"{where}: an output's name")
    if value is None and not outcome.failure and not definition.goals:
        raise InvalidInput(f"{where}: there is no value; give one, or a failure message")
    failure = outcome.failure[: limits.FAILURE_LENGTH]
    if value is not None and not math.isfinite(value):
        failure = f"the value was {value}"
    for name in (*definition.goals, *definition.constrained):
        if failure:
            break
        if name not in outputs:
            user = "a goal" if name in definition.goals else "a constraint"
            raise InvalidInput(f"{where}: the output '{name}' is missing; {user} needs it")
        if not math.isfinite(outputs[name]):
            failure = f"the output '{name}' was {outputs[name]}"
    kept = sorted(outputs.keys() & definition.constrained if failure else outputs)
    finite = {name: outputs[name] for name in kept if math.isfinite(outputs[name])}
    if failure:
        return Outcome(outcome.id, None, failure, finite or None, outcome.attempt)
    return replace(outcome, outputs=finite or None)


def _without_value(outcome: Outcome, where: str, definition: Definition) -> Outcome:
    if outcome.value is not None and math.isfinite(outcome.value):
        raise InvalidInput(
            f"{where} has a value, but this session has several goals; give no value, and the "
            f"outputs {' and '.join(definition.goals)}"
        )
    # A script that always writes every key sends an empty failure beside good outputs.
    is_blank = outcome.failure == NO_REASON and outcome.outputs
    return replace(outcome, failure="") if is_blank else outcome


def succeeded(result: Trial | Outcome) -> bool:
    """Of a checked result. With several goals there is no value."""
    return result.value is not None or bool(result.outputs and not result.failure)


def is_same(outcome: Trial | Outcome, earlier: Trial | Outcome) -> bool:
    """Two failures are the same result, whatever their messages and outputs."""
    if not succeeded(outcome) and not succeeded(earlier):
        return True
    return bool(_numbers(outcome) == _numbers(earlier))


def counts(outcome: Outcome, trial: Trial) -> bool:
    return trial.state == "pending" or (trial.abandoned and succeeded(outcome))


def is_superseded(outcome: Outcome, trial: Trial) -> bool:
    """Of an outcome that does not count: true if another holder came first, false for a repeat."""
    if is_same(outcome, trial):
        return False
    same_holder = trial.attempt <= 1 or 0 < outcome.attempt == trial.told_attempt
    if not same_holder:
        return True
    raise Conflict(
        f"trial {trial.id} already has {_describe(trial)}, and was now told {_describe(outcome)}. "
        "Nothing in this call was stored. To replace a result, correct it."
    )


def record(outcome: Outcome, trial: Trial) -> None:
    trial.state = "done" if succeeded(outcome) else "failed"
    for name in _RESULT:
        setattr(trial, name, getattr(outcome, name))
    trial.told_attempt, trial.lease, trial.abandoned = outcome.attempt, None, False


def _describe(result: Trial | Outcome) -> str:
    if result.value is None:
        return f"the outputs {result.outputs}" if succeeded(result) else "a failure"
    kind = "residuals with the value" if result.residuals else "the value"
    return f"{kind} {result.value!r}" + (f" with {result.outputs}" if result.outputs else "")
