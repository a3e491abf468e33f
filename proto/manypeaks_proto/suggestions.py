"""Parts of error messages: a quoted value, and the advice that follows a misspelt name."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_LISTED = 30


def shown(value: object) -> str:
    """A value as an error message quotes it."""
    text = repr(value)
    return text if len(text) <= 80 else text[:77] + "..."


def suggest(name: object, known: Iterable[str]) -> str:
    names = list(known)
    near = get_close_matches(str(name).lower(), names, n=1)
    listed = ", ".join(names[:_MOST_LISTED]) + (", ..." if len(names) > _MOST_LISTED else "")
    return (f"Did you mean '{near[0]}'? " if near else "") + f"Choose from: {listed}."
