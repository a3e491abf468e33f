"""Runs one trial: writes the inputs, starts the program, and reads what it printed."""

import errno
import json
import math
import os
import re
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from manypeaks.simulator import command, dakota, disk, failures, inputs, process, reading, sources
from manypeaks.simulator.operating_system import plain_path, system
from manypeaks.simulator.recipe import Recipe
from manypeaks.simulator.sources import Formula, Source, Workings
from manypeaks.simulator.templates import Params, Placeholder, Template
from manypeaks.tables import text
from manypeaks.tables.numbers import Unreadable
from manypeaks_proto.errors import InvalidInput

VALUE_PART = "the value's formula"
RESIDUALS_PART = "the residuals"


@dataclass(frozen=True)
class Outcome:
    """What came of running one trial: outputs, with a value or residuals or alone; or a failure."""

    value: float | None = None
    outputs: dict[str, float] = field(default_factory=dict)
    failure: str = ""
    """With one, `outputs` has those of the constraints that could still be read."""
    transient: bool = False
    """The failure was not the point's fault, so it deserves another attempt."""
    unread: dict[str, str] = field(default_factory=dict)
    """Why each output that no goal or constraint needs could not be read."""
    seconds: float = 0.0
    residuals: list[float] | None = None

    @property
    def failed(self) -> bool:
        return bool(self.failure)


