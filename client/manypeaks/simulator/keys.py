"""Checks single keys under `[simulator]`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from manypeaks.simulator import patterns, reading
from manypeaks.simulator.operating_system import plain_path
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.values import as_text, shown

READING_KEYS = ("output", "pattern", "match", "json")


def flag(table: Mapping[str, Any], key: str) -> bool:
    if not isinstance(given := table.get(key, False), bool):
        raise InvalidInput(f"{key} must be true or false; got {shown(given)}")
    return given


def texts(given: object, key: str) -> list[str]:
    return [as_text(one, f"each of {key}") for one in (given if type(given) is list else [given])]


def inner_path(given: object, what: str) -> str:
    path = plain_path(as_text(given, what).replace("\\", "/"))
    if Path(path).anchor or path.split("/")[0] in (".", "..") or "\0" in path or "{{" in path:
        raise InvalidInput(
            f"{what} must be a fixed name inside the trial's own folder, where no other run"
            f" writes; got {shown(given)}"
        )
    return path


def to_reading(table: Mapping[str, Any], default_output: str, where: str) -> reading.Reading:
    output = inner_path(table.get("output", default_output), f"output in {where}")
    if "pattern" in table and "json" in table:
        raise InvalidInput(f"{where} can have `pattern` or `json`, but not both")
    if "match" in table and "pattern" not in table and table["match"] != "all":
        raise InvalidInput(f"`match` in {where} picks one of a pattern's matches; add `pattern`")
    which = match(table.get("match", "last"), where)
    if "json" in table:
        return reading.Reading(output, json=as_text(table["json"], f"json in {where}"), match=which)
    if "pattern" not in table:
        return reading.Reading(output, match=which)
    source = as_text(table["pattern"], f"pattern in {where}")
    return reading.Reading(output, patterns.parse(source, where), match=which)


def match(given: object, where: str) -> int:
    words = {"first": 1, "last": reading.LAST, "all": reading.ALL}
    if isinstance(given, str) and given in words:
        return words[given]
    if type(given) is not int or not 1 <= given < 2**31:
        raise InvalidInput(
            f'match in {where} must be "first", "last", or a number from 1, or "all" for a column;'
            f" got {shown(given)}"
        )
    return given
