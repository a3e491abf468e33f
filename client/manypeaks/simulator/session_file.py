"""Reads a session file. docs/session-file.md is its reference."""

import logging
import re
import tomllib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from manypeaks.simulator import sample_values, settings
from manypeaks.simulator.simulator import Simulator
from manypeaks.simulator.templates import Placeholder, Value
from manypeaks.tables import text
from manypeaks_proto import definitions
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.goals import NEAR, SIGNS
from manypeaks_proto.ranges import Ladder, check_range
from manypeaks_proto.suggestions import suggest
from manypeaks_proto.values import as_mapping, as_text, as_whole, check_keys, shown

log = logging.getLogger(__name__)

KEEP = ("optima", "all", "none")

_SESSION_KEYS = tuple(key for key in definitions.KEYS if key != "fingerprint")
_TOML_HINTS = {
    "^```": "Take out the lines with ```, which were pasted along with it",
    r"\\": "A backslash needs single quotes around its text, as in 'err = (\\S+)'",
    r"[“”‘’„]": "Use straight quotes",
    r"[−–]": "Use a plain hyphen for minus",
    r"\b(True|False)\b": "Write true and false in lower case",
    r"(?<![\w.])\.\d|\d\.(?!\d)": "A number needs a digit on each side of its point, as in 0.5",
    r"=\s*-?\d+,\d": "Write numbers with a decimal point and no commas",
    r"=\s*[^\W\d]": "Text needs quotes",
}


@dataclass(frozen=True)
class SessionFile:
    """A session file, checked as far as that can be done without a server."""

    path: Path
    name: str
    settings: dict[str, Any]
    """The session's keys, with each variable as a full table."""
    simulator: Simulator | None
    keep: str
    failures_in_a_row: int

    @cached_property
    def definition(self) -> dict[str, Any]:
        """The keyword arguments for `create_session`."""
        fingerprint = self.simulator.fingerprint() if self.simulator else ""
        return {**self.settings, "fingerprint": fingerprint}

    @property
    def default_data(self) -> Path:
        return self.path.parent / "manypeaks-data"

    @property
    def middle(self) -> dict[str, Any]:
        """The point in the middle of every range."""
        return {
            name: sample_values.middle(spec) for name, spec in self.settings["variables"].items()
        }

    def runnable(self) -> Simulator:
        """Return the simulator, once it is sure that this machine has its program."""
        if self.simulator is None:
            raise InvalidInput(f"{self.path} needs a [simulator] table with a command to run")
        choices = {name: v.get("choices", ()) for name, v in self.settings["variables"].items()}
        self.simulator.check_program(self.middle, choices)
        return self.simulator

    def samples(self, placeholder: Placeholder) -> list[Value]:
        named = self.runnable().recipe.named
        return sample_values.of(placeholder, self.settings["variables"], named)

    def warn_of_wide_values(self) -> None:
        for placeholder in self.runnable().placeholders:
            if wide := sample_values.overflow(placeholder, self.samples(placeholder)):
                log.warning(
                    "%s: %s can give %r, which is wider than %d and shifts the rest of the line",
                    *(placeholder.where, placeholder, wide, placeholder.width),
                )


def load(path: Path | str) -> SessionFile:
    """Read and check a session file, or raise `InvalidInput` naming the file and the cause."""
    path = Path(path)
    decoded = text.read(path)
    try:
        document = _parse(decoded.text)
        if decoded.guessed and (letters := re.findall(r"[^\0-\x7f]", repr(document))):
            log.warning(
                "%s is not UTF-8, and was read as Windows-1252. If %r is not what you wrote,"
                " save the file as UTF-8.",
                *(path, letters[0]),
            )
        return _check(document, path)
    except InvalidInput as error:
        raise InvalidInput(f"{path}: {error}") from None


def _parse(source: str) -> dict[str, Any]:
    source = text.unix_lines(source).lstrip("\ufeff").rstrip("\x1a\0")
    if re.search("[\udc80-\udcff]", source):  # bytes that even the legacy code page lacks
        source = source.encode(errors="replace").decode()
    try:
        return tomllib.loads(source)
    except (ValueError, RecursionError) as error:
        if "\u00a0" in source:  # pasted from a web page or a word processor
            return _parse(source.replace("\u00a0", " "))
        place = re.search(r"at line (\d+)", str(error))
        line = source.split("\n")[int(place[1]) - 1].strip() if place else ""
        hint = next((f"\n{fix}." for sign, fix in _TOML_HINTS.items() if re.search(sign, line)), "")
        quote = f"\n    {line[:200]}" if line else ""
        raise InvalidInput(f"this is not valid TOML: {error}{quote}{hint}") from None


def _check(document: dict[str, Any], path: Path) -> SessionFile:
    _check_places(document)
    check_keys(document, ("name", *_SESSION_KEYS, "simulator"), "the session")
    given = {key: document[key] for key in _SESSION_KEYS if key in document}
    # Stop rules that are taken out of the file are taken out of the session too.
    full = definitions.from_definition(definitions.to_definition(given))
    full["precision"] = full["precision"] or 0.0  # and so is a precision
    if full["goals"] and full["near"] is None:
        full["near"] = NEAR
    del full["fingerprint"]
    _check_ranges(full["variables"])
    table = as_mapping(document.get("simulator", {}), "simulator", '{command = "./solver"}')
    home = path.absolute().parent.resolve()
    simulator = settings.to_simulator(table, home, full) if "simulator" in document else None
    if simulator and simulator.recipe.series:
        if full["curves"]:
            raise InvalidInput("`curves` follows from [simulator.series]; leave it out")
        full["curves"] = simulator.recipe.curves
    keep = as_text(table.get("keep", "optima"), "keep")
    if keep not in KEEP:
        raise InvalidInput(f"keep cannot be {shown(keep)}. {suggest(keep, KEEP)}")
    failures = as_whole(table.get("failures_in_a_row", 5), "failures_in_a_row")
    if failures < 0:
        raise InvalidInput(f"failures_in_a_row must be 0, for no limit, or more; got {failures}")
    name = as_text(document.get("name", path.stem), "name")
    return SessionFile(path, name, full, simulator, keep, failures)


def _check_places(document: dict[str, Any]) -> None:
    """In TOML a key belongs to the table above it, which surprises people."""
    for key in settings.KEYS:
        if key in document:
            raise InvalidInput(f"`{key}` belongs under [simulator]")
    for table in ("variables", "goals", "constraints", "stop", "simulator"):
        inside = document.get(table)
        for key in ("name", *_SESSION_KEYS):
            value = inside.get(key, []) if isinstance(inside, dict) else []
            is_goal = table == "goals" and str(value) in SIGNS  # such as noise = "minimize"
            is_rules = key == "require" and isinstance(value, list) and str in map(type, value)
            if is_rules or not (isinstance(value, list | dict) or is_goal):
                raise InvalidInput(f"`{key}` is under [{table}]; move it above the first table")


def _check_ranges(variables: dict[str, dict[str, Any]]) -> None:
    """The server checks these too, but templates are tried with sample values before it can."""
    if not variables:
        raise InvalidInput("a session needs [variables], such as x = [-5, 5]")
    for name, spec in variables.items():
        if "choices" in spec:
            continue
        if not {"low", "high"} <= spec.keys():
            raise InvalidInput(f"variable '{name}' needs a finite low and high, or choices")
        low, high, periodic = spec["low"], spec["high"], spec.get("periodic", False)
        check_range(name, low, high, spec.get("scale") == "log", periodic)
        if "step" in spec:
            Ladder(name, low, high, spec["step"], periodic)  # which checks the step
