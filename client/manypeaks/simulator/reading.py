"""Finds values in a simulator's output: on its last line, by pattern, or in JSON.

Files are read a window at a time, mostly backwards, so that gigabytes of output need no memory.
"""

import io
import json
import os
import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from manypeaks.simulator.patterns import Pattern
from manypeaks.tables import text
from manypeaks.tables.numbers import Unreadable, read_number, shorten

STDOUT = "stdout.log"
STDERR = "stderr.log"

_WINDOW = 1 << 20
_LARGE_WINDOW = 32 << 20
_OVERLAP = 1 << 16  # the longest match that is sure to be found where two windows meet
_CONTEXT = 1 << 10  # kept before a match, for what a pattern looks back at

LAST = -1

_INVISIBLE = re.compile(
    r"""\x1b\[[0-?]*[\ -/]*[@-~]               # colours and cursor moves
      | \x1b\][^\x07\x1b\n]*(?:\x07|\x1b\\)    # window titles
      | \x1b[()][0-9A-Z]
      | [\x00\x07\x1a\u200b\u200e\u200f\ufeff]""",
    re.VERBOSE,
)
_THOUSANDS_SPACE = re.compile(r"(?<=[0-9])[\u00a0\u2009\u202f](?=[0-9]{3}(?![0-9]))")
_LOOKALIKES = str.maketrans("\u2212\u2013\u00a0\u2009\u202f", "--   ")


@dataclass(frozen=True)
class Reading:
    """Where one number is. With neither `pattern` nor `json`, it is the last non-empty line."""

    output: str = STDOUT
    pattern: Pattern | None = None
    json: str | None = None
    match: int = LAST
    """Which of the pattern's matches, counting from 1."""

    def __str__(self) -> str:
        """This is also in the fingerprint, so its words never change."""
        where = "standard output" if self.output == STDOUT else self.output
        if self.json is not None:
            return f"the JSON key '{self.json}' in {where}"
        if self.pattern is not None:
            which = {LAST: "the last match", 1: "the first match"}.get(self.match)
            return f"{which or f'match {self.match}'} of '{self.pattern.source}' in {where}"
        return f"the last line of {where}"

    def read(self, folder: Path) -> float:
        """Return the number from a trial's folder, or raise `Unreadable`."""
        path = folder / self.output
        try:
            if self.json is not None:
                return _read_json(path, self.json)
            if self.pattern is not None:
                return _read_match(path, self.pattern, self.match)
            return _read_last_line(path)
        except FileNotFoundError:
            raise Unreadable(f"the simulator did not write {self.output}") from None
        except OSError as error:
            raise Unreadable(f"cannot read {self.output}: {error.strerror}") from None
        except Unreadable as error:
            where = "standard output" if self.output == STDOUT else self.output
            raise Unreadable(f"in {where}, {error}") from None


@dataclass(frozen=True)
class Match:
    """One place where a pattern matches."""

    found: re.Match[str]
    line_number: int
    """Of the line that has the number."""

    @property
    def line(self) -> str:
        printed, place = self.found.string, _place_of_number(self.found)
        start = max(printed.rfind("\n", 0, place) + 1, place - 200)
        return printed[start : place + 200].partition("\n")[0]


def matches(path: Path, pattern: Pattern) -> Iterator[Match]:
    """Yield every match in a file, the first first, as if it were read whole."""
    # What begins at the file's start can reach far into it.
    pieces = _pieces(path, _LARGE_WINDOW if pattern.needs_start else _WINDOW)
    printed, searched, counted, line_number = "", 0, 0, 1
    following = next(pieces, None)
    while following is not None:
        printed, following = printed + following, next(pieces, None)
        # A match that comes near the end may turn out otherwise with the next piece.
        sure = len(printed) - (0 if following is None else _OVERLAP)
        for found in pattern.widened.finditer(printed, searched):
            if found.end() > sure:
                sure = min(sure, found.start())
                break
            place = max(counted, _place_of_number(found))
            line_number += printed.count("\n", counted, place)
            searched, counted = found.end(), place
            yield Match(found, line_number)
        searched = max(searched, sure - _OVERLAP)
        dropped = max(0, searched - _CONTEXT)
        line_number += printed.count("\n", counted, dropped)
        printed, searched = printed[dropped:], searched - dropped
        counted = max(0, counted - dropped)


def _place_of_number(found: re.Match[str]) -> int:
    return max(found.start(), found.start(1))  # a group that took no part has none


