"""Every setting of a session, declared once.

Its conversion, its check, what joining does with it, its HTTP schema, its key in a session file and
its row in the docs all follow from here. CONTRIBUTING.md says how to add one.
"""

import math
from dataclasses import dataclass
from typing import Any

from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.curves import Curves
from manypeaks_proto.goals import Goals
from manypeaks_proto.kinds import (
    Flag,
    NamedRanges,
    Number,
    OneOf,
    OnJoin,
    Points,
    ScalarList,
    ScalarsByName,
    Setting,
    Table,
    Text,
    TextList,
    Whole,
)

SECONDS = Number(least=0, unit="seconds")


@dataclass(frozen=True)
class _Limit(Number):
    """One side of a constraint."""

    endless: float = math.inf
    """The value that stands for no limit."""

    def write(self, message: Any, field: str, value: Any, what: str) -> None:
        super().write(message, field, value, what)
        if getattr(message, field) == self.endless:
            message.ClearField(field)


VARIABLE = Table(
    "{low = -5, high = 5}",
    Setting("low", Number(), "The least value."),
    Setting("high", Number(), "The greatest value. Equal to low, it fixes the variable."),
    Setting("step", Number(least=0), "Only low, low + step and so on are used."),
    Setting(
        "resolution",
        Number(least=0),
        "Optima this close are reported as one. It can be changed later.",
        on_join=OnJoin.OWN_RULE,
    ),
    Setting(
        "scale",
        OneOf(linear=pb.SCALE_LINEAR, log=pb.SCALE_LOG),
        "Whether equal differences or equal ratios count the same.",
        default="linear",
    ),
    Setting(
        "periodic",
        Flag(),
        "Whether low to high is one full turn, as with an angle. High is then the same as low.",
        default=False,
    ),
    Setting("choices", ScalarList(), "Values that have no order, in place of all the other keys."),
)

CONSTRAINT = Table(
    "{high = 250}",
    Setting("low", _Limit(endless=-math.inf), "The least feasible value."),
    Setting("high", _Limit(), "The greatest feasible value."),
    Setting("equal", Number(), "The value that it must have. A `low` equal to `high` is the same."),
    Setting(
        "within",
        Number(least=0),
        "How far from `equal` it may be.",
        if_absent="a millionth of `equal`, or 1e-6 for 0",
    ),
)

STOP = Table(
    "{target = 0.001}",
    Setting("target", Number(), "Finish when a feasible value is this good."),
    Setting("seconds", SECONDS, "Finish this long after the session got these rules."),
    Setting("optima", Whole(least=1, bits=32), "Finish when this many optima have converged."),
    Setting(
        "chance",
        Number(),
        "Finish when the next search is this unlikely to find a new optimum, such as 0.05, and the "
        "best value has stopped improving. Only for `auto`.",
    ),
)

SESSION = Table(
    "{variables = {x = [-5, 5]}}",
    Setting(
        "variables",
        NamedRanges("variable", "{x = [-5, 5]}", VARIABLE),
        "What to choose, by name: each a range or a list of choices.",
    ),
    Setting(
        "goal",
        OneOf(minimize=pb.GOAL_MINIMIZE, maximize=pb.GOAL_MAXIMIZE, fit=pb.GOAL_FIT),
        'Whether to `"minimize"` or to `"maximize"` the value, or to `"fit"` residuals.',
        default="minimize",
    ),
    Setting(
        "loss",
        OneOf(squares=pb.LOSS_SQUARES, absolute=pb.LOSS_ABSOLUTE, max=pb.LOSS_MAX),
        'The value of a fit: the sum of the residuals\' `"squares"`, the sum of their '
        '`"absolute"` values, or the `"max"` of those.',
        default="squares",
    ),
    Setting(
        "curves",
        Curves(),
        "The measured points of a fit, by name, to draw each fit's curve beside them.",
        on_join=OnJoin.MUST_MATCH_IF_GIVEN,
    ),
    Setting(
        "goals",
        Goals(),
        'In place of `goal`: two to four outputs to trade off, each to `"minimize"` or to '
        '`"maximize"`.',
    ),
    Setting(
        "near",
        Number(least=0),
        "With `goals`: a family of designs that comes this close to the front is listed too, as a "
        "share of each goal's span.",
        if_absent="0.01",
        on_join=OnJoin.REPLACED_IF_GIVEN,
    ),
    Setting(
        "budget",
        Whole(least=1, advice=", or left out for no end"),
        "The number of trials, failed ones included. It can be raised later, but not lowered.",
        if_absent="no limit",
        on_join=OnJoin.OWN_RULE,
    ),
    Setting(
        "seed",
        Whole(least=0),
        "The same seed and the same order of results give the same points.",
        if_absent="random, then stored",
        on_join=OnJoin.MUST_MATCH_IF_GIVEN,
    ),
    Setting("algorithm", Text(), "One of those that `manypeaks algorithms` lists.", default="auto"),
    Setting(
        "options",
        ScalarsByName("{population = 50}"),
        "The algorithm's options by name, such as a `population` of 50.",
        on_join=OnJoin.OWN_RULE,
    ),
    Setting(
        "lease",
        SECONDS,
        "Seconds until a dead worker's trial is handed out again; 0 for never. "
        "Running workers renew it, so it can be shorter than a run.",
        default=60,
        on_join=OnJoin.REPLACED_IF_GIVEN,
        field_name="lease_seconds",
    ),
    Setting(
        "constraints",
        NamedRanges("constraint", "{stress = {high = 250}}", CONSTRAINT),
        "Limits on outputs, by name: each a `low`, a `high`, both, or `equal`.",
    ),
    Setting(
        "require",
        TextList('["a + 1 <= b"]'),
        'A list of rules on the variables, such as `"a + 1 <= b"` or `"a + b == 1"`. '
        "No trial that is handed out breaks one.",
    ),
    Setting(
        "noise",
        Flag(),
        "The same point gives a different value each time. Promising points are repeated, "
        "and each optimum has a mean and a standard error.",
        default=False,
    ),
    Setting(
        "precision",
        Number(least=0),
        "Differences in value below this do not matter. No trial is spent on them, and optima "
        "with only a smaller hill between them are reported as one.",
        default=0,
        on_join=OnJoin.REPLACED_IF_GIVEN,
    ),
    Setting(
        "guesses",
        Points("guess"),
        "A list of points to run first, each with a value for every variable.",
        on_join=OnJoin.MUST_MATCH_IF_GIVEN,
    ),
    Setting(
        "stop",
        STOP,
        "Reasons to finish early: a `target` value, a number of converged `optima`, a low `chance` "
        "of more, or `seconds`.",
        on_join=OnJoin.REPLACED_IF_GIVEN,
    ),
    Setting(
        "fingerprint",
        Text(),
        "Any text that identifies the simulator. Joining with another is refused.",
        on_join=OnJoin.OWN_RULE,
    ),
)

SETTINGS = SESSION.settings
