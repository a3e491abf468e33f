"""Runs one trial: writes the inputs, starts the program, and reads what it printed."""

import errno
import json
import math
import os
import re
import signal
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from manypeaks.simulator import command, dakota, disk, failures, inputs, process, reading
from manypeaks.simulator.operating_system import OUTSIDE_SIGNALS
from manypeaks.simulator.templates import Params, Placeholder, Template
from manypeaks.tables import text
from manypeaks.tables.numbers import Unreadable
from manypeaks_proto.errors import InvalidInput

Source = reading.Reading | dakota.Response


@dataclass(frozen=True)
class Outcome:
    """What came of running one trial: a value with its outputs, or a failure."""

    value: float | None = None
    outputs: dict[str, float] = field(default_factory=dict)
    failure: str = ""
    transient: bool = False
    """The failure was not the point's fault, so it deserves another attempt."""
    unread: dict[str, str] = field(default_factory=dict)
    """Why each output that no constraint needs could not be read."""
    seconds: float = 0.0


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
    value: Source
    outputs: Mapping[str, Source]
    constrained: tuple[str, ...]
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
        try:
            self._write(trial_id, params, folder)
        except OSError as error:
            raise disk.write_error(folder, error) from None
        room = disk.Watch(folder)
        arguments = self.arguments(params)
        environment = {"MANYPEAKS_TRIAL": str(trial_id)}
        if isinstance(self.value, dakota.Response):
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
                hint = (
                    ". A script's first line must be #! and its interpreter, with a Unix line end"
                )
            raise InvalidInput(f"cannot start {arguments[0]}: {error.strerror}{hint}") from None
        sources = (self.value, *self.outputs.values())
        room.after(ended.status, {s.output for s in sources if getattr(s, "json", None) is None})
        return self._judge(ended, folder, stopped=stop is not None and stop.is_set())

    def arguments(self, params: Params) -> list[str]:
        """The command as it is started for a point."""
        words = [word.fill(params) for word in self.command]
        for place, path in self.programs.items():
            words[place] = str(path)
        if os.path.normpath(words[0]) in self.inputs.names:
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
        deciding = [self.value, *(self.outputs[name] for name in sorted(self.constrained))]
        parts: dict[str, Path | str] = {
            "the command": json.dumps([*map(str, self.command), self.stdin]),
            "how the output is read": json.dumps(list(map(str, deciding))),
            **self.sources,
        }
        if self.components:
            parts["the analysis components"] = json.dumps(self.components)
        for name, file in self.inputs.templates.items():
            parts[name] = text.unix_lines(file.original.text)
        return json.dumps({name: inputs.digest(part) for name, part in sorted(parts.items())})

    def _write(self, trial_id: int, params: Params, folder: Path) -> None:
        folder.mkdir(parents=True)
        self.inputs.write(folder, params)
        for source in (self.value, *self.outputs.values()):
            if source.output not in self.inputs.templates:
                # One of `files` may hold the output of an earlier run.
                (folder / source.output).unlink(missing_ok=True)
        if isinstance(self.value, dakota.Response):
            ordered = {name: params[name] for name in self.variables}
            driver = " ".join(map(str, self.command[:-2]))  # without the two files' names
            content = dakota.parameters_file(
                ordered, self.continuous, self.value.responses, trial_id, driver, self.components
            )
            (folder / dakota.PARAMETERS).write_text(content, encoding="utf-8")

    def _judge(self, ended: process.Exit, folder: Path, stopped: bool) -> Outcome:
        def failed(why: str, transient: bool = False) -> Outcome:
            if not transient and (name := self._left_behind(folder)):
                why += f". If it needs {name}, list that under `files`"
            why = failures.message(why, folder)
            return Outcome(failure=why, transient=transient, seconds=ended.seconds)

        status = ended.status
        if ended.cut_short and stopped:
            return failed("the worker was stopped", transient=True)
        if ended.cut_short:
            return failed(f"still running at the timeout, {self.timeout:g} s")
        if status < 0:
            name = signal.strsignal(-status) or "unknown"
            return failed(f"killed by signal {-status} ({name})", -status in OUTSIDE_SIGNALS)
        if status in self.accept_status:
            try:
                return self._read(folder, ended.seconds)
            except Unreadable as error:
                return failed(str(error))
        # A shell reports a child that a signal killed as 128 plus the signal.
        if status in self.transient_status or status - 128 in OUTSIDE_SIGNALS:
            return failed(f"exit status {status}", transient=True)
        try:
            seen = self._read(folder, ended.seconds).value
        except Unreadable:
            return failed(f"exit status {status}")
        return failed(
            f"exit status {status}, although it gave the value {seen!r}. If such runs are good,"
            f" set accept_status = {sorted({*self.accept_status, status})} under [simulator]"
        )

    def _left_behind(self, folder: Path) -> str | None:
        """Find a file that a failed run complains of, and that is only beside the session file."""
        printed = [reading.tail(folder / log) for log in (reading.STDERR, reading.STDOUT)]
        written = [source.output for source in (self.value, *self.outputs.values())]
        words: list[str] = re.findall(r"[\w./-]*\w", "\n".join(printed))
        # Octave and MATLAB name a missing function, which is a file in the current folder.
        for name in (os.path.normpath(word + ending) for word in words for ending in ("", ".m")):
            if name.startswith(("/", "..")) or name in written or os.path.lexists(folder / name):
                continue
            if os.path.exists(self.home / name) and self.home / name not in self.programs.values():
                return name
        return None

    def _read(self, folder: Path, seconds: float) -> Outcome:
        value = _finite(self.value, folder)
        outputs, unread = {}, {}
        for name, source in self.outputs.items():
            try:
                outputs[name] = _finite(source, folder)
            except Unreadable as error:
                if name in self.constrained:
                    raise Unreadable(f"output '{name}': {error}") from None
                unread[name] = str(error)
        return Outcome(value, outputs, unread=unread, seconds=seconds)


def _finite(source: Source, folder: Path) -> float:
    number = source.read(folder)
    if not math.isfinite(number):
        raise Unreadable(f"the simulator gave {number}")
    return number


def changed_parts(stored: str, present: str) -> list[str]:
    """Name what differs between two fingerprints, as far as the stored one is of our making."""
    try:
        old, new = dict(json.loads(stored)), json.loads(present)
    except (ValueError, TypeError):
        return []
    return [name for name in {**old, **new} if old.get(name) != new.get(name)]
