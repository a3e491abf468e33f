"""From the session's records to the protocol's messages, and back."""

from collections.abc import Iterable, MutableMapping
from typing import Any, cast

import numpy as np
from msgspec.structs import asdict

from manypeaks_algorithms import options, registry
from manypeaks_algorithms.interface import INFEASIBLE, Niche
from manypeaks_proto import fields
from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.states import STATES
from manypeaks_proto.values import set_scalar
from manypeaks_server.session import fronts, residuals
from manypeaks_server.session.definition import Definition
from manypeaks_server.session.margins import Margins, on_bounds
from manypeaks_server.session.outcomes import NO_REASON
from manypeaks_server.session.outlook import Outlook
from manypeaks_server.session.records import Milestone, Outcome, Status, Trial, Value
from manypeaks_server.session.reports import Design
from manypeaks_server.session.tickets import ticket


def outcome(told: pb.Result | pb.EarlierRun, id: int = 0) -> Outcome:
    """`id` is for an earlier run, which has none."""
    given: dict[str, Any] = {"id": id} | fields.given_in_message(told, Outcome)
    if "failure" in given and (given["failure"] or "residuals" not in given):
        failure, outputs = given["failure"], given.get("outputs")
        return Outcome(given["id"], None, failure or NO_REASON, outputs, given.get("attempt", 0))
    if "residuals" in given:
        given["residuals"] = residuals.pack(given["residuals"])
    return Outcome(**given)


def outcomes(results: Iterable[pb.Result]) -> list[Outcome]:
    return [outcome(result) for result in results]


def status(given: Status) -> pb.Status:
    return pb.Status(**asdict(given), finished=bool(given.reason))


def trial(given: Trial, definition: Definition, with_residuals: bool = False) -> pb.Trial:
    feasible = given.state == "done" and definition.feasible(given.params, given.outputs)
    message = pb.Trial(**fields.of_record(given, pb.Trial), feasible=feasible)
    _set_params(message.params, given.params, definition)
    if with_residuals:
        message.residuals.extend(residuals.unpack(given.residuals).tolist())
    return message


def hand_out(
    response: pb.AskResponse, trials: list[Trial], definition: Definition, uid: str, compact: bool
) -> None:
    if not (trials and compact and definition.space.continuous):
        for given in trials:
            response.trials.append(trial(given, definition))
            response.trials[-1].ticket = ticket(uid, given)
        return
    for given in trials:
        response.trials.add(
            id=given.id,
            state=STATES[given.state],
            attempt=given.attempt,
            worker=given.worker,
            ticket=ticket(uid, given),
        )
    response.names.extend(definition.space.names)
    response.points.extend(cast(list[float], [value for t in trials for value in t.params]))


def optimum(design: Design, definition: Definition, with_residuals: bool = False) -> pb.Optimum:
    """It has the fields of its trial and of the search's optimum that the message names too."""
    given = fields.of_record(design.trial, pb.Optimum) | fields.of_record(
        design.optimum, pb.Optimum
    )
    given |= {"trial_id": design.trial.id, "value": design.value, "feasible": design.feasible}
    for key in ("idle", "linked"):
        given[key] = [definition.space.axes[axis].name for axis in given[key]]
    given["on_bounds"] = on_bounds(definition.space, design.optimum)
    if appraisal := design.appraisal:
        undetermined = [pb.Combination(moves=moves) for moves in appraisal.undetermined]
        given |= vars(appraisal) | {"undetermined": undetermined}
    message = pb.Optimum(
        **{k: v.item() if isinstance(v, np.generic) else v for k, v in given.items()}
    )
    _set_params(message.params, design.trial.params, definition)
    if with_residuals:
        message.residuals.extend(residuals.unpack(design.trial.residuals).tolist())
    return message


def add_margins(message: pb.Optimum, given: Margins | None) -> pb.Optimum:
    if given:
        message.worse_by = given.worse_by
        message.held_by.extend(given.held_by)
        for name, margin in given.variables.items():
            ends = {key: value for key, value in vars(margin).items() if key != "choices"}
            message.margins[name].CopyFrom(pb.Margin(**ends))
            for choice in margin.choices:
                set_scalar(message.margins[name].choices.add(), choice, name)
    return message


def design(given: fronts.Design, definition: Definition) -> pb.Design:
    message = pb.Design(
        **fields.of_record(given.trial, pb.Design),
        **fields.of_record(given, pb.Design),
        trial_id=given.trial.id,
    )
    _set_params(message.params, given.trial.params, definition)
    return message


def niche(given: Niche, definition: Definition) -> pb.Niche:
    value = definition.sign * given.cost if given.cost < INFEASIBLE else None
    value = None if definition.goals else value
    message = pb.Niche(value=value, radius=given.radius, size=given.size)
    _set_params(message.params, definition.space.decode(given.point[None])[0], definition)
    return message


def outlook(given: Outlook) -> pb.Outlook:
    return pb.Outlook(**vars(given))


def milestone(given: Milestone) -> pb.Milestone:
    return pb.Milestone(**asdict(given))


def algorithm(name: str) -> pb.Algorithm:
    kind = registry.find(name)
    message = pb.Algorithm(name=name, summary=kind.summary)
    for info in options.describe(kind.options_type):
        option = message.options.add(
            name=info.name, description=info.description, accepts=info.accepts
        )
        if info.default is not None:
            set_scalar(option.default_value, info.default, info.name)
    return message


def _set_params(
    params: MutableMapping[str, pb.Scalar], values: list[Value], definition: Definition
) -> None:
    for name, value in zip(definition.space.names, values, strict=True):
        if type(value) is float:
            params[name].number = value
        else:
            set_scalar(params[name], value, name)
