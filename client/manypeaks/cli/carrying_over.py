"""Fits an earlier session's trials to a session with other variables, constraints or value."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from manypeaks.results import Trial
from manypeaks.simulator import sources
from manypeaks.simulator.recipe import Recipe
from manypeaks.simulator.simulator import RESIDUALS_PART, VALUE_PART, formula_part
from manypeaks.simulator.sources import Formula, Measured, Source, Workings
from manypeaks.simulator.templates import Placeholder, Value, number_from
from manypeaks.tables.importing import Runs
from manypeaks.tables.numbers import Unreadable
from manypeaks_algorithms.space import expressions
from manypeaks_proto.errors import InvalidInput

Definition = Mapping[str, Any]


class _Lacking(Exception):
    """A trial has too little stored. The message says what, and the fix."""


def carry_over(
    runs: Runs, old: Definition, new: Definition, recipe: Recipe | None, pairs: Sequence[str]
) -> None:
    """Change `runs` in place. `pairs` are the NAME=FORMULA of `--set`."""
    stored = dict.fromkeys(name for trial in runs.trials for name in trial.outputs)
    numeric = [
        name
        for name, spec in old["variables"].items()
        if not any(isinstance(choice, str) for choice in spec.get("choices", ()))
    ]
    given = dict(_setting(pair, new, [*numeric, *stored, "value"]) for pair in pairs)
    for name, spec in new["variables"].items():
        is_fixed = "low" in spec and spec["low"] == spec["high"]
        if not (name in old["variables"] or name in given or is_fixed):
            raise InvalidInput(
                f"{runs.source} has no variable '{name}'; give the value that it had in those"
                f" runs, with --set {name}=VALUE. Nothing was imported."
            )
    mover, moved, lack = _Mover(old, new, recipe, given), [], None
    for trial in runs.trials:
        try:
            moved.append(mover.move(trial))
        except _Lacking as error:
            lack = lack or error
            runs.without_result.append(trial.id)
    if lack and not any(trial.state == "done" for trial in moved):
        raise InvalidInput(f"{runs.source}: {lack}. Nothing was imported.")
    runs.trials = moved


def _setting(
    pair: str, new: Definition, names: list[str]
) -> tuple[str, Value | expressions.Expression]:
    name, equals, text = (part.strip() for part in pair.partition("="))
    if not (name and equals):
        raise InvalidInput(f"--set takes NAME=VALUE or NAME=FORMULA; got {pair!r}")
    for choice in new["variables"].get(name, {}).get("choices", ()):
        if Placeholder(name, "", "").fill(choice) == text:
            return name, choice
    try:
        return name, expressions.parse(text, names)
    except InvalidInput as error:
        choices = new["variables"].get(name, {}).get("choices")
        cause = f"its choices are {', '.join(map(str, choices))}" if choices else error
        raise InvalidInput(f"--set {name}: {cause}") from None


class _Mover:
    def __init__(
        self,
        old: Definition,
        new: Definition,
        recipe: Recipe | None,
        given: Mapping[str, Value | expressions.Expression],
    ) -> None:
        self._new, self._recipe, self._given = new, recipe, given
        formulas = (one for one in given.values() if isinstance(one, expressions.Expression))
        self._replaced = {name for one in formulas for name in one.names} - new["variables"].keys()
        # What was stored under another formula cannot stand in for what cannot be worked out.
        before, now = _parts(old), _parts(new)
        self._needed = [*new["goals"], *new["constraints"]]
        parts = {name: formula_part(name) for name in self._needed}
        self._stale = {n for n, p in parts.items() if p in before and before[p] != now.get(p)}
        self._same_value = not recipe or before.get(VALUE_PART) == now.get(VALUE_PART)
        self._same_value &= not old["goals"]  # which has none
        residuals = now.get(RESIDUALS_PART)
        self._same_residuals = not recipe or before.get(RESIDUALS_PART, residuals) == residuals

    def move(self, trial: Trial) -> Trial:
        variables, given = self._new["variables"], self._set_for(trial)
        params = {name: spec["low"] for name, spec in variables.items() if "low" in spec}
        params |= {name: one for name, one in trial.params.items() if name not in self._replaced}
        params |= {name: one for name, one in given.items() if name in variables}
        if trial.state != "done":
            return replace(trial, params=params)
        known = {name: one for name, one in trial.outputs.items() if name not in self._stale}
        is_output = "value" in trial.outputs or "value" in variables
        if self._same_value and not is_output:
            known["value"] = trial.value or 0.0
        known |= {name: one for name, one in given.items() if name not in variables}
        workings = Workings(self._recipe.named if self._recipe else {}, {**known, **params})
        self._work_out(workings, fixed=set(given))
        names = {*known, *(self._recipe.outputs if self._recipe else ())}
        found = {**workings.values, **{name: known[name] for name in known.keys() & params.keys()}}
        outputs = {name: float(found[name]) for name in sorted(names & found.keys())}
        if not is_output:
            outputs.pop("value", None)
        for name in (name for name in self._needed if name not in outputs):
            raise self._lacking(
                name, self._recipe.outputs[name] if self._recipe else None, workings
            )
        outputs = {n: one for n, one in outputs.items() if math.isfinite(one) or n in self._needed}
        moved = replace(trial, params=params, outputs=outputs)
        if self._new["goals"]:
            return replace(moved, value=None, residuals=[])
        if self._new["goal"] == "fit":
            return replace(moved, residuals=self._residuals(trial, workings))
        return replace(moved, value=self._value(trial, workings), residuals=[])

    def _set_for(self, trial: Trial) -> dict[str, Any]:
        known: dict[str, Any] = {"value": trial.value, **trial.outputs, **trial.params}
        found: dict[str, Any] = {}
        for name, one in self._given.items():
            if not isinstance(one, expressions.Expression):
                found[name] = one
            elif all(known.get(used) is not None for used in one.names):
                found[name] = number_from(one, known)
            elif name in self._new["variables"]:
                raise _Lacking(f"trial {trial.id} lacks what --set {name} needs")
        return found

    def _work_out(self, workings: Workings, fixed: set[str]) -> None:
        """Work out anew each formula that has all it needs."""
        for name, source in self._recipe.named.items() if self._recipe else ():
            if name not in fixed and _can(source, workings):
                try:
                    workings.values[name] = workings.of(source)
                except Unreadable:
                    workings.values.pop(name, None)

    def _value(self, trial: Trial, workings: Workings) -> float | None:
        source = self._recipe.value if self._recipe else None
        if "value" in self._given and "value" not in self._new["variables"]:
            if "value" in workings.values:
                return float(workings.values["value"])
        elif source and _can(source, workings):
            return float(workings.of(source))
        elif self._same_value:
            return trial.value
        raise self._lacking("value", source, workings)

    def _residuals(self, trial: Trial, workings: Workings) -> list[float]:
        if self._same_residuals and trial.residuals:
            return trial.residuals
        listed = () if not self._recipe or self._recipe.series else self._recipe.residuals
        if not listed or not all(_can(source, workings) for source in listed):
            raise _Lacking("its runs do not have these residuals, nor the outputs to work them out")
        found = ((source, workings.of(source)) for source in listed)
        return [
            float(n) for source, one in found for n in (one if sources.is_column(source) else [one])
        ]

    def _lacking(self, name: str, source: Source | None, workings: Workings) -> _Lacking:
        named = self._recipe.named if self._recipe else {}
        used = sources.needed(sources.names_of([source] if source else []), named)
        absent = [one for one in used if one not in workings.values]
        cause = (
            f", since its runs did not store {absent[0]!r}" if absent else " from what is stored"
        )
        return _Lacking(
            f"{name!r} cannot be worked out{cause}. If it follows from their variables, outputs"
            f" or value, say how, as in --set {(absent or [name])[0]}=value"
        )


def _can(source: Source, workings: Workings) -> bool:
    """Whether it can be had without a trial's folder."""
    if isinstance(source, Formula):
        return workings.values.keys() >= set(source.expression.names)
    return isinstance(source, Measured)


def _parts(definition: Definition) -> dict[str, str]:
    """A fingerprint's parts, if it is a session file's."""
    try:
        return dict(json.loads(definition["fingerprint"]))
    except (ValueError, TypeError):
        return {}