@dataclass(frozen=True)
class Simulator:
    """The `[simulator]` table of a session file, checked. It can be pickled."""

    home: Path
    """The session file's folder."""
    variables: tuple[str, ...]
    continuous: tuple[str, ...]
    command: tuple[Template, ...]
    programs: Mapping[int, Path]
    """By their place in the command, the user's own programs, which run where they are."""
    inputs: inputs.Inputs
    stdin: str | None
    components: tuple[str, ...]
    """Dakota's analysis components."""
    recipe: Recipe
    needed: tuple[str, ...]
    """The outputs of the goals and the constraints. Without one, a trial fails."""
    timeout: float | None
    accept_status: tuple[int, ...]
    transient_status: tuple[int, ...]

    def run(
        self, trial_id: int, params: Params, folder: Path, stop: threading.Event | None = None
    ) -> Outcome:
        """Run a point in `folder`, which must not exist yet. Setting `stop` ends the run early.

        An `Error` means that no point can run on this machine, so it is not the trial's failure.
        It is `NoRoom` if the output may have been cut.
        """
        workings = Workings(self.recipe.named, params, folder)
        try:
            folder.mkdir(parents=True)
            params = self.filling(workings)
            self._write(trial_id, params, folder)
        except Unreadable as error:
            return Outcome(failure=f"it was not run, since {error}")
        except OSError as error:
            raise disk.write_error(folder, error) from None
        room = disk.Watch(folder)
        arguments = self.arguments(params)
        environment = {"MANYPEAKS_TRIAL": str(trial_id)}
        if self.recipe.responses:
            environment |= dakota.environment(self.home)
        try:
            ended = process.run(
                arguments,
                folder,
                environment=environment,
                stdin=self.stdin,
                timeout=self.timeout,
                stop=stop,
                watch=room.during,
            )
        except OSError as error:
            if isinstance(no_room := disk.write_error(folder, error), disk.NoRoom):
                raise no_room from None
            hint = ""
            if error.errno in (errno.ENOENT, errno.ENOEXEC):
                hint = f". {system.SCRIPT_ADVICE}"
            raise InvalidInput(f"cannot start {arguments[0]}: {error.strerror}{hint}") from None
        room.after(ended.status, [name for name, is_text in self.recipe.files.items() if is_text])
        return self._judge(ended, folder, workings, stopped=stop is not None and stop.is_set())

    def filling(self, workings: Workings) -> Params:
        """A point with the derived values that its placeholders need, or `Unreadable`."""
        placeholders = self.placeholders
        values = workings.find(name for placeholder in placeholders for name in placeholder.names)
        for computed in (one for one in placeholders if one.name not in self.variables):
            if not math.isfinite(value := float(computed.value(values))):
                raise Unreadable(f"{computed} is {value} ({computed.where})")
        return values

    def check_program(self, params: Params, choices: Mapping[str, Sequence[Any]]) -> None:
        """Raise `InvalidInput` if this machine lacks the program, or cannot pass it a choice."""
        derived = dict.fromkeys(self.recipe.named, math.nan)  # they may have no value at this point
        program, *arguments = self.arguments({**derived, **params})
        for placeholder in (one for word in self.command for one in word.placeholders):
            arguments += map(placeholder.fill, choices.get(placeholder.name, ()))
        system.check_arguments(program, arguments)

    def arguments(self, params: Params) -> list[str]:
        """The command as it is started, given what `filling` returns."""
        words = [word.fill(params) for word in self.command]
        for place, path in self.programs.items():
            words[place] = str(path)
        if plain_path(words[0]) in self.inputs.names:
            return [os.path.join(".", os.path.normpath(words[0])), *words[1:]]
        if os.path.dirname(os.path.normpath(words[0])) and not os.path.isabs(words[0]):
            return words  # inside a folder that is copied for each trial
        return [command.find_program(words[0]), *words[1:]]

    @property
    def placeholders(self) -> list[Placeholder]:
        every = [*self.command, *(file.template for file in self.inputs.templates.values())]
        return [placeholder for template in every for placeholder in template.placeholders]

    @property
    def sources(self) -> dict[str, Path]:
        """The files and folders that each trial reads anew, by the names that the user gave."""
        programs = {str(self.command[place]): path for place, path in self.programs.items()}
        return {**programs, **self.inputs.files, **self.inputs.links}

    def fingerprint(self) -> str:
        """Identify all that decides a value, part by part, so that a change can be named."""
        recipe = self.recipe
        needed = [recipe.outputs[name] for name in sorted(self.needed)]
        read = [one for one in (recipe.value, *needed) if one and not isinstance(one, Formula)]
        parts: dict[str, Path | str] = {
            "the command": json.dumps([*map(str, self.command), self.stdin]),
            "how the output is read": json.dumps(list(map(str, read))),
            **self.sources,
            **self._arithmetic(),
        }
        if self.components:
            parts["the analysis components"] = json.dumps(self.components)
        for name, file in self.inputs.templates.items():
            parts[name] = text.unix_lines(file.original.text)
        return json.dumps({name: inputs.digest(part) for name, part in sorted(parts.items())})

    def _arithmetic(self) -> dict[str, str]:
        """The parts of the fingerprint that only formulas and fits have."""
        recipe, parts = self.recipe, {}
        computed = [one for one in self.placeholders if one.name not in self.variables]
        if names := [name for placeholder in computed for name in placeholder.names]:
            parts["the arithmetic on the inputs"] = sources.describe([], recipe.named, names)
        deciding = {formula_part(name): recipe.outputs[name] for name in self.needed}
        for part, source in {**deciding, VALUE_PART: recipe.value}.items():
            if isinstance(source, Formula):
                parts[part] = sources.describe([source], recipe.named)
        if recipe.fits:
            measured = "".join(series.digest for series in recipe.series)
            parts[RESIDUALS_PART] = sources.describe(recipe.deciding, recipe.named) + measured
        return parts

    def _write(self, trial_id: int, params: Params, folder: Path) -> None:
        self.inputs.write(folder, params)
        for name in self.recipe.files:
            if name not in self.inputs.templates:
                # One of `files` may hold the output of an earlier run.
                system.remove_file(folder / name)
        if self.recipe.responses:
            ordered = {name: params[name] for name in self.variables}
            driver = " ".join(map(str, self.command[:-2]))  # without the two files' names
            content = dakota.parameters_file(
                ordered, self.continuous, self.recipe.responses, trial_id, driver, self.components
            )
            (folder / dakota.PARAMETERS).write_text(content, encoding="utf-8")

    def _judge(
        self, ended: process.Exit, folder: Path, workings: Workings, stopped: bool
    ) -> Outcome:
        def failed(why: str, transient: bool = False, finished: bool = False) -> Outcome:
            if not transient and (name := self._left_behind(folder)):
                why += f". If it needs {name}, list that under `files`"
            why = failures.message(why, folder)
            # What a run had printed when it was cut short may be only a step on its way.
            outputs = self._readable(workings) if finished else {}
            return Outcome(None, outputs, why, transient, seconds=ended.seconds)

        status = ended.status
        if ended.cut_short and stopped:
            return failed("the worker was stopped", transient=True)
        if ended.cut_short:
            return failed(f"still running at the timeout, {self.timeout:g} s")
        if status not in self.accept_status and (crash := system.crash(status)):
            return failed(*crash)
        if status in self.accept_status:
            try:
                return self._read(workings, ended.seconds)
            except Unreadable as error:
                return failed(str(error), finished=True)
        # A shell reports a child that a signal killed as 128 plus the signal.
        if status in self.transient_status or status - 128 in system.OUTSIDE_SIGNALS:
            return failed(f"exit status {status}", transient=True)
        try:
            seen = self._read(workings, ended.seconds).value
        except Unreadable:
            return failed(f"exit status {status}", finished=True)
        gave = "residuals" if self.recipe.fits else "its outputs"
        gave = gave if seen is None else f"the value {seen!r}"
        return failed(
            f"exit status {status}, although it gave {gave}. If such runs are good,"
            f" set accept_status = {sorted({*self.accept_status, status})} under [simulator]",
            finished=True,
        )

    def _readable(self, workings: Workings) -> dict[str, float]:
        outputs = {}
        for name in self.needed:
            with suppress(Unreadable):
                outputs[name] = _finite(self.recipe.outputs[name], workings)
        return outputs

    def _left_behind(self, folder: Path) -> str | None:
        """Find a file that a failed run complains of, and that is only beside the session file."""
        printed = [reading.tail(folder / log) for log in (reading.STDERR, reading.STDOUT)]
        written = self.recipe.files
        words: list[str] = re.findall(r"[\w./-]*\w", "\n".join(printed))
        # Octave and MATLAB name a missing function, which is a file in the current folder.
        for name in (plain_path(word + ending) for word in words for ending in ("", ".m")):
            if name.startswith(("/", "..")) or name in written or os.path.lexists(folder / name):
                continue
            if os.path.exists(self.home / name) and self.home / name not in self.programs.values():
                return name
        return None

    def _read(self, workings: Workings, seconds: float) -> Outcome:
        recipe = self.recipe
        value = None if recipe.value is None else _finite(recipe.value, workings)
        residuals = self._residuals(workings) if recipe.fits else None
        outputs, unread = {}, {}
        for name, source in recipe.outputs.items():
            try:
                outputs[name] = _finite(source, workings)
            except Unreadable as error:
                if name in self.needed:
                    raise Unreadable(f"output '{name}': {error}") from None
                unread[name] = str(error)
        return Outcome(value, outputs, unread=unread, seconds=seconds, residuals=residuals)

    def _residuals(self, workings: Workings) -> list[float]:
        residuals = [one for series in self.recipe.series for one in series.residuals(workings)]
        origins = [""] * len(residuals)
        for source in self.recipe.residuals:
            found = workings.of(source)
            numbers = list(map(float, found if sources.is_column(source) else [found]))
            origins += [f", from {source}"] * len(numbers)
            residuals += numbers
        for place, residual in enumerate(residuals, 1):
            if not math.isfinite(residual):
                raise Unreadable(f"residual {place} is {residual}{origins[place - 1]}")
        if not residuals:
            raise Unreadable("there are no residuals")
        return residuals


