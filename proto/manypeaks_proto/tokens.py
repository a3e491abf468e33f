"""Bearer tokens, from a file or the environment. No message here shows one."""

import codecs
import os
import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from manypeaks_proto.errors import InvalidInput

TOKEN_VARIABLE = "MANYPEAKS_TOKEN"
READ_TOKEN_VARIABLE = "MANYPEAKS_READ_TOKEN"

_LONGEST = 1_000  # a token travels in a header, and gRPC drops those of more than 8 kB


def find_tokens(variable: str, file: str | PathLike[str] | None = None) -> list[str]:
    """The tokens in `file`, else in the variable, else in the file that VARIABLE_FILE names."""
    if file is not None:
        return _read(file, "the token file")
    if text := os.environ.get(variable):
        return [checked_token(text, variable)]
    if file := os.environ.get(f"{variable}_FILE"):
        return _read(file, f"the file that {variable}_FILE names")
    return []


def checked_token(text: object, where: str) -> str:
    if not (isinstance(text, str) and re.fullmatch(rf"[!-~]{{1,{_LONGEST}}}", text.strip())):
        raise InvalidInput(
            f"{where} does not hold a token: one word of at most {_LONGEST:,} ASCII letters, "
            "digits and punctuation marks"
        )
    return text.strip()


def without_tokens(environment: Mapping[str, str]) -> dict[str, str]:
    """An environment that is fit to hand to another program."""
    return {
        name: value
        for name, value in environment.items()
        if not (name.upper().startswith("MANYPEAKS_") and "TOKEN" in name.upper())
    }


def _read(file: str | PathLike[str], what: str) -> list[str]:
    try:
        content = Path(file).read_bytes()
    except OSError as error:
        # Without its name, which may be a token that was given in place of one.
        raise InvalidInput(f"cannot read {what}: {str(error.strerror).lower()}") from None
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # PowerShell's >
    text = content.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
    tokens = [
        checked_token(line, f"line {number} of {file}")
        for number, line in enumerate(text.splitlines(), 1)
        if line.strip()
    ]
    if not tokens:
        raise InvalidInput(f"{file} is empty; it must hold a token")
    return tokens
