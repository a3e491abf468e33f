"""Checks a session file's `[simulator]` table, so that mistakes show before the first run."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from manypeaks.simulator import command, dakota, inputs, patterns, reading, sample_values, templates
from manypeaks.simulator.simulator import Simulator, Source
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.values import as_mapping, as_number, as_text, as_whole, check_keys, shown

_READING_KEYS = ("output", "pattern", "match", "json")
KEYS = (
    "command",
    "templates",
    "files",
    "links",
    "copy_files",
    "link_files",
    "stdin",
    *_READING_KEYS,
    "outputs",
    "dakota",
    "responses",
    "analysis_components",
    "timeout",
    "accept_status",
    "transient_status",
    "failures_in_a_row",
    "keep",
)


def to_simulator(table: Mapping[str, Any], home: Path, definition: Mapping[str, Any]) -> Simulator:
    """Make the simulator. `definition` is in the full form that `from_definition` gives."""
    check_keys(table, KEYS, "[simulator]")
    if "command" not in table:
        raise InvalidInput('[simulator] needs a command, such as command = "python model.py {{x}}"')
    variables = definition["variables"]
    words = command.split(table["command"])
    if _flag(table, "dakota"):
        value, outputs = _responses(table, list(definition["constraints"]))
    else:
        value, outputs = _readings(table)
    for name in definition["constraints"]:
        if name not in outputs:
            fix = f"add {name} = '{name} = (\\S+)' or the like under [simulator.outputs]"
            fix = "add it to `responses`" if table.get("dakota") else fix
            raise InvalidInput(f"constraint '{name}' has no output to limit; {fix}")
    stdin = _inner_path(table["stdin"], "stdin") if "stdin" in table else None
    written = [source.output for source in (value, *outputs.values())]
    placed, programs = _inputs(table, home, variables, words, stdin, written)
    if isinstance(value, dakota.Response):
        words += [dakota.PARAMETERS, dakota.RESULTS]
    simulator = Simulator(
        home=home,
        variables=tuple(variables),
        continuous=tuple(n for n, v in variables.items() if not {"step", "choices"} & v.keys()),
        command=tuple(templates.parse(word, variables, "command", lines=False) for word in words),
        programs=programs,
        inputs=placed,
        stdin=stdin,
        components=_components(table),
        value=value,
        outputs=outputs,
        constrained=tuple(definition["constraints"]),
        timeout=_timeout(table),
        accept_status=_statuses(table.get("accept_status", [0]), "accept_status"),
        transient_status=_statuses(table.get("transient_status", []), "transient_status"),
    )
    if both := set(simulator.accept_status) & set(simulator.transient_status):
        raise InvalidInput(f"exit status {min(both)} cannot be both accepted and transient")
    _check_placeholders(simulator, variables)
    return simulator


def _inputs(
    table: Mapping[str, Any],
    home: Path,
    variables: Mapping[str, Any],
    words: list[str],
    stdin: str | None,
    written: list[str],
) -> tuple[inputs.Inputs, dict[int, Path]]:
    """Find the listed inputs, those that the command names, and the programs that it names."""
    to_fill = inputs.locate(_texts(table.get("templates", []), "templates"), home, "templates")
    files = _located(table, home, "files", "copy_files")
    links = _located(table, home, "links", "link_files")
    ours = [reading.STDOUT, reading.STDERR, *[dakota.PARAMETERS] * _flag(table, "dakota")]
    for link in links:
        for name in (*to_fill, *files, *written, *ours, *(links.keys() - {link})):
            if Path(name).is_relative_to(link):
                raise InvalidInput(
                    f"{name!r} would be written through the link {link!r}, which all trials share;"
                    " leave that out, or list it under `files` instead"
                )
    listed = [*to_fill, *files, *links]
    programs = {}
    for place, path in command.named_files(words, home, [*listed, *written]).items():
        if place == 0 or command.is_program(path) or ".." in Path(words[place]).parts:
            programs[place] = path
        else:
            files[os.path.normpath(words[place])] = path
    first = os.path.normpath(words[0])
    in_trial = any(Path(first).is_relative_to(name) for name in listed)
    if "/" in words[0] and not (os.path.isabs(first) or in_trial or "{{" in first):
        programs[0] = Path(os.path.normpath(home / first))  # perhaps it is not built yet
    if stdin and not any(Path(stdin).is_relative_to(name) for name in listed):
        files |= inputs.locate([stdin], home, "stdin")
    filled = {
        name: inputs.TemplateFile.load(source, name, variables) for name, source in to_fill.items()
    }
    files = {name: source for name, source in files.items() if name not in filled}
    return inputs.Inputs(filled, files, links), programs


def _located(table: Mapping[str, Any], home: Path, key: str, at_top: str) -> dict[str, Path]:
    """Find what `key` lists, and what its twin for the top of a trial's folder does."""
    found = inputs.locate(_texts(table.get(key, []), key), home, key)
    entries = _texts(table.get(at_top, []), at_top)
    for name, source in inputs.locate(entries, home, at_top, at_top=True).items():
        if found.setdefault(name, source) != source:
            raise InvalidInput(f"{key} and {at_top} list two files that would both be {name!r}")
    return found


