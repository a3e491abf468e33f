"""Dakota's driver convention: a parameters file in, a results file out.

The formats are the "standard" ones of the Dakota User's Manual (Sandia National Laboratories),
under "Dakota Parameters File Data Formats" and "Dakota Results File Data Format".
"""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from manypeaks.simulator.reading import windows
from manypeaks.simulator.templates import Params, Value
from manypeaks.tables.numbers import Unreadable, read_number, shorten

PARAMETERS = "params.in"
RESULTS = "results.out"

_LARGEST = 16 << 20

# Taken for a label, it would move each later value up by one place.
_SPOILT_NUMBER = re.compile(r"[-+.*0-9][-+.,*0-9EeDd]*")


def environment(home: Path) -> dict[str, str]:
    """What Dakota sets for a driver, which may call its neighbours in `home` by name alone."""
    return {
        "DAKOTA_PARAMETERS_FILE": PARAMETERS,
        "DAKOTA_RESULTS_FILE": RESULTS,
        "PATH": os.pathsep.join([".", str(home), *os.get_exec_path()]),
    }


def parameters_file(
    params: Params,
    continuous: Sequence[str],
    responses: Sequence[str],
    trial_id: int,
    driver: str,
    components: Sequence[str],
) -> str:
    """Return a parameters file that asks for each response's value and for no derivative."""
    rows: list[tuple[Value, str]] = [(len(params), "variables")]
    rows += [(value, name) for name, value in params.items()]
    rows.append((len(responses), "functions"))
    rows += [(1, f"ASV_{place}:{name}") for place, name in enumerate(responses, 1)]
    rows.append((len(continuous), "derivative_variables"))
    ids = {name: place for place, name in enumerate(params, 1)}
    rows += [(ids[name], f"DVV_{place}:{name}") for place, name in enumerate(continuous, 1)]
    rows.append((len(components), "analysis_components"))
    driver = " ".join(driver.split())
    rows += [(text, f"AC_{place}:{driver}") for place, text in enumerate(components, 1)]
    rows += [(trial_id, "eval_id"), (0, "metadata")]
    return "".join(f"{_write(value):>43} {tag}\n" for value, tag in rows)


def _write(value: Value) -> str:
    if isinstance(value, float):
        usual = f"{value:.15e}"  # as Dakota writes it; some values need one more digit
        return usual if float(usual) == value else f"{value:.16e}"
    return str(value).lower() if isinstance(value, bool) else str(value)


@dataclass(frozen=True)
class Terms:
    """The first `count` numbers in a results file, which are a fit's residuals."""

    count: int
    responses: tuple[str, ...]
    output: str = RESULTS

    def __str__(self) -> str:
        return f"the first {self.count} responses in {self.output}"

    def read(self, folder: Path) -> list[float]:
        found = Response(self.responses[0], self.responses).read_all(folder)
        return [found[name] for name in self.responses[: self.count]]


@dataclass(frozen=True)
class Response:
    """One of the numbers in a results file."""

    name: str
    responses: tuple[str, ...]
    output: str = RESULTS

    def __str__(self) -> str:
        return f"response {self.responses.index(self.name) + 1} in {self.output}"

    def read(self, folder: Path) -> float:
        """Return the number from a trial's folder, or raise `Unreadable`."""
        return self.read_all(folder)[self.name]

    def read_all(self, folder: Path) -> dict[str, float]:
        """Return every response by its name."""
        try:
            printed = next(windows(folder / self.output, _LARGEST)).strip()
        except OSError:
            raise Unreadable(f"the driver did not write {self.output}") from None
        if printed.lower().startswith("fail"):
            raise Unreadable(f"the driver wrote {shorten(printed)} in {self.output}")
        try:
            values, labels = _parse(printed, self.responses)
        except Unreadable as error:
            raise Unreadable(f"in {self.output}, {error}") from None
        if len(values) != len(self.responses):
            more = ", ..." * (len(self.responses) > 10)
            raise Unreadable(
                f"{self.output} holds {len(values)} values, but `responses` names"
                f" {len(self.responses)}: {', '.join(self.responses[:10])}{more}"
            )
        # Labels are free text, but where they are the responses' names they outrank the order.
        order = labels if sorted(labels) == sorted(self.responses) else self.responses
        return dict(zip(order, values, strict=True))


def _parse(printed: str, responses: Sequence[str]) -> tuple[list[float], list[str]]:
    """Return the values and labels that come before any derivatives, which are in brackets."""
    values: list[float] = []
    labels: list[str] = []
    label_may_follow = False
    for word in re.split(r"(?<!\S)\[", printed)[0].split():
        try:
            values.append(read_number(word))
            label_may_follow = True
        except Unreadable:
            if not label_may_follow or (_SPOILT_NUMBER.fullmatch(word) and word not in responses):
                raise
            labels.append(word)
            label_may_follow = False
    return values, labels