def _pieces(path: Path, size: int) -> Iterator[str]:
    """Yield a file's clean text from its start."""
    with path.open("rb") as file:
        encoding, _ = text.detect(file.read(4096))
        file.seek(0)
        # Latin-1 keeps each byte, so that every line can then be decoded in its own way.
        with io.TextIOWrapper(file, encoding or "latin-1", "replace", newline="") as lines:
            while piece := lines.read(size) + lines.readline(_OVERLAP):
                yield clean(piece if encoding else text.decode_piece(piece.encode("latin-1"), None))


def clean(printed: str) -> str:
    """Return output as a plain program would have printed it."""
    printed = _INVISIBLE.sub("", printed)
    if not printed.isascii():
        printed = _THOUSANDS_SPACE.sub("", printed).translate(_LOOKALIKES)
    return text.unix_lines(printed)


def windows(path: Path, size: int = _WINDOW) -> Iterator[str]:
    """Yield a file's clean text in overlapping pieces of whole lines, the last piece first."""
    with path.open("rb") as file:
        encoding, _ = text.detect(file.read(4096))
        end = length = file.seek(0, os.SEEK_END)
        while True:
            start = max(0, end - size) // 4 * 4  # stay on a character's edge in UTF-16 and UTF-32
            file.seek(start)
            piece = clean(text.decode_piece(file.read(end - start), encoding))
            if start > 0:
                piece = piece.partition("\n" if "\n" in piece.rstrip() else " ")[2]
            if end < length:
                piece = piece.rpartition("\n" if "\n" in piece else " ")[0]
            yield piece
            if start == 0:
                return
            end = start + _OVERLAP


def tail(path: Path, lines: int = 10) -> str:
    """Return the last lines of a file to show to the user, or nothing if it is not there."""
    try:
        last = next(windows(path, 2 * _OVERLAP)).strip("\n").split("\n")[-lines:]
    except OSError:
        return ""
    return "\n".join(line[:300] for line in last).rstrip()


def _read_last_line(path: Path) -> float:
    for piece in windows(path):
        if line := piece.rstrip().rpartition("\n")[2]:
            try:
                return read_number(line)
            except Unreadable as error:
                raise Unreadable(f"the last line {error}{_pattern_hint(line)}") from None
    raise Unreadable("there is nothing")


def _pattern_hint(line: str) -> str:
    if labelled := re.match(r" *([a-zA-Z][\w ]{0,40}[=:])\s*[-+.]?[0-9]", line):
        return f"; try pattern = '{labelled[1]}\\s*(\\S+)'"
    return "; `pattern` can pick one out" if re.search(r"[a-zA-Z=:]\s", line) else ""


def _read_match(path: Path, pattern: Pattern, which: int) -> float:
    if which == LAST and not pattern.needs_start:
        for piece in windows(path):
            if (found := pattern.last(piece)) is not None:
                return read_number(found)
    else:
        wanted = islice(matches(path, pattern), None if which == LAST else which)
        for count, match in deque(enumerate(wanted, 1), maxlen=1):
            if count < which:
                raise Unreadable(
                    f"there is no match {which} of the pattern '{pattern.source}', only {count}"
                )
            return read_number(pattern.number_in(match.found))
    raise Unreadable(f"nothing matches the pattern '{pattern.source}'")


def _read_json(path: Path, key: str) -> float:
    """Look in each JSON document that starts a line, the last first, so logs can surround it."""
    printed = next(windows(path, _LARGE_WINDOW)).lstrip()
    problem = None
    starts = [start.start() for start in re.finditer(r"^[{\[]", printed, re.MULTILINE)]
    for start in reversed(starts[-1000:]):
        try:
            document, _ = json.JSONDecoder(parse_int=float).raw_decode(printed, start)
            found = _look_up(document, key)
        except (ValueError, RecursionError) as error:
            if printed.startswith('{"', start) or printed.startswith("{\n", start):
                raise Unreadable(f"the JSON is not valid: {error}") from None
        except LookupError:
            problem = problem or f"the JSON has no {key!r}: {shorten(json.dumps(document))}"
        else:
            if isinstance(found, float):
                return found
            return read_number(found if isinstance(found, str) else json.dumps(found))
    raise Unreadable(problem or "there is no JSON")


def _look_up(document: Any, key: str) -> Any:
    """Follow a key such as `modes.0.frequency`."""
    if isinstance(document, dict) and key in document:
        return document[key]
    first, dot, rest = key.partition(".")
    if isinstance(document, list) and re.fullmatch(r"-?[0-9]{1,9}", first):
        inner = document[int(first)]
    elif isinstance(document, dict):
        inner = document[first]
    else:
        raise LookupError(key)
    return _look_up(inner, rest) if dot else inner