def _readings(table: Mapping[str, Any]) -> tuple[Source, dict[str, Source]]:
    for key, instead in ("responses", "outputs"), ("analysis_components", "command"):
        if key in table:
            raise InvalidInput(
                f"`{key}` is for a Dakota driver; set dakota = true, or use `{instead}`"
            )
    value = _reading(table, reading.STDOUT, "[simulator]")
    outputs: dict[str, Source] = {}
    listed = as_mapping(table.get("outputs", {}), "outputs", r"{stress = 'stress = (\S+)'}")
    for name, spec in listed.items():
        where = f"output {shown(name)}"
        if not (name.strip() and name.isprintable()):
            raise InvalidInput(f"{where} needs a printable name")
        if isinstance(spec, str):  # read the way that the value is
            spec = {"pattern" if value.json is None else "json": spec}
        spec = as_mapping(spec, where, r"{pattern = 'stress = (\S+)'}")
        check_keys(spec, _READING_KEYS, where)
        outputs[name] = _reading(spec, value.output, where)
    return value, outputs


def _reading(table: Mapping[str, Any], default_output: str, where: str) -> reading.Reading:
    output = _inner_path(table.get("output", default_output), f"output in {where}")
    if "pattern" in table and "json" in table:
        raise InvalidInput(f"{where} can have `pattern` or `json`, but not both")
    if "match" in table and "pattern" not in table:
        raise InvalidInput(f"`match` in {where} picks one of a pattern's matches; add `pattern`")
    if "json" in table:
        return reading.Reading(output, json=as_text(table["json"], f"json in {where}"))
    if "pattern" not in table:
        return reading.Reading(output)
    source = as_text(table["pattern"], f"pattern in {where}")
    return reading.Reading(output, patterns.parse(source, where), match=_match(table, where))


def _match(table: Mapping[str, Any], where: str) -> int:
    given = table.get("match", "last")
    if given in ("first", "last"):
        return 1 if given == "first" else reading.LAST
    if type(given) is not int or not 1 <= given < 2**31:
        raise InvalidInput(
            f'match in {where} must be "first", "last", or a number from 1; got {shown(given)}'
        )
    return given


def _responses(
    table: Mapping[str, Any], constrained: list[str]
) -> tuple[Source, dict[str, Source]]:
    for key in (*_READING_KEYS, "outputs"):
        if key in table:
            raise InvalidInput(f"`{key}` has no use with dakota = true; name `responses` instead")
    names = tuple(_texts(table.get("responses", ["obj_fn", *constrained]), "responses"))
    if not names or len(set(names)) < len(names) or any(len(name.split()) != 1 for name in names):
        raise InvalidInput("responses must be distinct names without spaces, the objective first")
    value, *outputs = (dakota.Response(name, names) for name in names)
    return value, {output.name: output for output in outputs}


def _components(table: Mapping[str, Any]) -> tuple[str, ...]:
    components = _texts(table.get("analysis_components", []), "analysis_components")
    if not all(one.strip() and one.isprintable() for one in components):
        raise InvalidInput("each of analysis_components must be one line of text")
    return tuple(components)


def _check_placeholders(simulator: Simulator, variables: Mapping[str, Any]) -> None:
    used = {placeholder.name for placeholder in simulator.placeholders}
    for name in variables:
        if isinstance(simulator.value, dakota.Response):
            if len(name.split()) != 1:
                raise InvalidInput(f"variable '{name}': Dakota's format allows no space in a name")
        elif name not in used:
            raise InvalidInput(
                f"variable '{name}' is in neither a template nor the command, so the simulator"
                f" would never see it. Write {{{{{name}}}}} where it belongs, and list that file"
                " under `templates`"
            )
    saved_as = {
        placeholder: file.original
        for file in simulator.inputs.templates.values()
        for placeholder in file.template.placeholders
    }
    for placeholder in simulator.placeholders:
        for value in sample_values.spread(variables[placeholder.name]):
            try:
                filled = placeholder.fill(value)
                if placeholder in saved_as:
                    saved_as[placeholder].encode(filled)
            except (ValueError, OverflowError) as error:
                why = f"{error}. Formats are Python's, such as 10.4e, 8.3f and 5d"
                if isinstance(error, UnicodeError):
                    why = "save the template as UTF-8"
                raise InvalidInput(
                    f"{placeholder.where}: {placeholder} cannot write {value!r}: {why}"
                ) from None
            if "\0" in filled and placeholder not in saved_as:
                raise InvalidInput(f"command: {placeholder} cannot hold a null character")


def _flag(table: Mapping[str, Any], key: str) -> bool:
    if not isinstance(flag := table.get(key, False), bool):
        raise InvalidInput(f"{key} must be true or false; got {shown(flag)}")
    return flag


def _texts(given: object, key: str) -> list[str]:
    return [as_text(one, f"each of {key}") for one in (given if type(given) is list else [given])]


def _statuses(given: object, key: str) -> tuple[int, ...]:
    statuses = tuple(as_whole(one, key) for one in (given if type(given) is list else [given]))
    if not all(0 <= status <= 255 for status in statuses):
        raise InvalidInput(f"{key} takes exit statuses from 0 to 255; got {shown(given)}")
    return statuses


def _timeout(table: Mapping[str, Any]) -> float | None:
    if "timeout" not in table:
        return None
    seconds = as_number(table["timeout"], "timeout, in seconds,")
    if not 0 < seconds < math.inf:
        raise InvalidInput(f"timeout must be above 0 seconds, or left out; got {seconds:g}")
    return seconds


def _inner_path(given: object, what: str) -> str:
    path = os.path.normpath(as_text(given, what).replace("\\", "/"))
    if os.path.isabs(path) or path.split("/")[0] in (".", "..") or "\0" in path or "{{" in path:
        raise InvalidInput(
            f"{what} must be a fixed name inside the trial's own folder, where no other run"
            f" writes; got {shown(given)}"
        )
    return path
