"""What goes into each trial's folder, and the fingerprint that tells when it has changed."""

import glob
import hashlib
import os
import shutil
import stat
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from manypeaks.simulator import templates
from manypeaks.simulator.operating_system import system
from manypeaks.simulator.templates import Params, Template
from manypeaks.tables import text
from manypeaks_proto.errors import InvalidInput

_CLUTTER = ("__pycache__", ".git", ".DS_Store", "manypeaks-data")


@dataclass(frozen=True)
class TemplateFile:
    """A template, and what it takes to save it as the original was saved."""

    source: Path
    template: Template
    original: text.Decoded
    executable: bool

    @classmethod
    def load(cls, source: Path, name: str, variables: Collection[str]) -> "TemplateFile":
        original = text.read(source)
        template = templates.parse(original.text, variables, name)
        return cls(source, template, original, system.is_executable(source))

    def write(self, path: Path, params: Params) -> None:
        path.write_bytes(self.original.encode(self.template.fill(params)))
        if self.executable:
            path.chmod(path.stat().st_mode | stat.S_IXUSR)


@dataclass(frozen=True)
class Inputs:
    """Each mapping is by the name inside a trial's folder."""

    templates: Mapping[str, TemplateFile]
    files: Mapping[str, Path]
    links: Mapping[str, Path]

    @property
    def names(self) -> list[str]:
        return [*self.templates, *self.files, *self.links]

    def write(self, folder: Path, params: Params) -> None:
        for name in self.names:
            if "/" in name:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for name, source in self.files.items():
            if source.is_dir():
                clutter = shutil.ignore_patterns(*_CLUTTER)
                shutil.copytree(source, folder / name, ignore=clutter, dirs_exist_ok=True)
            else:
                shutil.copy(source, folder / name)
        for name, template in self.templates.items():
            system.remove_file(folder / name)  # its copy in one of `files` may be read-only
            template.write(folder / name, params)
        for name, source in self.links.items():
            system.link(source, folder / name)


def locate(entries: list[str], home: Path, key: str, at_top: bool = False) -> dict[str, Path]:
    """Find the listed paths. One below `home` keeps its path in a trial; others keep their name.

    With `at_top`, as in Dakota, all keep only their name, and a wildcard finds hidden files too.
    """
    found: dict[str, Path] = {}
    for entry in entries:
        pattern = os.path.expanduser(entry.replace("\\", "/")) if "\0" not in entry else ""
        matches = [pattern]
        if not os.path.exists(home / pattern):
            matches = glob.glob(pattern, root_dir=home, include_hidden=at_top)
        if not pattern or not matches:
            raise InvalidInput(f"{key} lists {entry!r}, but there is no {home / pattern}")
        for match in sorted(matches):
            source = Path(os.path.abspath(home / match))
            if home.is_relative_to(source):
                raise InvalidInput(
                    f"{key} cannot list the session file's own folder; name its files"
                )
            keeps_path = source.is_relative_to(home) and not at_top
            name = source.relative_to(home).as_posix() if keeps_path else source.name
            if name not in _CLUTTER and found.setdefault(name, source) != source:
                raise InvalidInput(f"{key} lists two files that would both be {name!r}")
    return found


def digest(source: Path | str) -> str:
    """A short hash of some text, a file, or everything in a folder."""
    if isinstance(source, str):
        return hashlib.sha256(source.encode(errors="surrogatepass")).hexdigest()[:12]
    parts = []
    for path in files_in(source):
        try:
            with path.open("rb") as file:
                content = hashlib.file_digest(file, "sha256").hexdigest()
        except OSError as error:
            raise InvalidInput(f"cannot read {path}: {error.strerror}") from None
        parts.append(f"{path.relative_to(source).as_posix()} {content}")
    return digest("\n".join(parts))


def files_in(source: Path) -> Iterator[Path]:
    """Yield a file itself, or the files of a folder in a fixed order."""
    if not source.is_dir():
        yield source
    for parent, folders, names in os.walk(source):
        folders[:] = sorted(set(folders).difference(_CLUTTER))
        paths = (Path(parent, name) for name in sorted(set(names).difference(_CLUTTER)))
        yield from filter(Path.is_file, paths)
