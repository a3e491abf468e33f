"""Compares printed output with that in the docs, which another kind of CPU may have printed.

There a search takes other steps to the same optima. So these may differ: last digits, the ids of
trials, the order of equally good optima, and a run's outlook, which counts the searches. Words and
other counts may not, and other numbers only by 1%.
"""

import itertools
import math
import re
import sys
from decimal import Decimal
from pathlib import Path

NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d*)?(?:e[-+]?\d+)?")
PROGRESS = re.compile(r"^\S+: \d+(/\d+)? trials, .*\n", re.MULTILINE)
SERVER_LOG = re.compile(r"^\d{4}-\d\d-\d\d [\d:,]+ INFO .*\n", re.MULTILINE)
BY_CHANCE = re.compile(r'(?<="ticket":) ?"\w+"|(?<=took )[\d.]+')
TRIAL_FOLDER = re.compile(r"(?<=/)\d{6}\b")
OUTLOOK = re.compile(
    r"^(\d+ trials done, .*\n)(More optima|New optima|Too few)(.+\n)+", re.MULTILINE
)
NEARLY_ZERO = 1e-4


def for_the_docs(text, folder):
    """Without this machine's paths, and the lines that come by the clock."""
    for place in folder.resolve(), folder:
        text = text.replace(str(place), "/home/you")
    text = text.replace(str(Path(sys.executable).parent), "/usr/bin")
    text = SERVER_LOG.sub("", PROGRESS.sub("", text))
    return "".join(f"{line.rstrip()}\n" for line in text.splitlines())


def without_chance(text):
    return BY_CHANCE.sub("", text)


def agree(shown, printed, words_only=False):
    ours, theirs = _runs_of_lines(shown), _runs_of_lines(printed)
    if [words for words, _ in ours] != [words for words, _ in theirs]:
        return False
    return words_only or all(
        _can_be_paired(rows, others) for (_, rows), (_, others) in zip(ours, theirs, strict=True)
    )


def _runs_of_lines(text):
    """Each run of lines that have the same words: those words, and each line's numbers."""
    lines, in_table = [], False
    text = OUTLOOK.sub(r"\1the outlook\n", TRIAL_FOLDER.sub("", without_chance(text)))
    for line in text.splitlines():
        in_table |= bool(re.fullmatch(r"# .* trial", line))
        lines.append(re.sub(r"^ *\d+ (.*) \d+$", r"\1", line) if in_table else line)
    return [
        (words, [NUMBER.findall(line) for line in run])
        for words, run in itertools.groupby(lines, _words)
    ]


def _words(line):
    return re.sub(r"[\s─]", "", NUMBER.sub("0", line))


def _can_be_paired(rows, others):
    if not rows or not others:
        return rows == others
    return any(
        all(map(_are_near, rows[0], other))
        and _can_be_paired(rows[1:], others[:index] + others[index + 1 :])
        for index, other in enumerate(others)
    )


def _are_near(one, other):
    if one.isdigit() and other.isdigit():
        return one == other
    last_digit = 10.0 ** min(Decimal(text).as_tuple().exponent for text in (one, other))
    rounding = 1.01 * last_digit if last_digit < 0.1 else 0
    return math.isclose(float(one), float(other), rel_tol=0.01, abs_tol=max(rounding, NEARLY_ZERO))
