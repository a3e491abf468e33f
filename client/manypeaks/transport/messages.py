"""From the client's arguments to the protocol's messages, and from messages to results."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from google.protobuf.message import Message

from manypeaks.results import Design, Niche, Optimum, Params, Status, Trial
from manypeaks_proto import fields
from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.states import STATE_NAMES, STATES
from manypeaks_proto.suggestions import suggest
from manypeaks_proto.values import (
    as_mapping,
    as_number,
    as_reading,
    as_residuals,
    as_text,
    as_whole,
    get_scalar,
    is_missing,
    set_scalars,
)

M = TypeVar("M", bound=Message)

_CALL_BYTES = 3_000_000
_FAILURE_LENGTH = 4_000


def state(name: str | None) -> "pb.TrialState.ValueType":
    if name is not None and str(name) not in STATES:
        raise InvalidInput(f"there is no state {name!r}. {suggest(str(name), STATES)}")
    return pb.TRIAL_STATE_UNSPECIFIED if name is None else STATES[name]


def trial_id(id: object) -> int:
    if type(id) is int and 0 < id < 2**62:
        return id
    return as_whole(id, "a trial's id (pass trial.id)")


def value_result(
    id: object, value: object, outputs: Mapping[str, float] | None, residuals: object = None
) -> pb.Result:
    id = trial_id(id)
    if value is None and residuals is None and not outputs:
        raise InvalidInput(
            f"trial {id} has no value; give a number (in a fit, residuals; with several goals, "
            "outputs), or report a failure"
        )
    result = pb.Result(id=id)
    if value is not None:
        result.value = value if type(value) is float else _value(value, id)
    if residuals is not None:
        result.residuals.extend(as_residuals(residuals, f"the residuals of trial {id}"))
    if outputs is not None:
        _set_outputs(result, outputs)
    return result


def _value(value: object, id: int) -> float:
    try:
        return as_reading(value, f"the value of trial {id}")
    except InvalidInput as error:
        is_list = isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0
        hint = ". In a fit, pass a list as residuals=..." if is_list else ""
        hint = ". With several goals, pass outputs=..." if isinstance(value, Mapping) else hint
        raise InvalidInput(f"{error}{hint}") from None


def failure_result(
    id: object, message: object, outputs: Mapping[str, float] | None = None
) -> pb.Result:
    result = pb.Result(id=trial_id(id), failure=failure_text(message))
    if outputs:  # with several goals, outputs beside an empty failure would be a result
        result.failure = result.failure or "it had no value"
        _set_outputs(result, outputs)
    return result


def failure_text(message: object) -> str:
    return as_text(str(message)[:_FAILURE_LENGTH], "a failure's message")


def earlier_run(run: Any, is_fit: bool = False, has_goals: bool = False) -> pb.EarlierRun:
    """Take a trial, or a tuple of params, value and perhaps outputs. No value is a failure.

    In place of the value, a tuple has residuals in a fit, and outputs with several goals.
    """
    if has_goals and isinstance(run, Trial):
        run = replace(run, value=None)  # another session's, which is no goal here
    if not isinstance(run, Trial):
        if not isinstance(run, tuple | list) or len(run) not in (2, 3):
            raise InvalidInput("it must be a Trial, (params, value) or (params, value, outputs)")
        run = Trial(0, run[0], value=run[1], outputs=run[2] if len(run) == 3 else {})
        if is_fit and run.value is not None:
            run.residuals = as_residuals(run.value, "the residuals")
        if has_goals and isinstance(run.value, Mapping):
            run.value, run.outputs = None, {**run.value, **run.outputs}
        if has_goals and run.outputs:
            run.state = "done"
    message = pb.EarlierRun()
    set_scalars(message.params, as_mapping(run.params, "params", '{"x": 1.5}'))
    if is_fit and len(run.residuals):
        message.residuals.extend(as_residuals(run.residuals, "the residuals"))
        _set_outputs(message, run.outputs)
    elif run.value is None and run.state == "done":
        _set_outputs(message, run.outputs)
    elif run.value is None or is_missing(run.value):
        message.failure = failure_text(run.failure or "it had no value")
        _set_outputs(message, run.outputs)
    else:
        message.value = as_number(run.value, "the value")
        _set_outputs(message, run.outputs)
    return message


def in_calls(items: Iterable[M], most: int = 10_000) -> Iterator[list[M]]:
    """Split messages into lists that each fit in one call."""
    batch: list[M] = []
    room = _CALL_BYTES
    for item in items:
        size = item.ByteSize() + 8
        if batch and (size > room or len(batch) == most):
            yield batch
            batch, room = [], _CALL_BYTES
        batch.append(item)
        room -= size
    if batch:
        yield batch


def trial(message: pb.Trial, names: list[str]) -> Trial:
    return Trial(params=_params(message.params, names), **fields.of_message(message, Trial))


def handed_out(response: pb.AskResponse, names: list[str]) -> list[Trial]:
    if response.names:
        trials = _compact_trials(response)
    else:
        trials = [trial(message, names) for message in response.trials]
    for made, message in zip(trials, response.trials, strict=True):
        made.ticket = message.ticket
    return trials


def _compact_trials(response: pb.AskResponse) -> list[Trial]:
    names, numbers = response.names[:], iter(response.points[:])
    return [
        Trial(
            message.id,
            dict(zip(names, numbers, strict=False)),  # takes this trial's share of the numbers
            STATE_NAMES[message.state],
            attempt=message.attempt,
            worker=message.worker,
        )
        for message in response.trials
    ]


def optimum(message: pb.Optimum, names: list[str]) -> Optimum:
    return Optimum(params=_params(message.params, names), **fields.of_message(message, Optimum))


def front_request(count: object, **texts: object) -> pb.ListFrontRequest:
    """The arguments are those of `Session.front`."""
    request = pb.ListFrontRequest()
    for name, text in texts.items():
        setattr(request, name, as_text(text, name))
    if count is not None:
        request.count = as_whole(count, "count", 2**31)
        if request.count < 1:
            raise InvalidInput(f"count must be at least 1, or left out for all; got {count}")
    return request


def design(message: pb.Design, names: list[str]) -> Design:
    return Design(params=_params(message.params, names), **fields.of_message(message, Design))


def niche(message: pb.Niche, names: list[str]) -> Niche:
    return Niche(params=_params(message.params, names), **fields.of_message(message, Niche))


def status(message: pb.Status) -> Status:
    return Status(**fields.of_message(message, Status))


def _params(params: Mapping[str, pb.Scalar], names: list[str]) -> Params:
    return {name: get_scalar(params[name]) for name in names}


def _set_outputs(message: pb.Result | pb.EarlierRun, outputs: object) -> None:
    for name, number in as_mapping(outputs, "outputs", '{"stress": 212.0}').items():
        message.outputs[as_text(name, "an output's name")] = as_reading(number, f"output '{name}'")
