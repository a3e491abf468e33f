"""Gathers all that a session file's formulas can name, and checks the formulas against it."""

import graphlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from manypeaks.simulator import keys, sources
from manypeaks.simulator.sources import Column, Formula, Measured, Source, Table
from manypeaks.tables import extracting, times
from manypeaks.tables.reports import Key
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.values import as_mapping, as_text, check_keys, shown

Draft = Source | str
"""A source, or the text of a formula that is yet to be checked."""

_TEXT_KEYS = ("after", "row", "sheet", "encoding", "decimal", "dates")
_TABLE_KEYS = ("output", "file", "columns", "match", *_TEXT_KEYS)


class Names:
    """`add` and `will_use` come first, then `check`, and then `source`."""

    def __init__(self, variables: Mapping[str, Mapping[str, Any]]) -> None:
        self._variables = variables
        self._drafts: dict[str, tuple[Draft, str]] = {}
        self._twice: set[str] = set()
        self._other_texts: list[str] = []
        self.named: dict[str, Source] = {}
        self.numbers = [name for name, spec in variables.items() if not _has_text(spec)]
        self._columns: list[str] = []

    def __contains__(self, name: str) -> bool:
        return name in self._drafts or name in self._variables

    def add(self, name: str, draft: Draft, where: str) -> None:
        """An output may have a variable's name, but then no formula can tell which is meant."""
        if name in self:
            self._twice.add(name)
            self.will_use([draft])
        else:
            self._drafts[name] = draft, where

    def will_use(self, drafts: Iterable[Draft]) -> None:
        self._other_texts += [draft for draft in drafts if isinstance(draft, str)]

    def check(self, tables: object, home: Path, default_output: str) -> None:
        """Add the columns that the formulas take from `tables`, and put all in working order."""
        drafts = (draft for draft, _ in self._drafts.values())
        texts = [*self._other_texts, *(draft for draft in drafts if isinstance(draft, str))]
        used = list(dict.fromkeys(name for text in texts for name in _names_in(text)))
        for name, spec in as_mapping(tables, "tables", '{wave = {output = "wave.csv"}}').items():
            unknown = [one for one in used if one.startswith(f"{name}.") and one not in self]
            for one, column in _columns_of(name, spec, unknown, home, default_output).items():
                self._drafts[one] = column, ""
        uses = {name: _names_in(draft) for name, (draft, _) in self._drafts.items()}
        try:
            order = list(graphlib.TopologicalSorter(uses).static_order())
        except graphlib.CycleError as error:
            circle = ", which needs ".join(map(repr, reversed(error.args[1])))
            raise InvalidInput(f"the formulas go round in a circle: {circle}") from None
        # Those with no formula go first, so that a misspelt name can be compared with them all.
        for name in sorted(filter(uses.__contains__, order), key=lambda name: bool(uses[name])):
            self.named[name] = source = self.source(*self._drafts[name])
            (self._columns if sources.is_column(source) else self.numbers).append(name)

    def source(self, draft: Draft, where: str) -> Source:
        if not isinstance(draft, str):
            return draft
        from manypeaks_algorithms.space import expressions

        try:
            for name in expressions.names_in(draft):
                if name in self._twice:
                    raise InvalidInput(f"two things are named {name!r}; rename the output")
                if name in self._variables and name not in self.numbers:
                    raise InvalidInput(f"{name!r} has text for choices, so it is not a number")
            return Formula(expressions.parse(draft, self.numbers, self._columns))
        except InvalidInput as error:
            raise InvalidInput(f"{where}: {error}") from None

    def known_beforehand(self, name: str) -> bool:
        """Whether a name has its value before the simulator runs."""
        needs = (self.named[one] for one in sources.needed([name], self.named) if one in self.named)
        return not sources.files_read(needs)


def as_formula(given: object, where: str) -> str:
    if type(given) in (int, float):
        return repr(given)
    return as_text(given, where)


def _has_text(spec: Mapping[str, Any]) -> bool:
    return any(isinstance(choice, str) for choice in spec.get("choices", ()))


def _names_in(draft: Draft) -> list[str]:
    if not isinstance(draft, str):
        return []
    from manypeaks_algorithms.space import expressions

    return expressions.names_in(draft)


def _columns_of(
    name: str, given: object, used: list[str], home: Path, default_output: str
) -> dict[str, Source]:
    """The sources for the names in `used`, each of which is the table's name, a dot and more."""
    where = f"table {shown(name)}"
    spec = as_mapping(given, where, '{output = "wave.csv"}')
    check_keys(spec, _TABLE_KEYS, where)
    if "file" in spec and "output" in spec:
        raise InvalidInput(
            f"{where} can have `file`, for measurements, or `output`, for what the simulator"
            " writes, but not both"
        )
    if not used:
        raise InvalidInput(f"no formula uses {where}; name a column of it as {name}.HEADING")
    own = as_mapping(spec.get("columns", {}), f"columns in {where}", '{t = "Time", flow = 3}')
    own = {short: _key(key, f"column {short!r} of {where}") for short, key in own.items()}
    wanted = {}
    for one in used:
        part = one.removeprefix(f"{name}.")
        is_number = part.isascii() and part.isdigit() and len(part) < 7
        wanted[one] = own.get(part) or _key(int(part) if is_number else part, one)
    layout = replace(_layout(spec, where), keys=tuple(dict.fromkeys(wanted.values())))
    if "file" not in spec:
        output = keys.inner_path(spec.get("output", default_output), f"output in {where}")
        return {one: Column(Table(output, layout), key) for one, key in wanted.items()}
    file = as_text(spec["file"], f"file in {where}").replace("\\", "/").replace("\0", "")
    try:
        extract = extracting.read(home / file, layout)
    except InvalidInput as error:
        raise InvalidInput(f"{where}: {file}: {error}") from None
    return {one: Measured(file, key, extract) for one, key in wanted.items()}


def _key(given: object, where: str) -> Key:
    if (isinstance(given, str) and given.strip()) or (type(given) is int and given >= 1):
        return given
    raise InvalidInput(f"{where} must be a heading, or a number from 1; got {shown(given)}")


def _layout(spec: Mapping[str, Any], where: str) -> extracting.Layout:
    given = {**spec, "row": str(spec["row"])} if type(spec.get("row")) is int else spec
    texts = {key: as_text(given[key], f"{key} in {where}") for key in _TEXT_KEYS if key in given}
    for key, text in texts.items():
        allowed = {"decimal": (".", ","), "dates": times.ORDERS}.get(key)
        if not text.strip() or (allowed and text not in allowed):
            must = " or ".join(f'"{one}"' for one in allowed) if allowed else "some text"
            raise InvalidInput(f"{key} in {where} must be {must}; got {shown(text)}")
    match = keys.match(spec["match"], where) if "match" in spec else None
    return extracting.Layout((), match=match, **texts)
