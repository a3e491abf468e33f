"""Several goals: what they do not go with, and what the search gets of each trial."""

from collections.abc import Mapping, Sequence

import numpy as np

from manypeaks_algorithms.interface import Floats
from manypeaks_algorithms.search import check_several_goals
from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.errors import InvalidInput
from manypeaks_server.session.records import Trial

Signs = Mapping[str, float]
"""For each goal by name, 1 to minimize it or -1 to maximize it."""


def check(message: pb.Definition) -> None:
    """Refuse the settings that have no meaning with this number of goals."""
    if not message.goals:
        if message.HasField("near"):
            raise InvalidInput("near is for a session with several `goals`; leave it out")
        return
    if message.goal != pb.GOAL_MINIMIZE:
        raise InvalidInput("give `goal` or `goals`, not both: each of the goals has its own way")
    if message.near > 1:
        raise InvalidInput(
            f"near is a share of each goal's span, such as 0.01 for 1%; got {message.near:g}"
        )
    for name, given in (("precision", message.precision), ("stop.target", _has(message, "target"))):
        if given:
            raise InvalidInput(
                f"{name} is about the value, and with several goals there is none; leave it out"
            )
    if _has(message, "optima"):
        raise InvalidInput(
            "stop.optima cannot be met: with several goals there is a front, and no optima. "
            "Give a budget, or stop.seconds"
        )
    check_several_goals(message.algorithm, message.noise)


def rows(trials: Sequence[Trial], signs: Signs) -> Floats:
    """Each trial's goals, to be minimized; infinity for one that has no result."""
    return np.array(
        [
            [
                sign * trial.outputs[name] if trial.outputs and not trial.failure else np.inf
                for name, sign in signs.items()
            ]
            for trial in trials
        ]
    )


def _has(message: pb.Definition, rule: str) -> bool:
    return any(field.name == rule for field, _ in message.stop.ListFields())
