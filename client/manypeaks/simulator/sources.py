"""Where a trial's numbers come from: its output, a table, measurements, or a formula over these.

Each source's text is also in the fingerprint, so its words never change. NumPy is loaded only for
a session file that has arithmetic.
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from manypeaks.simulator import dakota, reading
from manypeaks.simulator.templates import Params, number_from
from manypeaks.tables import extracting
from manypeaks.tables.numbers import Unreadable
from manypeaks.tables.reports import Key
from manypeaks_proto.errors import InvalidInput

if TYPE_CHECKING:
    from manypeaks_algorithms.space.expressions import Expression

MAX_TABLE_BYTES = 100_000_000
"""A file with a table is read whole, which takes about twenty times its size in memory."""


@dataclass(frozen=True)
class Table:
    """One that the simulator writes."""

    output: str
    layout: extracting.Layout

    def __str__(self) -> str:
        after = f" after '{self.layout.after}'" if self.layout.after else ""
        return f"the table{after} in {reading.place(self.output)}"

    def read(self, folder: Path) -> extracting.Extract:
        path = folder / self.output
        if not path.exists():
            raise Unreadable(f"the simulator did not write {self.output}")
        try:
            if path.stat().st_size > MAX_TABLE_BYTES:
                raise InvalidInput(
                    f"there are over {MAX_TABLE_BYTES // 10**6} MB, too much to read a table from;"
                    " have the simulator print less"
                )
            return extracting.read(path, self.layout, reading.clean)
        except InvalidInput as error:
            raise Unreadable(f"in {reading.place(self.output)}, {error}") from None


@dataclass(frozen=True)
class Column:
    table: Table
    key: Key

    def __str__(self) -> str:
        return f"column {self.key!r} of {self.table}"


@dataclass(frozen=True, eq=False)
class Measured:
    """A column of a file beside the session file, which is read once."""

    file: str
    key: Key
    extract: extracting.Extract

    def __str__(self) -> str:
        return f"column {self.key!r} of {self.file}"


@dataclass(frozen=True)
class Formula:
    expression: "Expression"

    def __str__(self) -> str:
        return self.expression.text


Source = reading.Reading | dakota.Response | dakota.Terms | Column | Measured | Formula
Named = Mapping[str, Source]
"""What formulas can name, besides the variables. A formula comes after all that it uses."""


def is_column(source: Source) -> bool:
    if isinstance(source, Formula):
        return source.expression.is_column
    if isinstance(source, reading.Reading):
        return source.match == reading.ALL
    return isinstance(source, Column | Measured | dakota.Terms)


def names_of(sources: Iterable[Source]) -> list[str]:
    formulas = (source for source in sources if isinstance(source, Formula))
    return [name for formula in formulas for name in formula.expression.names]


def needed(names: Iterable[str], named: Named) -> list[str]:
    """These names and all that they rest on, variables too, each after those that it uses."""
    wanted = set(names)
    for name in reversed(list(named)):
        if name in wanted:
            wanted.update(names_of([named[name]]))
    return [*sorted(wanted.difference(named)), *(name for name in named if name in wanted)]


def files_read(sources: Iterable[Source]) -> dict[str, bool]:
    """Their files in a trial's folder, and for each whether a cut in it could go unseen."""
    files: dict[str, bool] = {}
    for source in sources:
        if not isinstance(source, Formula | Measured):
            name = source.table.output if isinstance(source, Column) else source.output
            files[name] = files.get(name) or getattr(source, "json", None) is None
    return files


def describe(sources: Iterable[Source], named: Named, names: Iterable[str] = ()) -> str:
    """All that decides these sources' numbers, and those of `names`, for the fingerprint."""
    own = list(sources)
    used = [name for name in sorted(needed([*names, *names_of(own)], named)) if name in named]
    return json.dumps([[*map(_identity, own)], {name: _identity(named[name]) for name in used}])


def _identity(source: Source) -> object:
    if isinstance(source, Formula):
        return "".join(source.expression.text.split())
    if isinstance(source, Measured):
        return source.extract.columns[source.key]
    if isinstance(source, Column):
        given = asdict(source.table.layout).items()
        return [str(source), {k: v for k, v in given if k != "keys" and v is not None}]
    return str(source)


class Workings:
    """The numbers of one trial, each read or worked out once, when it is first needed."""

    def __init__(self, named: Named, params: Params, folder: Path = Path()) -> None:
        self._named, self._folder = named, folder
        self.values: dict[str, Any] = dict(params)
        self.tables: dict[Table, extracting.Extract] = {}

    def find(self, names: Iterable[str]) -> dict[str, Any]:
        """Return `values`, once it has these names."""
        for name in needed((name for name in names if name not in self.values), self._named):
            if name not in self.values:
                self.values[name] = self._work_out(self._named[name])
        return self.values

    def of(self, source: Source) -> Any:
        """A source's number or column. Raise `Unreadable` if the trial's output lacks it."""
        self.find(names_of([source]))
        return self._work_out(source)

    def _work_out(self, source: Source) -> Any:
        if isinstance(source, Measured):
            return source.extract.columns[source.key]
        if isinstance(source, Column):
            if source.table not in self.tables:
                self.tables[source.table] = source.table.read(self._folder)
            return self.tables[source.table].columns[source.key]
        if isinstance(source, reading.Reading) and is_column(source):
            return source.read_all(self._folder)
        if not isinstance(source, Formula):
            return source.read(self._folder)
        try:
            if source.expression.is_column:
                return source.expression.evaluate(self.values)
            return number_from(source.expression, self.values)
        except InvalidInput as error:
            raise Unreadable(f"in '{source}', {error}") from None
