"""Puts a failed run into words, with the line of its output that names the cause."""

import re
from pathlib import Path

from manypeaks.simulator import reading

_CAUSE = ". It printed: "
_LAST_WORDS = "\nstandard error: "
_LINES_SEARCHED = 2_000

_BACKTRACE = re.compile(
    r"""\s*\#\d+\s+(?:0x|\S+\ at\ )                          # GCC's frames
      | \s+at\ \S                                            # their places, and Java's frames
      | (?:Error\ termination\.\ )?Backtrace\b
      | Could\ not\ print\ backtrace
      | Image\s+PC\s+Routine | \S+\s+[0-9A-F]{16}\s          # Intel Fortran's
      | \[\S+\]\ \[\ ?\d+\]                                  # Open MPI's
      | Note:\ The\ following\ floating-point""",
    re.VERBOSE,
)
_ERROR = re.compile(
    r"""^\W*(?i:error|fatal)\b | \b(?i:fatal\ error|runtime\ error)\b | \S:\ (?i:error|fatal):
      | \bERROR: | \w(?:Error|Exception):
      | ^Program\ received\ signal | ^forrtl:\ (?:severe|error) | ^\s*what\(\): | ^STOP\ \S""",
    re.VERBOSE,
)
# Solvers also print how large their error is, and how many they had.
_MEASURE = re.compile(
    r"\W*errors?(?:[\w ]{0,30}[=:])?\s*[-+]?(?:\d*\.\d|\d+e|\d+\s*$)|.*\b(?:no|0) (?:fatal )?error",
    re.IGNORECASE,
)


def message(why: str, folder: Path) -> str:
    """A failure as it is stored: `why` and the cause on one line, then standard error's end."""
    errors = _lines(folder / reading.STDERR)
    if cause := _cause(errors) or _cause(_lines(folder / reading.STDOUT)):
        why += _CAUSE + cause[:200]
    return why + _LAST_WORDS + "\n".join(errors[-3:]).strip() if errors else why


def gist(failure: str) -> str:
    """A stored failure in one line: its cause, or else the simulator's last words."""
    first = failure.strip().partition("\n")[0]
    last_words = failure.partition(_LAST_WORDS)[2].strip().rpartition("\n")[2].strip()
    return f"{first} ({last_words[:100]})" if last_words and _CAUSE not in first else first


def _lines(log: Path) -> list[str]:
    lines = reading.tail(log, _LINES_SEARCHED).split("\n")
    return [line for line in lines if line.strip() and not _BACKTRACE.match(line)]


def _cause(lines: list[str]) -> str:
    """The first error, since the later ones tend to follow from it."""
    tracebacks = [n for n, line in enumerate(lines) if line.startswith("Traceback (most recent")]
    if tracebacks:  # Python names its error after the frames, which are indented
        return next((line for line in lines[tracebacks[-1] + 1 :] if line[0] != " "), "")
    for line, following in zip(lines, [*lines[1:], ""], strict=False):
        if _ERROR.search(line) and not _MEASURE.match(line):
            return " ".join(f"{line} {following * line.rstrip().endswith(':')}".split())
    return ""
