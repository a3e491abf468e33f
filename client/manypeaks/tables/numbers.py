"""Reads a number in any of the ways that programs print one."""

import re
from decimal import Decimal


class Unreadable(Exception):
    """A simulator's output does not hold what was asked of it. The message says why."""


_NUMBER = re.compile(
    r"""(?P<sign>[+-]?)\ *
        (?P<digits>[.,]?[0-9](?:[0-9.,']*[0-9])?\.?)
        (?: [edq](?P<exponent>[+\ -]?[0-9]+)
          | (?P<bare_exponent>[+-][0-9]{3})  # Fortran drops the letter to fit three digits
        )?""",
    re.VERBOSE | re.IGNORECASE,
)
_NOT_A_NUMBER = re.compile(r"[+-]?(?:[qs]?nan[qs]?(?:\(\w*\))?|1[.,]#(?:[qs]nan|ind|j)\w*)", re.I)
_INFINITY = re.compile(r"(?P<sign>[+-]?)(?:inf|infinity|∞|1[.,]#inf[\w+]*)", re.I)
_AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")
_GROUPED = re.compile(
    r"""(?P<whole>[1-9][0-9]{0,2}(?P<separator>[.,'])[0-9]{3}(?:(?P=separator)[0-9]{3})*)
        (?:(?!(?P=separator))[.,](?P<fraction>[0-9]*))?""",
    re.VERBOSE,
)


def read_number(printed: str) -> float:
    """Return the number in `printed`, which may be NaN or infinite, or raise `Unreadable`."""
    return float(_plain(printed))


def read_decimal(printed: str) -> Decimal:
    """As `read_number`, but with every digit that was printed."""
    return Decimal(_plain(printed))


def _plain(printed: str) -> str:
    word = printed.strip().rstrip(",;").strip("\"'")
    if _NOT_A_NUMBER.fullmatch(word):
        return "nan"
    if infinity := _INFINITY.fullmatch(word):
        return infinity["sign"] + "inf"
    if word and not word.strip("*"):
        raise Unreadable(f"{shorten(word)} is a number too wide for its Fortran format")
    # A number that already has its decimal point can be followed by a sentence's full stop.
    number = _NUMBER.fullmatch(word.removesuffix(".") if word.count(".") == 2 else word)
    if number is not None:
        exponent = number["exponent"] or number["bare_exponent"]
        if not exponent and _AMBIGUOUS.fullmatch(number["digits"]):
            raise Unreadable(
                f"{word!r} is ambiguous: it may be {word.replace(',', '.')} or"
                f" {word.replace(',', '')}. Have the simulator print a decimal point, as with"
                " `env LC_ALL=C` before its command"
            )
        digits = _plain_digits(number["digits"])
        if digits and not (number["bare_exponent"] and "." not in digits):
            return f"{number['sign']}{digits}e{(exponent or '0').strip()}"
    raise Unreadable(f"{shorten(printed.strip())} is not a number")


def _plain_digits(digits: str) -> str | None:
    if digits.count(".") + digits.count(",") <= 1 and "'" not in digits:
        return digits.replace(",", ".")
    if grouped := _GROUPED.fullmatch(digits):
        return grouped["whole"].replace(grouped["separator"], "") + f".{grouped['fraction'] or 0}"
    return None


def shorten(text: str) -> str:
    """Quote a piece of output for a message."""
    return repr(text if len(text) <= 80 else text[:77] + "...")
