"""Finds values in a simulator's output: on its last line, by pattern, or in JSON.

Files are read a window at a time, mostly backwards, so that gigabytes of output need no memory.
"""

import io
import json
import os
import re
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from manypeaks.simulator.patterns import Pattern
from manypeaks.tables import cells, extracting, text
from manypeaks.tables.numbers import Unreadable, read_number, shorten

STDOUT = "stdout.log"
STDERR = "stderr.log"

_WINDOW = 1 << 20
_LARGE_WINDOW = 32 << 20
_OVERLAP = 1 << 16  # the longest match that is sure to be found where two windows meet
_CONTEXT = 1 << 10  # kept before a match, for what a pattern looks back at

LAST, ALL = extracting.LAST, extracting.ALL
MAX_NUMBERS = 1_000_000

T = TypeVar("T")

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
    """Which of the pattern's matches, counting from 1. With `ALL` it is a column."""

    def __str__(self) -> str:
        """This is also in the fingerprint, so its words never change."""
        where = place(self.output)
        if self.json is not None:
            return f"the JSON key '{self.json}' in {where}"
        if self.pattern is not None:
            which = {LAST: "the last match", 1: "the first match", ALL: "every match"}.get(
                self.match
            )
            return f"{which or f'match {self.match}'} of '{self.pattern.source}' in {where}"
        return f"the last {'numbers' if self.match == ALL else 'line'} of {where}"

    def read(self, folder: Path) -> float:
        """Return the number from a trial's folder, or raise `Unreadable`."""
        return self._explained(self._one, folder)

    def read_all(self, folder: Path) -> list[float]:
        """The same for a column: every match, a JSON list, or the numbers at the end."""
        return self._explained(self._all, folder)

    def _one(self, path: Path) -> float:
        if self.json is not None:
            return _json_number(_read_json(path, self.json))
        if self.pattern is not None:
            return _read_match(path, self.pattern, self.match)
        return _read_last_line(path)

    def _all(self, path: Path) -> list[float]:
        if self.json is not None:
            return _json_numbers(_read_json(path, self.json))
        if self.pattern is not None:
            return _read_matches(path, self.pattern)
        return _read_last_numbers(path)

    def _explained(self, read: Callable[[Path], T], folder: Path) -> T:
        try:
            return read(folder / self.output)
        except FileNotFoundError:
            raise Unreadable(f"the simulator did not write {self.output}") from None
        except OSError as error:
            raise Unreadable(f"cannot read {self.output}: {error.strerror}") from None
        except Unreadable as error:
            raise Unreadable(f"in {place(self.output)}, {error}") from None


def place(output: str) -> str:
    return "standard output" if output == STDOUT else output


@dataclass(frozen=True)
class Match:
    """One place where a pattern matches."""

    found: re.Match[str]
    line_number: int
    """Of the line that has the number."""

    @property
    def line(self) -> str:
        printed, at = self.found.string, _place_of_number(self.found)
        start = max(printed.rfind("\n", 0, at) + 1, at - 200)
        return printed[start : at + 200].partition("\n")[0]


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
            number_at = max(counted, _place_of_number(found))
            line_number += printed.count("\n", counted, number_at)
            searched, counted = found.end(), number_at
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


def _read_matches(path: Path, pattern: Pattern) -> list[float]:
    found = islice(matches(path, pattern), MAX_NUMBERS + 1)
    numbers = [read_number(pattern.number_in(match.found)) for match in found]
    if not 0 < len(numbers) <= MAX_NUMBERS:
        count = f"over {MAX_NUMBERS:,} places match" if numbers else "nothing matches"
        raise Unreadable(f"{count} the pattern '{pattern.source}'")
    return numbers


def _read_last_numbers(path: Path) -> list[float]:
    """Those of the last lines that hold nothing else, back to other text or an empty line."""
    lines = next(windows(path, _LARGE_WINDOW)).rstrip().split("\n")
    rows = []
    for line in reversed(lines):
        words = [part for word in re.findall(r"[^\s;\[\]]+", line) for part in _apart(word)]
        if not (words and all(map(cells.is_result, words))) or not line.strip(" -*"):
            break
        rows.append(list(map(read_number, words)))
    if not rows:
        raise Unreadable(
            f"the last line, {shorten(lines[-1].strip())}, is not just numbers; a `pattern` can"
            " pick them out"
        )
    return [number for row in reversed(rows) for number in row]


def _apart(word: str) -> list[str]:
    """A comma parts numbers, unless it can be the decimal mark of one."""
    is_list = "." in word or word.strip(",").count(",") > 1
    return [part for part in (word.split(",") if is_list else [word.strip(",")]) if part]


def _json_number(found: Any) -> float:
    if isinstance(found, float):
        return found
    return read_number(found if isinstance(found, str) else json.dumps(found))


def _json_numbers(found: Any) -> list[float]:
    return list(map(_json_number, found if isinstance(found, list) and found else [found]))


def _read_json(path: Path, key: str) -> Any:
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
            return found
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
