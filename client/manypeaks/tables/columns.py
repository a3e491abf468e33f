"""Finds the columns of a session's variables and results in a row of headings."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from manypeaks_proto.errors import InvalidInput

_UNIT = re.compile(r"(\[[^\[\]]*\]|\([^()]*\))$")
_RESIDUAL = re.compile(r"(?:residuals?|resid|res|r)[\s._\[(-]*(\d{1,9})[\])]?", re.IGNORECASE)


def tidy(cell: object) -> str:
    """A cell as text, without the spaces and invisible marks that a person would not see."""
    text = "" if cell is None else str(cell)
    if text.isascii():
        return text.strip()
    visible = (c for c in unicodedata.normalize("NFKC", text) if unicodedata.category(c) != "Cf")
    return "".join(visible).strip()


def loosely(text: object) -> str:
    """What is left of a name when letter case and the way to join words do not count."""
    return re.sub(r"[\s_-]+", "", tidy(text).lstrip("'#%")).casefold()


@dataclass(frozen=True)
class Columns:
    headings: list[str]
    params: dict[str, int]
    value: int
    outputs: dict[str, int]
    state: int | None
    failure: int | None
    maybe_outputs: dict[str, int]
    """Columns that stand where an export has its outputs. They count if they hold numbers."""
    unused: list[int]
    residuals: list[int]
    """In a fit, in their order. The first is also the `value`, which tells runs from other rows."""
    goals: list[int]
    """If there are several. Likewise, the first is also the `value`."""


class Wanted:
    """The columns that a session needs."""

    def __init__(
        self, definition: Mapping[str, Any], value: str | None, outputs: Sequence[str]
    ) -> None:
        self.variables: Mapping[str, Mapping[str, Any]] = definition["variables"]
        self._value_names = [value] if value else ["value", "objective"]
        self._is_fit = definition.get("goal") == "fit"
        if self._is_fit and value:
            raise InvalidInput("a fit works out its value from the residuals; leave out --value")
        self._goals = list(definition.get("goals", ()))
        if self._goals and value:
            raise InvalidInput("a session with several goals has no value; leave out --value")
        self._outputs = list(dict.fromkeys([*self._goals, *definition["constraints"], *outputs]))
        groups = [*map(_variable_names, self.variables), self._value_names]
        groups += [[f"outputs.{name}", name] for name in self._goals]
        self._loose_names = [set(map(loosely, names)) for names in groups]

    def words(self) -> list[str]:
        """Text that a file for this session is likely to hold."""
        choices = [each for spec in self.variables.values() for each in spec.get("choices", ())]
        texts = [each for each in choices if isinstance(each, str)]
        return [*self.variables, *self._value_names, *self._outputs, *texts]

    def likeness(self, row: Sequence[object]) -> int:
        """How many of the wanted headings a row has: the header is the row with most."""
        have = {*map(loosely, row), *map(without_unit, row)}
        return sum(not names.isdisjoint(have) for names in self._loose_names)

    def find(self, row: Sequence[object]) -> Columns:
        header = Header(row)
        params = {}
        # Exact names go first, so that with variables a and A neither takes the other's column.
        for name in sorted(self.variables, key=lambda n: n not in row and f"params.{n}" not in row):
            spec, names = self.variables[name], _variable_names(name)
            if "choices" in spec or spec["low"] < spec["high"]:
                params[name] = header.need(f"variable '{name}'", "add one with that heading", names)
            elif (index := header.take(names)) is not None:
                params[name] = index
        names = self._value_names
        if self._is_fit:
            header.take(names)
        elif not self._goals:
            value = header.need(f"the value, '{names[0]}'", "name its column with --value", names)
        outputs = {
            name: header.need(
                f"output '{name}'", "add one with that heading", [f"outputs.{name}", name]
            )
            for name in self._outputs
        }
        goals = [outputs[name] for name in self._goals]
        if goals:
            value = goals[0]
            header.take(["value"])  # an export as JSON has it, and empty
        residuals = header.residuals(any_name=self._is_fit)
        if self._is_fit:
            if not residuals:
                fix = "head them residuals.1, residuals.2 and so on"
                header.need("the residuals", fix, [])
            value = residuals[0]
        state, failure = header.take(["state"]), header.take(["failure"])
        # In an export, the columns between the variables and the failure are outputs.
        between = range(0)
        if state is not None and failure is not None and header.take(["id"]) is not None:
            between = range(max(params.values(), default=value), failure)
        maybe_outputs = {}
        for index in header.unused():
            heading = str(row[index])
            if heading.startswith("outputs."):
                outputs[heading.removeprefix("outputs.")] = index
                header.free.remove(index)
            elif index in between:
                maybe_outputs[heading.strip()] = index
        return Columns(
            header.headings,
            params,
            value,
            outputs,
            state,
            failure,
            maybe_outputs,
            header.unused(),
            residuals if self._is_fit else [],
            goals,
        )


class Header:
    """A row of headings, each of which can be used once."""

    def __init__(self, row: Sequence[object]) -> None:
        self.headings = [tidy(cell) for cell in row]
        self.free = set(range(len(row)))
        # From the strictest way to compare a name with the headings to the loosest.
        self._ways: list[tuple[Callable[[object], str], list[str]]] = [
            (str, [str(cell) for cell in row]),
            (tidy, self.headings),
            (loosely, [loosely(cell) for cell in row]),
            (loosely, [without_unit(cell) for cell in row]),
        ]

    def take(self, names: Sequence[str]) -> int | None:
        """Use up the one column that fits best."""
        for form, headings in self._ways:
            for name in names:
                wanted = form(name)
                found = [i for i, h in enumerate(headings) if h == wanted and h and i in self.free]
                if len(found) > 1:
                    where = " and ".join(str(index + 1) for index in found)
                    raise InvalidInput(f"columns {where} are all '{name}'; rename the wrong ones")
                if found:
                    self.free.remove(found[0])
                    return found[0]
        return None

    def need(self, what: str, fix: str, names: Sequence[str]) -> int:
        if (index := self.take(names)) is None:
            others = ", ".join(repr(self.headings[i][:40]) for i in self.unused()[:20]) or "none"
            raise InvalidInput(f"there is no column for {what}; {fix}. Unused columns: {others}")
        return index

    def residuals(self, any_name: bool) -> list[int]:
        """Use up the numbered columns: as an export heads them, or else such as r1 and r2."""
        found = [(i, _RESIDUAL.fullmatch(self.headings[i])) for i in self.unused()]
        numbered = sorted((int(match[1]), index) for index, match in found if match)
        own = [(n, i) for n, i in numbered if self.headings[i].startswith("residuals.")]
        numbered = own or (numbered if any_name else [])
        for (before, _), (number, index) in pairwise(numbered if any_name else []):
            if number != before + 1:
                raise InvalidInput(
                    f"column '{self.headings[index]}' comes after residual {before}; number the "
                    "residuals with no gap and no repeat"
                )
        self.free.difference_update(index for _, index in numbered)
        return [index for _, index in numbered]

    def unused(self) -> list[int]:
        return [index for index in sorted(self.free) if self.headings[index]]


def _variable_names(name: str) -> list[str]:
    return [f"params.{name}", name, f"params_{name}"]  # the last is Optuna's


def without_unit(cell: object) -> str:
    return loosely(_UNIT.sub("", tidy(cell)))