def _finite(source: Source, workings: Workings) -> float:
    number = float(workings.of(source))
    if math.isfinite(number):
        return number
    if not isinstance(source, Formula):
        raise Unreadable(f"the simulator gave {number}")
    names = source.expression.names[:5]
    given = (f"{name} is {brief(workings.values[name])}" for name in names)
    raise Unreadable("; ".join([f"'{source}' is {number}", *given]))


def brief(value: Any) -> str:
    """A number, or enough of a column to recognize it."""
    if isinstance(value, int | float):
        return repr(value)
    shown = [f"{number:.7g}" for number in (value if len(value) <= 5 else [*value[:3], value[-1]])]
    if len(value) > 5:
        shown.insert(-1, "...")
    gaps = sum(map(math.isnan, value))
    rows = f"{len(value)} row{'s' * (len(value) != 1)}" + f", {gaps} with no number" * bool(gaps)
    return f"[{', '.join(shown)}] ({rows})"


def formula_part(output: str) -> str:
    """The name in the fingerprint of a needed output's formula."""
    return f"the formula of {output}"


def changed_parts(stored: str, present: str) -> list[str]:
    """Name what differs between two fingerprints, as far as the stored one is of our making."""
    try:
        old, new = dict(json.loads(stored)), json.loads(present)
    except (ValueError, TypeError):
        return []
    return [name for name in {**old, **new} if old.get(name) != new.get(name)]
