"""Splits an expression into numbers, names and signs."""

import re
from dataclasses import dataclass
from typing import Literal

from manypeaks_proto.errors import InvalidInput

MAX_LENGTH = 10_000

_QUOTED = r"""'[^'\n]+'|"[^"\n]+"|`[^`\n]+`"""
_PART = re.compile(rf"\w+|{_QUOTED}")
_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
       | (?P<name>(?:[^\W\d]\w*|{_QUOTED})(?:\.(?:{_PART.pattern}))*)
       | (?P<sign>\*\*|[<>=!]=|\S)""",
    re.VERBOSE,
)
_OTHER_SPELLINGS = {"**": "^", "=": "==", "≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "×": "*"}


@dataclass(frozen=True)
class Token:
    kind: Literal["number", "name", "function", "sign", "end"]
    text: str
    """A name without its quotes, or a sign in its usual spelling."""
    start: int
    end: int


def split(text: str) -> list[Token]:
    """Return the tokens, of which the last is the end. What is not understood is a sign."""
    if len(text) > MAX_LENGTH:
        raise InvalidInput(
            f"an expression can have {MAX_LENGTH:,} characters, and this has {len(text):,}"
        )
    tokens = []
    for found in _TOKEN.finditer(text):
        word, span = found[0], found.span()
        if found["number"]:
            tokens.append(Token("number", word, *span))
        elif found["sign"] or word == "and":
            tokens.append(Token("sign", _OTHER_SPELLINGS.get(word, word), *span))
        elif word.isidentifier() and text[found.end() :].lstrip().startswith("("):
            tokens.append(Token("function", word, *span))
        else:
            parts = (part[1:-1] if part[0] in "'\"`" else part for part in _PART.findall(word))
            tokens.append(Token("name", ".".join(parts), *span))
    return [*tokens, Token("end", "", len(text), len(text))]


def names_in(text: str) -> list[str]:
    """The names in some text, each once, whether or not the text is a sound expression."""
    return list(dict.fromkeys(token.text for token in split(text) if token.kind == "name"))
