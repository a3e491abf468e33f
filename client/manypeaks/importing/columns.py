"""Finds the columns of a session's variables and results in a row of headings."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.tables import OWN_COLUMNS

_UNIT = re.compile(r"\s*(\[[^\]]*\]|\([^)]*\))$")


def tidy(cell: object) -> str:
    """A cell as text, without the spaces and invisible marks that a person would not see."""
    text = "" if cell is None else str(cell)
    if text.isascii():
        return text.strip()
    visible = (c for c in unicodedata.normalize("NFKC", text) if unicodedata.category(c) != "Cf")
    return "".join(visible).strip()


def loosely(text: str) -> str:
    """What is left of a name when letter case and the way to join words do not count."""
    return re.sub(r"[\s_-]+", "", tidy(text).lstrip("'#")).casefold()


@dataclass(frozen=True)
class Columns:
    headings: list[str]
    params: dict[str, int]
    value: int
    outputs: dict[str, int]
    state: int | None
    failure: int | None


class Wanted:
    """The columns that a session needs."""

    def __init__(
        self, definition: Mapping[str, Any], value: str | None, outputs: Sequence[str]
    ) -> None:
        self.variables: Mapping[str, Mapping[str, Any]] = definition["variables"]
        self.value = value
        self.outputs = [*definition["constraints"], *outputs]

    def likeness(self, row: Sequence[object]) -> int:
        """How many of the wanted headings a row has: the header is the row with most."""
        have = {loosely(_UNIT.sub("", tidy(c).removeprefix("params."))) for c in row}
        have |= {loosely(tidy(cell)) for cell in row}
        return sum(loosely(name) in have for name in [*self.variables, self.value or "value"])

    def find(self, row: Sequence[object]) -> Columns:
        headings = [tidy(cell) for cell in row]
        free = dict(enumerate(headings))

        def take(*names: str) -> int | None:
            """Use up the one column that fits best."""
            for form in tidy, loosely, lambda text: loosely(_UNIT.sub("", text)):
                for name in names:
                    found = [i for i, heading in free.items() if form(heading) == form(name)]
                    if len(found) > 1:
                        where = " and ".join(str(index + 1) for index in found)
                        raise InvalidInput(
                            f"columns {where} are all '{name}'; rename the wrong ones"
                        )
                    if found:
                        del free[found[0]]
                        return found[0]
            return None

        def need(what: str, fix: str, *names: str) -> int:
            if (index := take(*names)) is None:
                others = ", ".join(repr(heading) for heading in list(free.values())[:20] if heading)
                raise InvalidInput(
                    f"there is no column for {what}; {fix}. Unused columns: {others or 'none'}"
                )
            return index

        params = {}
        # Exact names go first, so that with variables a and A neither takes the other's column.
        for name in sorted(self.variables, key=lambda name: name not in headings):
            spec, names = self.variables[name], (f"params.{name}", name)
            if "choices" in spec or spec["low"] < spec["high"]:
                params[name] = need(f"variable '{name}'", "add one with that heading", *names)
            elif (index := take(*names)) is not None:
                params[name] = index
        value_names = [self.value] if self.value else ["value", "objective"]
        value = need(f"the value, '{value_names[0]}'", "name its column with --value", *value_names)
        outputs = {
            name: need(f"output '{name}'", "add one with that heading", f"outputs.{name}", name)
            for name in dict.fromkeys(self.outputs)
        }
        state, failure = take("state"), take("failure")
        # In an export, the columns between the variables and the failure are outputs.
        is_export = state is not None and failure is not None and take(OWN_COLUMNS[0]) is not None
        last_param = max(params.values(), default=value)
        for index, heading in free.items():
            between = is_export and failure is not None and last_param < index < failure
            if heading and (between or heading.startswith("outputs.")):
                outputs[heading.removeprefix("outputs.").removeprefix("'")] = index
        return Columns(headings, params, value, outputs, state, failure)
