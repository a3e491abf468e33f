"""Checks a session file's `[simulator]` table, so that mistakes show before the first run."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from manypeaks.simulator import (
    command,
    dakota,
    inputs,
    keys,
    reading,
    recipe,
    sample_values,
    sources,
    templates,
)
from manypeaks.simulator.names import Names
from manypeaks.simulator.operating_system import plain_path, system
from manypeaks.simulator.simulator import Simulator
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.values import as_number, as_whole, check_keys, shown

KEYS = (
    "command",
    "templates",
    "files",
    "links",
    "copy_files",
    "link_files",
    "stdin",
    *recipe.KEYS,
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
    names = Names(variables)
    how = recipe.to_recipe(table, home, definition, names)
    fillable = [*variables, *(name for name in how.named if names.known_beforehand(name))]
    needed = tuple(dict.fromkeys([*definition["goals"], *definition["constraints"]]))
    for name in needed:
        if name not in how.outputs:
            fix = f"add {name} = '{name} = (\\S+)' or the like under [simulator.outputs]"
            fix = "add it to `responses`" if table.get("dakota") else fix
            if name in definition["goals"]:
                raise InvalidInput(f"goal '{name}' has no output; {fix}")
            raise InvalidInput(f"constraint '{name}' has no output to limit; {fix}")
    stdin = keys.inner_path(table["stdin"], "stdin") if "stdin" in table else None
    placed, programs = _inputs(table, home, fillable, words, stdin, list(how.files))
    if how.responses:
        words += [dakota.PARAMETERS, dakota.RESULTS]
    simulator = Simulator(
        home=home,
        variables=tuple(variables),
        continuous=tuple(n for n, v in variables.items() if not {"step", "choices"} & v.keys()),
        command=tuple(templates.parse(word, fillable, "command", lines=False) for word in words),
        programs=programs,
        inputs=placed,
        stdin=stdin,
        components=_components(table),
        recipe=how,
        needed=needed,
        timeout=_timeout(table),
        accept_status=_statuses(table.get("accept_status", [0]), "accept_status"),
        transient_status=_statuses(table.get("transient_status", []), "transient_status"),
    )
    if both := set(simulator.accept_status) & set(simulator.transient_status):
        raise InvalidInput(f"exit status {min(both)} cannot be both accepted and transient")
    _check_names(simulator, variables, names)
    _check_formats(simulator, variables)
    return simulator


def _inputs(
    table: Mapping[str, Any],
    home: Path,
    fillable: list[str],
    words: list[str],
    stdin: str | None,
    written: list[str],
) -> tuple[inputs.Inputs, dict[int, Path]]:
    """Find the listed inputs, those that the command names, and the programs that it names."""
    to_fill = inputs.locate(keys.texts(table.get("templates", []), "templates"), home, "templates")
    files = _located(table, home, "files", "copy_files")
    links = _located(table, home, "links", "link_files")
    ours = [reading.STDOUT, reading.STDERR, *[dakota.PARAMETERS] * keys.flag(table, "dakota")]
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
            files[plain_path(words[place])] = path
    first = plain_path(words[0])
    in_trial = any(Path(first).is_relative_to(name) for name in listed)
    if os.path.dirname(words[0]) and not (Path(first).anchor or in_trial or "{{" in first):
        # Perhaps it is not built yet.
        programs[0] = system.program_file(Path(os.path.normpath(home / first)))
    if stdin and not any(Path(stdin).is_relative_to(name) for name in listed):
        files |= inputs.locate([stdin], home, "stdin")
    filled = {
        name: inputs.TemplateFile.load(source, name, fillable) for name, source in to_fill.items()
    }
    files = {name: source for name, source in files.items() if name not in filled}
    return inputs.Inputs(filled, files, links), programs


def _located(table: Mapping[str, Any], home: Path, key: str, at_top: str) -> dict[str, Path]:
    """Find what `key` lists, and what its twin for the top of a trial's folder does."""
    found = inputs.locate(keys.texts(table.get(key, []), key), home, key)
    entries = keys.texts(table.get(at_top, []), at_top)
    for name, source in inputs.locate(entries, home, at_top, at_top=True).items():
        if found.setdefault(name, source) != source:
            raise InvalidInput(f"{key} and {at_top} list two files that would both be {name!r}")
    return found


def _components(table: Mapping[str, Any]) -> tuple[str, ...]:
    components = keys.texts(table.get("analysis_components", []), "analysis_components")
    if not all(one.strip() and one.isprintable() for one in components):
        raise InvalidInput("each of analysis_components must be one line of text")
    return tuple(components)


def _check_names(simulator: Simulator, variables: Mapping[str, Any], names: Names) -> None:
    how = simulator.recipe
    used = sources.names_of([*how.deciding, *how.outputs.values()])
    for placeholder in simulator.placeholders:
        used += placeholder.names
        if placeholder.arithmetic or placeholder.name not in variables:
            for name in placeholder.names:
                if name not in names.numbers:
                    raise InvalidInput(
                        f"{placeholder.where}: {placeholder} needs {name!r} to be one number"
                    )
    seen = sources.needed(used, how.named)
    for name in variables:
        if how.responses:
            if len(name.split()) != 1:
                raise InvalidInput(f"variable '{name}': Dakota's format allows no space in a name")
        elif name not in seen:
            raise InvalidInput(
                f"variable '{name}' is in neither a template nor the command, so the simulator"
                f" would never see it. Write {{{{{name}}}}} where it belongs, and list that file"
                " under `templates`"
            )


def _check_formats(simulator: Simulator, variables: Mapping[str, Any]) -> None:
    saved_as = {
        placeholder: file.original
        for file in simulator.inputs.templates.values()
        for placeholder in file.template.placeholders
    }
    for placeholder in simulator.placeholders:
        for value in sample_values.of(placeholder, variables, simulator.recipe.named):
            try:
                filled = placeholder.fill(value)
                if placeholder in saved_as:
                    saved_as[placeholder].encode(filled)
            except (ValueError, OverflowError) as error:
                why = f"{error}. Formats are Python's, such as 10.4e, 8.3f and 5d"
                if placeholder.name not in variables and placeholder.format.endswith("d"):
                    why = "for an integer, use round(...)"
                if isinstance(error, UnicodeError):
                    why = "save the template as UTF-8"
                raise InvalidInput(
                    f"{placeholder.where}: {placeholder} cannot write {value!r}: {why}"
                ) from None
            if "\0" in filled and placeholder not in saved_as:
                raise InvalidInput(f"command: {placeholder} cannot hold a null character")


def _statuses(given: object, key: str) -> tuple[int, ...]:
    statuses = tuple(as_whole(one, key) for one in (given if type(given) is list else [given]))
    if not all(0 <= status <= system.LARGEST_STATUS for status in statuses):
        raise InvalidInput(
            f"{key} takes exit statuses from 0 to {system.LARGEST_STATUS}; got {shown(given)}"
        )
    return statuses


def _timeout(table: Mapping[str, Any]) -> float | None:
    if "timeout" not in table:
        return None
    seconds = as_number(table["timeout"], "timeout, in seconds,")
    if not 0 < seconds < math.inf:
        raise InvalidInput(f"timeout must be above 0 seconds, or left out; got {seconds:g}")
    return seconds
