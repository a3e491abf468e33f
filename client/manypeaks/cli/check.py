"""`manypeaks check`: one trial, showing what was written, run and read."""

import shlex
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from manypeaks.cli import output, run_steps
from manypeaks_proto.errors import Error, InvalidInput

if TYPE_CHECKING:
    from manypeaks.simulator.session_file import SessionFile
    from manypeaks.simulator.simulator import Outcome, Simulator, Source

_LINES_SHOWN = 20
_MATCHES_SHOWN = 5
_POINTS_TRIED = 30


def check(
    file: run_steps.FileArgument,
    values: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME=VALUE]...",
            help="The point. Default: the first guess, or the middle of each range.",
        ),
    ] = None,
    data: run_steps.DataOption = None,
) -> None:
    """Run one trial, and show what was written, run and read. No result is stored."""
    from manypeaks.simulator import reading
    from manypeaks.worker import folders

    loaded = run_steps.load(file)
    simulator = loaded.runnable()
    params = _point(loaded, values or [])
    folder = folders.session_home(run_steps.data_folder(data, loaded), loaded.name) / "check"
    folders.remove(folder)
    _section("Point", (f"{name} = {value!r}" for name, value in params.items()))
    _section(f"Writing in {run_steps.short(folder)}", _written(simulator, params))
    _section("Rounding", _rounding(loaded, params))
    _warn_of_long_numbers(loaded, params)
    stdin = f" < {simulator.stdin}" if simulator.stdin else ""
    _section("Running", [shlex.join(simulator.arguments(params)) + stdin])
    outcome = simulator.run(0, params, folder)
    print(f"  took {outcome.seconds:.3g} s")
    sources = [simulator.value, *simulator.outputs.values()]
    for name in dict.fromkeys([reading.STDOUT, reading.STDERR, *(s.output for s in sources)]):
        _section(f"End of {name}", reading.tail(folder / name).splitlines())
    if outcome.value is None:
        raise Error("the trial failed: " + outcome.failure.partition("\n")[0])
    _section("Read", _read(loaded, outcome, folder))
    if outcome.unread:
        raise Error("\n".join(f"output '{name}': {why}" for name, why in outcome.unread.items()))


def _section(title: str, lines: Iterable[str]) -> None:
    if body := "".join(f"\n  {line}" for line in lines):
        output.show(f"{title}:{body}")


def _point(file: "SessionFile", pairs: list[str]) -> dict[str, Any]:
    """Have a session in memory hand the point out, so that the whole file gets checked."""
    import manypeaks

    with manypeaks.open(None) as client:
        try:
            client.create_session(file.name, **file.settings)
        except InvalidInput as error:
            raise InvalidInput(f"{file.path}: {error}") from None
        client.delete_session(file.name)
        point = {**next(iter(file.settings["guesses"]), file.middle)}
        point.update(_pair(pair, file.settings["variables"]) for pair in pairs)
        try:
            session = client.create_session(file.name, file.settings["variables"], guesses=[point])
        except InvalidInput as error:
            raise InvalidInput(str(error).removeprefix("guess 1: ")) from None
        return session.ask()[0].params


def _pair(pair: str, variables: dict[str, Any]) -> tuple[str, Any]:
    from manypeaks.simulator.templates import Placeholder

    name, equals, given = pair.partition("=")
    if not equals:
        raise InvalidInput(f"give a variable's value as NAME=VALUE; got {pair!r}")
    choices = variables.get(name, {}).get("choices", [])
    by_text = {Placeholder(name, "", "").fill(choice): choice for choice in choices}
    try:
        return name, by_text[given] if given in by_text else float(given)
    except ValueError:
        return name, given  # the session says what is wrong with it


