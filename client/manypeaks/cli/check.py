"""`manypeaks check`: one trial, showing what was written, run and read."""

from collections.abc import Collection, Iterable, Iterator
from typing import TYPE_CHECKING, Annotated, Any

import typer

from manypeaks.cli import output, run_steps
from manypeaks_proto.errors import Error, InvalidInput

if TYPE_CHECKING:
    from manypeaks.simulator.session_file import SessionFile
    from manypeaks.simulator.simulator import Simulator

_LINES_SHOWN = 20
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
    from manypeaks.cli import check_grain, check_steps
    from manypeaks.simulator import reading
    from manypeaks.simulator.operating_system import system
    from manypeaks.simulator.sources import Workings
    from manypeaks.tables.numbers import Unreadable
    from manypeaks.worker import folders

    loaded = run_steps.load(file)
    simulator = loaded.runnable()
    params = _point(loaded, values or [])
    folder = folders.session_home(run_steps.data_folder(data, loaded), loaded.name) / "check"
    folders.remove(folder)
    _section("Point", (f"{name} = {value!r}" for name, value in params.items()))
    steps = check_steps.Steps(loaded, Workings(simulator.recipe.named, params, folder), folder)
    _section("Worked out", steps.inputs())
    try:
        params = dict(simulator.filling(steps.workings))
    except Unreadable as error:
        raise Error(f"the trial would fail without a run, since {error}") from None
    _section(f"Writing in {run_steps.short(folder)}", _written(simulator, params))
    _section("Rounding", _rounding(loaded, params))
    _warn_of_long_numbers(loaded, params)
    stdin = f" < {simulator.stdin}" if simulator.stdin else ""
    _section("Running", [system.command_line(simulator.arguments(params)) + stdin])
    outcome = simulator.run(0, {name: params[name] for name in simulator.variables}, folder)
    print(f"  took {outcome.seconds:.3g} s")
    for name in dict.fromkeys([reading.STDOUT, reading.STDERR, *simulator.recipe.files]):
        _section(f"End of {name}", reading.tail(folder / name).splitlines())
    _section("Steps", steps.results())
    if outcome.failed:
        raise Error("the trial failed: " + outcome.failure.partition("\n")[0])
    for series in simulator.recipe.series:
        _section(f"Series '{series.name}'", steps.series(series))
    _section("Read", steps.read(outcome))
    _section("Grain", check_grain.describe(loaded, steps.workings, folder))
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
        variables, guesses = file.settings["variables"], file.settings["guesses"]
        given = dict(_pair(pair, variables) for pair in pairs)
        point = {**next(iter(guesses), file.middle), **given}
        try:
            point = client.create_session(file.name, variables, guesses=[point]).ask()[0].params
        except InvalidInput as error:
            raise InvalidInput(str(error).removeprefix("guess 1: ")) from None
    return _within_rules(file, point, given) if file.settings["require"] else point


def _within_rules(
    file: "SessionFile", point: dict[str, Any], given: Collection[str]
) -> dict[str, Any]:
    """If the point breaks a rule, take one that does not, with the values that were given."""
    import manypeaks

    variables, rules = file.settings["variables"], file.settings["require"]
    with manypeaks.open(None) as client:
        try:
            client.create_session("as it is", variables, require=rules, guesses=[point])
        except InvalidInput as error:
            fault = str(error).removeprefix("guess 1: it ")
        else:
            return point
        held = {name: {"choices": [point[name]]} for name in given}
        try:
            session = client.create_session("moved", variables | held, require=rules, seed=1)
        except InvalidInput:
            raise InvalidInput(f"this point {fault}. Give other values, or fewer") from None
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
    if simulator.recipe.responses:
        yield f"{dakota.PARAMETERS}: Dakota's standard format"
    elif not simulator.inputs.names:
        yield "no input files"


def _rounding(file: "SessionFile", params: dict[str, Any]) -> Iterator[str]:
    from manypeaks.simulator import sample_values

    for placeholder in dict.fromkeys(file.runnable().placeholders):
        value, samples = placeholder.value(params), file.samples(placeholder)
        if error := sample_values.rounding(placeholder, samples):
            has_choices = "choices" in file.settings["variables"].get(placeholder.name, {})
            width = 0 if has_choices else max(map(float, samples)) - min(map(float, samples))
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
    for placeholder in dict.fromkeys(file.runnable().placeholders):
        if placeholder.name in variables:
            values = [point[placeholder.name] for point in points]
        else:
            values = [placeholder.value(params), *file.samples(placeholder)]
        texts = (placeholder.fill(value).strip() for value in values if not isinstance(value, str))
        if long := next((text for text in texts if len(text) > FIELD_WIDTH), None):
            output.note(
                f"warning: {placeholder.where}: {placeholder} can write {long}, which has"
                f" {len(long)} characters. Some programs, such as CalculiX, read only the first"
                f" {FIELD_WIDTH}, with no error. For those, write {{{{{placeholder.name}:.12e}}}}."
            )
