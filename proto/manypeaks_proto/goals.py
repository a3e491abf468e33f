"""The setting `goals`: outputs to trade off, and which way is better for each.

goals = {"mass": "minimize", "hz": "maximize"}
"""

from typing import Any

from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.kinds import Kind, OneOf, Schema, by_name
from manypeaks_proto.values import as_mapping, as_text

MOST_GOALS = 4
NEAR = 0.01
"""The default of the setting `near`."""
EXAMPLE = '{mass = "minimize", hz = "maximize"}'
SIGNS = {"minimize": 1.0, "maximize": -1.0}
"""Times its sign, a goal is to be minimized."""

_DIRECTION = OneOf(minimize=pb.GOAL_MINIMIZE, maximize=pb.GOAL_MAXIMIZE)


class Goals(Kind):
    def write(self, message: Any, field: str, value: Any, what: str) -> None:
        for name, direction in as_mapping(value, what, EXAMPLE).items():
            goal = getattr(message, field).add(name=as_text(name, "a goal's name"))
            _DIRECTION.write(goal, "goal", direction, f"the goal '{goal.name}'")

    def plain(self, stored: Any) -> dict[str, Any]:
        return {goal.name: _DIRECTION.plain(goal.goal or pb.GOAL_MINIMIZE) for goal in stored}

    def check(self, stored: Any, what: str) -> None:
        if len(stored) == 1:
            raise InvalidInput(
                f"{what} needs at least two outputs. For one, make it the value, and set `goal`"
            )
        if len(stored) > MOST_GOALS:
            raise InvalidInput(
                f"there are {len(stored)} {what}, and the limit is {MOST_GOALS}: with more, nearly "
                "every design is on the front. Make some of them constraints"
            )
        for goal in stored:
            _DIRECTION.check(goal.goal or pb.GOAL_MINIMIZE, f"the goal '{goal.name}':")

    def schema(self) -> Schema:
        return by_name(_DIRECTION.schema()) | {"maxProperties": MOST_GOALS}