def _written(simulator: "Simulator", params: dict[str, Any]) -> Iterator[str]:
    from manypeaks.simulator import dakota
    from manypeaks.tables import text

    for name, file in simulator.inputs.templates.items():
        before = text.unix_lines(file.original.text).split("\n")
        after = text.unix_lines(file.template.fill(params)).split("\n")
        pairs = enumerate(zip(before, after, strict=False), 1)
        changed = [f"{name}:{number}: {new[:200]}" for number, (old, new) in pairs if old != new]
        yield from changed[:_LINES_SHOWN] or [f"{name}: has no placeholder"]
        if len(changed) > _LINES_SHOWN:
            yield f"{name}: and {len(changed) - _LINES_SHOWN} more lines"
    yield from (f"{name}: copied" for name in simulator.inputs.files)
    yield from (f"{name}: linked" for name in simulator.inputs.links)
    if isinstance(simulator.value, dakota.Response):
        yield f"{dakota.PARAMETERS}: Dakota's standard format"
    elif not simulator.inputs.names:
        yield "no input files"


def _rounding(file: "SessionFile", params: dict[str, Any]) -> Iterator[str]:
    from manypeaks.simulator import sample_values

    for placeholder in file.runnable().placeholders:
        spec, value = file.settings["variables"][placeholder.name], params[placeholder.name]
        if error := sample_values.rounding(placeholder, spec):
            width = spec.get("high", 0) - spec.get("low", 0)
            share = f", or {error / width:.1g} of the range" if width else ""
            yield (
                f"{placeholder.where}: {placeholder} writes {value!r} as"
                f" {placeholder.fill(value)!r}. It rounds by up to about {error:.1g}{share}."
            )


def _warn_of_long_numbers(file: "SessionFile", params: dict[str, Any]) -> None:
    """Look at this point, the guesses, and such points as a session would hand out."""
    import manypeaks
    from manypeaks.simulator.templates import FIELD_WIDTH

    with manypeaks.open(None) as client:
        variables, guesses = file.settings["variables"], file.settings["guesses"]
        session = client.create_session("s", variables, guesses=guesses, algorithm="random", seed=1)
        points = [params, *(trial.params for trial in session.ask(len(guesses) + _POINTS_TRIED))]
    for placeholder in file.runnable().placeholders:
        values = (point[placeholder.name] for point in points)
        texts = (placeholder.fill(value).strip() for value in values if not isinstance(value, str))
        if long := next((text for text in texts if len(text) > FIELD_WIDTH), None):
            output.note(
                f"warning: {placeholder.where}: {placeholder} can write {long}, which has"
                f" {len(long)} characters. Some programs, such as CalculiX, read only the first"
                f" {FIELD_WIDTH}, with no error. For those, write {{{{{placeholder.name}:.12e}}}}."
            )


def _read(file: "SessionFile", outcome: "Outcome", folder: Path) -> Iterator[str]:
    simulator = file.runnable()
    yield f"value = {outcome.value!r}, from {simulator.value}"
    yield from _matches(simulator.value, folder)
    for name, number in outcome.outputs.items():
        verdict = ""
        if bounds := file.settings["constraints"].get(name):
            met = bounds.get("low", number) <= number <= bounds.get("high", number)
            verdict = f" ({'meets' if met else 'breaks'} its constraint)"
        yield f"{name} = {number!r}{verdict}, from {simulator.outputs[name]}"
        yield from _matches(simulator.outputs[name], folder)


def _matches(source: "Source", folder: Path) -> Iterator[str]:
    """Show the line that a pattern took, and the other matches, one of which may be meant."""
    from manypeaks.simulator import reading

    if not isinstance(source, reading.Reading) or source.pattern is None:
        return
    first, taken, place, count = [], None, 0, 0
    for count, match in enumerate(reading.matches(folder / source.output, source.pattern), 1):
        if count <= _MATCHES_SHOWN:
            first.append(match)
        if source.match in (count, reading.LAST):
            taken, place = match, count
    if taken is None:  # a match that is longer than windows overlap
        return
    yield f"  match {place} of {count}, on line {taken.line_number}: {taken.line.strip()}"
    if count > 1:
        values = ", ".join((match.found[1] or "").strip()[:30] for match in first)
        yield f"  The {count} matches give {values}{', ...' * (count > _MATCHES_SHOWN)}."
        if source.match == reading.LAST:
            yield '  If the last is not the one you mean, add match = "first", or its number.'
