"""A simulator's command line: splitting it into words, and finding its program."""

import functools
import os
import re
import shlex
import sys
from collections.abc import Collection
from pathlib import Path

from manypeaks.simulator.operating_system import plain_path, system
from manypeaks.simulator.templates import PLACEHOLDER
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.values import shown

_SCRIPT_SUFFIXES = (".jar", ".jl", ".js", ".lua", ".m", ".mjs", ".pl", ".py", ".r", ".rb", ".sh")
_SHELL_SYNTAX = re.compile(r"\|\|?|&&?|;|[12&]?>.*|<.*")
_STAND_IN = "\0"
_BACKSLASH = "\ud800"  # no session file can hold it


def split(command: object) -> list[str]:
    """Return the words of a list, or of a string that is quoted as for a shell."""
    if isinstance(command, str) and _STAND_IN not in command:
        words = _split_text(command)
    elif isinstance(command, list) and all(type(word) in (str, int, float) for word in command):
        words = [str(word) for word in command]
    else:
        raise InvalidInput(f"command must be text or a list of words; got {shown(command)}")
    if not words or not words[0] or any("\0" in word for word in words):
        raise InvalidInput(f"command must start with a program; got {shown(command)}")
    if re.match(r"\w+=", words[0]):
        advice = system.VARIABLE_ADVICE.format(setting=words[0])
        raise InvalidInput(f"command runs without a shell; to set a variable, {advice}")
    return words


def _split_text(command: str) -> list[str]:
    # A placeholder stays whole, whatever spaces and quotes it holds.
    placeholders = (match[0] for match in PLACEHOLDER.finditer(command))
    masked = PLACEHOLDER.sub(_STAND_IN, command).replace("\\\n", " ")
    if system.PATH_BACKSLASHES:
        masked = system.PATH_BACKSLASHES.sub(_BACKSLASH, masked)
    try:
        words = [word.replace(_BACKSLASH, "\\") for word in shlex.split(masked)]
    except ValueError as error:
        raise InvalidInput(f"command cannot be split into words: {str(error).lower()}") from None
    for word in re.sub(r"""\\.|'[^']*'|"(?:\\.|[^"\\])*["]""", "_", masked).split():
        if word.startswith("<"):
            raise InvalidInput(
                'command runs without a shell; in place of `< FILE`, write stdin = "FILE"'
            )
        if _SHELL_SYNTAX.fullmatch(word):
            typed = word.replace(_STAND_IN, "...").replace(_BACKSLASH, "\\")
            raise InvalidInput(
                f"command runs without a shell, so `{typed}` would only be"
                " an argument. Put the steps in a script, or write"
                f" command = {system.SHELL_EXAMPLE}"
            )
    return [re.sub(_STAND_IN, lambda _: next(placeholders), word) for word in words]


def named_files(words: list[str], home: Path, placed: Collection[str]) -> dict[int, Path]:
    """Find the words that name a file by a path from `home`, those `placed` in a trial aside."""
    found = {}
    for place, word in enumerate(words):
        path = home / word if place else system.program_file(home / word)
        if Path(word).anchor or not os.path.isfile(path):
            continue
        name = plain_path(word)
        if any(name == other or name.startswith(other + "/") for other in placed):
            continue
        if place > 0 or os.path.dirname(word) or not system.on_path(word):
            found[place] = path
    return found


def is_program(path: Path) -> bool:
    """Programs and scripts run where they are, so that they find their own modules."""
    return path.suffix.lower() in _SCRIPT_SUFFIXES or system.is_executable(path)


@functools.cache
def find_program(word: str) -> str:
    """Return what to start on this machine for a command's first word."""
    if not os.path.dirname(word):
        found = system.on_path(word)
        if found is None and word in ("python", "python3"):
            found = system.on_path("python3") or sys.executable
        if found is None:
            raise InvalidInput(
                f"the simulator '{word}' is neither on PATH nor beside the session file."
                " Install it, or give its path in `command`"
            )
        return os.path.abspath(found)
    path = system.program_file(Path(word))
    if not os.path.isfile(path):
        raise InvalidInput(f"the simulator {word} does not exist. Build it, or correct `command`")
    if not system.is_executable(path):
        raise InvalidInput(f"the simulator {word} is not executable. {system.EXECUTABLE_ADVICE}")
    return str(path)
