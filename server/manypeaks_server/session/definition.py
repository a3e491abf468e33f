"""What a session optimizes: checking a definition, and joining it with a stored one."""

import math
import secrets
from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from manypeaks_algorithms import options, registry
from manypeaks_algorithms.interface import Floats
from manypeaks_algorithms.space import Space
from manypeaks_algorithms.space.decimals import shortened
from manypeaks_algorithms.space.rules import allowed_by
from manypeaks_algorithms.space.variables import Choice, Range, Steps, Value, Variable
from manypeaks_proto import constraints
from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.definitions import completed, from_definition, without_resolution
from manypeaks_proto.errors import Conflict, InvalidInput, SimulatorChanged
from manypeaks_proto.goals import NEAR, SIGNS
from manypeaks_proto.kinds import NamedRanges, OnJoin
from manypeaks_proto.settings import CONSTRAINT, SETTINGS
from manypeaks_proto.values import get_scalar, shown
from manypeaks_server import limits
from manypeaks_server.session import goals


class Definition:
    """A checked definition with its defaults filled in. It never changes."""

    def __init__(
        self, given: pb.Definition, short_decimals: bool = True, is_new: bool = True
    ) -> None:
        _check_sizes(given)
        self.given, self.short_decimals = given, short_decimals
        self.message = message = completed(given)
        if not given.HasField("seed"):
            message.seed = secrets.randbelow(2**31)
        _check_constraints(message, is_new)
        self.settings = from_definition(message)
        """Each setting by name, as a user would write it."""

        self.budget = message.budget if message.HasField("budget") else None
        self.sign = -1.0 if message.goal == pb.GOAL_MAXIMIZE else 1.0
        self.noisy = message.noise
        self.loss: str | None = self.settings["loss"] if message.goal == pb.GOAL_FIT else None
        """None unless it is a fit."""
        self.measured = sum(len(curve.measured) for curve in message.curves)
        """How many residuals the curves call for; 0 if there are none."""
        if self.loss is None and (message.curves or message.loss != pb.LOSS_SQUARES):
            raise InvalidInput('loss and curves are for the goal "fit"; set it, or leave them out')
        self.goals = {name: SIGNS[way] for name, way in self.settings["goals"].items()}
        """Each one's sign, by name. Empty unless there are several."""
        self.near = message.near if message.HasField("near") else NEAR
        self.options = self.settings["options"]
        rules = self.settings["stop"]
        self.stop_target: float | None = rules.get("target")
        self.stop_seconds: float | None = rules.get("seconds")
        self.stop_optima: int | None = rules.get("optima")
        self.stop_chance: float | None = rules.get("chance")
        self.constrained = [constraint.name for constraint in message.constraints]
        self._bounds = [
            b for named in self.settings["constraints"].items() for b in _bounds(*named)
        ]
        try:
            variables = [_variable(variable, short_decimals) for variable in message.variables]
            self.allowed = allowed_by(variables, self.settings["require"])
            """None if there are no rules on the inputs."""
            self.space = Space(variables, len(self._bounds), self.noisy, self.allowed)
            algorithm = registry.find(message.algorithm)
            self._all_options = options.parse(
                algorithm.options_type, self.options, message.algorithm
            )
        except options.BadOption as error:
            raise InvalidInput(str(error)) from None
        goals.check(message)
        if self.stop_chance is not None:
            _check_chance(self.stop_chance, message, algorithm.counts_searches)
        self.guesses = [
            self.encode(guess, f"guess {number}")
            for number, guess in enumerate(self.settings["guesses"], 1)
        ]
        if self.allowed:
            self.allowed.take_guesses(self.guesses)
            if is_new:
                self.allowed.check()

    @cached_property
    def trials_a_reply(self) -> int:
        """How many trials surely fit in one message."""
        params = sum(
            len(v.name.encode()) + max((c.ByteSize() for c in v.choices), default=11) + 12
            for v in self.message.variables
        )
        return max(limits.PAGE_BYTES // (params + 4 * limits.NAME_LENGTH + 32), 1)

    def encode(self, params: dict[str, Value], where: str) -> tuple[list[Value], Floats]:
        try:
            return self.space.encode(params)
        except InvalidInput as error:
            raise InvalidInput(f"{where}: {error}") from None

    def violations(self, outputs: dict[str, float] | None) -> list[float]:
        """By how much each bound is broken, as a share of the bound: 0 or less where it is met."""
        outputs = outputs or {}
        return [
            (outputs[name] - bound) * scale if name in outputs else math.inf
            for name, bound, scale in self._bounds
        ]

    @property
    def limited(self) -> list[str]:
        """The output that each of the `violations` is about."""
        return [name for name, _, _ in self._bounds]

    def feasible(self, params: list[Value], outputs: dict[str, float] | None) -> bool:
        if self.allowed and not self.allowed.hold_for(params):
            return False
        return all(violation <= 0 for violation in self.violations(outputs))

    def with_budget(self, budget: int | None) -> "Definition":
        if budget is not None and (self.budget is None or budget < self.budget):
            now = "has no end" if self.budget is None else f"is {self.budget}"
            raise InvalidInput(f"a budget can only be raised: it {now}, and you gave {budget}")
        message = pb.Definition()
        message.CopyFrom(self.message)
        if budget is None:
            message.ClearField("budget")
        else:
            message.budget = budget
        return self._with(message)

    def joined_by(self, other: "Definition", name: str, replace_fingerprint: bool) -> "Definition":
        """The definition to go on with when the session is created again with `other`."""
        if differences := list(self._differences(other)):
            raise Conflict(
                f"session '{name}' exists with another definition: {'; '.join(differences[:5])}. "
                "Use another name, or delete the session to start again."
            )
        message, given = pb.Definition(), other.given
        message.CopyFrom(self.message)
        if given.fingerprint:
            if message.fingerprint not in ("", given.fingerprint) and not replace_fingerprint:
                raise SimulatorChanged(
                    f"the results of session '{name}' came from another simulator. Use another "
                    "name, or replace the fingerprint if the two give the same values."
                )
            message.fingerprint = given.fingerprint
        if self.budget is not None and other.budget is not None:
            message.budget = max(self.budget, other.budget)
        given_variables = {variable.name: variable for variable in given.variables}
        for variable in message.variables:
            variable.ClearField("resolution")
            if given_variables[variable.name].HasField("resolution"):
                variable.resolution = given_variables[variable.name].resolution
        for key, setting in SETTINGS.items():
            if setting.on_join is OnJoin.REPLACED_IF_GIVEN and setting.is_given(given):
                stored, new = self.settings[key], other.settings[key]
                if new != stored:
                    message.ClearField(setting.field)  # type: ignore[arg-type]
                    setting.write(message, new, key)
        return self if message == self.message else self._with(message)

    def _with(self, message: pb.Definition) -> "Definition":
        return Definition(message, self.short_decimals, is_new=False)

    def _differences(self, other: "Definition") -> Iterable[str]:
        for key, setting in SETTINGS.items():
            stored, given = self.settings[key], other.settings[key]
            if key == "variables":
                stored, given = without_resolution(stored), without_resolution(given)
            if key == "constraints":
                given = constraints.as_stored(setting.read(other.given), stored)
            if setting.on_join is OnJoin.MUST_MATCH and isinstance(setting.kind, NamedRanges):
                for name in stored | given:
                    what = f"{setting.kind.noun} '{name}'"
                    yield from _difference(what, stored.get(name), given.get(name))
            elif setting.on_join is OnJoin.MUST_MATCH or (
                setting.on_join is OnJoin.MUST_MATCH_IF_GIVEN and setting.is_given(other.given)
            ):
                yield from _difference(key, stored, given)
        if self.message.algorithm == other.message.algorithm:
            # With their defaults, so that an option which is spelt out as its default is the same.
            for name, value in vars(self._all_options).items():
                yield from _difference(f"option '{name}'", value, getattr(other._all_options, name))


def check_name(name: str, what: str) -> None:
    if not name.strip() or len(name) > limits.NAME_LENGTH or not name.isprintable():
        raise InvalidInput(
            f"{what} must be 1 to {limits.NAME_LENGTH} printable characters; got {shown(name)}"
        )


def check_session_name(name: str) -> None:
    check_name(name, "a session's name")
    # It becomes part of a URL and the name of a folder.
    if "/" in name or "\\" in name or name in (".", ".."):
        raise InvalidInput(
            f"a session's name cannot hold a slash or a backslash, or be dots; got {shown(name)}"
        )


def _difference(what: str, stored: Any, given: Any) -> Iterable[str]:
    if stored != given:
        was, now = ("absent" if value is None else shown(value) for value in (stored, given))
        yield f"{what} is {was} there and {now} here"


def _check_chance(chance: float, message: pb.Definition, counts_searches: bool) -> None:
    if not 0 < chance < 1:
        raise InvalidInput(
            f"stop.chance must be above 0 and below 1, such as 0.05 for 5%; got {chance:g}"
        )
    if message.goals:
        raise InvalidInput(
            "stop.chance cannot be met: with several goals there is a front, and no optima. "
            "Give a budget, or stop.seconds"
        )
    if not counts_searches:
        raise InvalidInput(
            "stop.chance is worked out from how separate local searches end, and the algorithm "
            f"'{message.algorithm}' makes none. Use 'auto', or another stop rule"
        )


def _check_sizes(given: pb.Definition) -> None:
    if not given.variables:
        raise InvalidInput("a session needs variables, such as x = [-5, 5]")
    limits.check(len(given.variables), limits.VARIABLES, "variables")
    limits.check(len(given.constraints), limits.CONSTRAINTS, "constraints")
    limits.check(len(given.guesses), limits.GUESSES, "guesses")
    for kind, names in (
        ("variable", [variable.name for variable in given.variables]),
        ("constraint", [constraint.name for constraint in given.constraints]),
        ("goal", [goal.name for goal in given.goals]),
        ("curve", [curve.name for curve in given.curves]),
    ):
        for name, count in Counter(names).items():
            check_name(name, f"a {kind}'s name")
            if count > 1:
                raise InvalidInput(f"{kind} '{name}' is defined twice; give each its own name")


def _variable(given: pb.Variable, short_decimals: bool) -> Variable:
    where = f"variable '{given.name}'"
    if given.choices:
        limits.check(len(given.choices), limits.CHOICES, f"choices of {where}")
        fields = {field.name for field, _ in given.ListFields()}
        if given.periodic:
            raise InvalidInput(
                f"{where} has choices, which have no order, so it cannot be periodic. For evenly "
                "spaced values, write them as {low = 0, high = 360, step = 90, periodic = true}"
            )
        if others := sorted(fields - {"name", "choices"}):
            raise InvalidInput(f"{where} has choices, so it cannot have {' or '.join(others)}")
        return Choice(given.name, [get_scalar(choice) for choice in given.choices])
    if not (given.HasField("low") and given.HasField("high")):
        raise InvalidInput(f"{where} needs both low and high, or at least one choice")
    if given.scale not in pb.Scale.values():
        raise InvalidInput(f"{where}: scale {given.scale} is unknown; use linear or log")
    log = given.scale == pb.SCALE_LOG
    span = Range(given.name, given.low, given.high, log, given.resolution, given.periodic)
    if given.HasField("step"):
        return Steps(span, given.step)
    return shortened(span) if short_decimals else span


def _bounds(name: str, constraint: constraints.Constraint) -> list[tuple[str, float, float]]:
    """Each bound, with the factor that makes its violation comparable with the others'."""
    if "within" in constraint:
        low, high = constraints.allowed(constraint)
        size = abs(constraints.target(constraint) or 1.0)
        return [(name, low, -1 / size), (name, high, 1 / size)]
    size = max(map(abs, constraint.values())) or 1.0
    sides = [(key, sign) for key, sign in (("low", -1.0), ("high", 1.0)) if key in constraint]
    return [(name, constraint[key], sign / size) for key, sign in sides]


def _check_constraints(message: pb.Definition, is_new: bool) -> None:
    """A new session stores each `within`. One that was stored without keeps low = high exact."""
    for item in message.constraints:
        constraint = CONSTRAINT.plain(item)
        constraints.check(constraint, f"constraint '{item.name}'")
        if is_new and (within := constraints.within(constraint)) is not None:
            item.within = within
