"""A measured series, and how far a trial's curve is from it."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from manypeaks.simulator import sources
from manypeaks.simulator.names import Names
from manypeaks.simulator.sources import Measured, Source, Workings
from manypeaks.tables.numbers import Unreadable
from manypeaks_algorithms.space.expressions.functions import Numbers, interpolate
from manypeaks_proto.errors import InvalidInput


@dataclass(frozen=True, eq=False)
class Series:
    """The arrays are (n,), for the n measurements that are not gaps."""

    name: str
    axis: str
    at: Numbers | None
    """Where each was measured. With None, the rows are compared in order."""
    measured: Numbers
    uncertainty: Numbers
    kept: Any
    """For each measured row, whether it is not a gap."""
    x: Source | None
    y: Source

    @property
    def sources(self) -> list[Source]:
        return [self.y] if self.x is None else [self.x, self.y]

    @property
    def digest(self) -> str:
        """Of the numbers, so that saving their file in another form changes nothing."""
        parts = (self.kept if self.at is None else self.at, self.measured, self.uncertainty)
        return hashlib.sha256(repr([part.tolist() for part in parts]).encode()).hexdigest()

    def curve(self, workings: Workings) -> tuple[Numbers, Numbers]:
        """The simulated x and y. Where rows are compared in order, x counts them."""
        y = np.asarray(workings.of(self.y), float)
        x = np.arange(1.0, len(y) + 1) if self.x is None else np.asarray(workings.of(self.x), float)
        if len(x) != len(y) or not len(y):
            raise Unreadable(f"the simulated x has {len(x)} rows, and y has {len(y)}")
        return x, y

    @property
    def places(self) -> Numbers:
        return np.asarray(np.flatnonzero(self.kept) + 1, float) if self.at is None else self.at

    def residuals(self, workings: Workings) -> list[float]:
        """Simulated less measured, in units of the uncertainty."""
        try:
            x, y = self.curve(workings)
            if self.x is None and len(y) != len(self.kept):
                raise Unreadable(
                    f"{len(y)} rows were simulated and {len(self.kept)} measured. To interpolate,"
                    " give both an x"
                )
            with np.errstate(all="ignore"):
                simulated = y[self.kept] if self.x is None else self._interpolated(x, y)
                residuals = (simulated - self.measured) / self.uncertainty
            if (bad := ~np.isfinite(residuals)).any():
                where = f"{'row' if self.at is None else 'x ='} {self.places[bad][0]:g}"
                raise Unreadable(f"the simulator gave {simulated[bad][0]} at {where}")
        except Unreadable as error:
            raise Unreadable(f"series '{self.name}': {error}") from None
        return list(residuals.tolist())

    def _interpolated(self, x: Numbers, y: Numbers) -> Numbers:
        try:
            return interpolate(self.places, x, y)
        except InvalidInput as error:
            raise Unreadable(
                f"the simulated curve must cover every measurement, in order of x: {error}"
            ) from None


def make(name: str, texts: Mapping[str, str], names: Names) -> Series:
    """`texts` has the formulas by their keys, such as "measured.y"."""
    where = {key: f"{key} of series {name!r}" for key in texts}
    given = {key: names.source(text, where[key]) for key, text in texts.items()}
    for key, source in given.items():
        if key != "uncertainty" and not sources.is_column(source):
            raise InvalidInput(f"{where[key]} must be a column, such as TABLE.HEADING")
    fixed = {
        key: _fixed(source, names, where[key])
        for key, source in given.items()
        if not key.startswith("simulated")
    }
    if len({len(column) for column in fixed.values() if column.ndim}) > 1:
        raise InvalidInput(f"series {name!r}: its measured columns differ in length")
    measured, at = fixed["measured.y"], fixed.get("measured.x")
    # A gap is an empty cell. A formula that has no answer for a number, such as log(0), is not.
    kept = ~_gaps(given["measured.y"], names, measured)
    if not kept.any():
        raise InvalidInput(f"series {name!r} has no measurement that is a number")
    fixed["uncertainty"] = np.broadcast_to(fixed["uncertainty"], measured.shape)
    for key, column in fixed.items():
        is_sound = np.isfinite(column) & (column > 0 if key == "uncertainty" else True)
        if (bad := kept & ~is_sound).any():
            need = "a number above 0" if key == "uncertainty" else "a number"
            raise InvalidInput(
                f"{where[key]} is {column[bad][0]:g} for measurement {bad.argmax() + 1}, and must"
                f" be {need}"
            )
    at = None if at is None else at[kept]
    curve = given.get("simulated.x"), given["simulated.y"]
    x = given.get("measured.x")
    axis = "row" if x is None else _heading(x, names)
    return Series(name, axis, at, measured[kept], fixed["uncertainty"][kept], kept, *curve)


def _heading(source: Source, names: Names) -> str:
    """A plain column's heading, or else its formula."""
    column = names.named.get(re.sub("['\"`]", "", str(source)))
    return str(column.key if isinstance(column, Measured) else source)


def _fixed(source: Source, names: Names, where: str) -> Numbers:
    """Work out what is the same for every trial."""
    for name in sources.needed(sources.names_of([source]), names.named):
        if name not in names.named or not names.known_beforehand(name):
            raise InvalidInput(
                f"{where} uses {name!r}, which changes from trial to trial. It can use only tables"
                " that have a `file`"
            )
    try:
        return np.asarray(Workings(names.named, {}).of(source), float)
    except Unreadable as error:
        raise InvalidInput(f"{where}: {error}") from None


def _gaps(source: Source, names: Names, measured: Numbers) -> Any:
    """The rows whose NaN comes from a gap in a column that they are made of."""
    used = (names.named[name] for name in sources.needed(sources.names_of([source]), names.named))
    columns = [one.extract.columns[one.key] for one in used if isinstance(one, Measured)]
    if any(len(column) != len(measured) for column in columns):  # some rows were picked
        return np.isnan(measured)
    return np.isnan(measured) & np.isnan(columns).any(axis=0)
