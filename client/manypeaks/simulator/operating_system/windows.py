"""Windows. `posix.py` says what each name is for."""

import sys

assert sys.platform == "win32"  # type checkers for other systems stop here

import _winapi
import contextlib
import ctypes
import math
import os
import re
import shutil
import signal
import stat
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import pywintypes
import win32api
import win32con
import win32job

from manypeaks_proto.errors import InvalidInput

QUIT_SIGNALS = STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGBREAK)
OUTSIDE_SIGNALS: tuple[int, ...] = ()
FILE_SIZE_SIGNALS: tuple[int, ...] = ()
LARGEST_STATUS = 2**32 - 1

PATH_BACKSLASHES = re.compile(r'\\(?!\\*")')  # as Windows' own programs read a command
SHELL_EXAMPLE = '["cmd", "/c", "first && second"]'
VARIABLE_ADVICE = "start the simulator from a .bat file that has `set {setting}`"
EXECUTABLE_ADVICE = SCRIPT_ADVICE = (
    "Windows starts only .exe, .com, .bat and .cmd files; for a script, put its interpreter first"
    " in `command`"
)

_BATCH_SUFFIXES = (".bat", ".cmd")
_PROGRAM_SUFFIXES = (".com", ".exe", *_BATCH_SUFFIXES)
_CHANGED_BY_CMD = re.compile(r'["%!\r\n\x1a]')  # even between quotes
_PLAIN_WORD = re.compile(r"[\w.+\-/\\:]+", re.ASCII)
_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[0-9¹²³]) *(\..*)?|.*[. ]", re.IGNORECASE)

_ENDING_SECONDS = 6.0
_BUSY_PAUSES_SECONDS = (0.02, 0.05, 0.1, 0.3, 0.5, 1.0)
_CTRL_C = 0xC000013A
_CRASHES = {
    0xC0000005: "access violation",
    0xC0000017: "out of memory",
    0xC000001D: "illegal instruction",
    0xC000007B: "a DLL is damaged, or for another processor",
    0xC000008E: "division by zero",
    0xC0000090: "invalid floating-point operation",
    0xC0000091: "floating-point overflow",
    0xC0000094: "integer division by zero",
    0xC00000FD: "stack overflow",
    0xC0000135: "a DLL was not found",
    0xC0000139: "a DLL lacks a function",
    0xC0000374: "heap corruption",
    0xC0000409: "abort, or a buffer overrun",
}


def is_executable(path: Path | str) -> bool:
    return Path(path).suffix.lower() in _PROGRAM_SUFFIXES


def program_file(path: Path) -> Path:
    """`solver` means `solver.exe` or `solver.bat`, so that one session file fits every system."""
    if is_executable(path):
        return path
    endings = (f"{path}{suffix}" for suffix in _PROGRAM_SUFFIXES)
    return Path(next(filter(os.path.isfile, endings), path))


def on_path(name: str) -> str | None:
    found = shutil.which(name)
    # A new Windows has a python.exe there that only advertises the Store.
    if found and name.startswith("python") and "WindowsApps" in Path(found).parts:
        return None
    return found


def command_line(arguments: Sequence[str]) -> str:
    return subprocess.list2cmdline(arguments)


def check_arguments(program: str, arguments: Sequence[str]) -> None:
    if not _is_batch(program_file(Path(program))):
        return
    for word in program, *arguments:
        if found := _CHANGED_BY_CMD.search(word):
            raise InvalidInput(
                f"{word!r} cannot be in the command of a batch file, since cmd.exe would act on its"
                f" {found[0]!r}. Take that out, or pass the text through a template"
            )


@contextlib.contextmanager
def running(
    arguments: Sequence[str],
    folder: Path,
    environment: Mapping[str, str],
    streams: Sequence[IO[bytes]],
) -> Iterator["subprocess.Popen[bytes]"]:
    """Each run has a Job Object, which its processes cannot leave and which ends with us."""
    # Windows would look for a relative path from our folder, and not from the program's.
    program = program_file(Path(os.path.abspath(folder / arguments[0])))
    words = [str(program), *arguments[1:]]
    stdin, stdout, stderr = streams
    # A child inherits this: a missing DLL ends it, where a dialog would wait for a click.
    win32api.SetErrorMode(win32con.SEM_FAILCRITICALERRORS | win32con.SEM_NOGPFAULTERRORBOX)
    with contextlib.closing(_new_job()) as job:
        child = subprocess.Popen(
            _batch_line(words, folder) if _is_batch(program) else words,
            cwd=folder,
            env=environment,
            stdin=stdin,
            stdout=stdout,
            stderr=stderr,
            # It starts nothing before it is in the job, and our console's Ctrl-C does not reach it.
            creationflags=win32con.CREATE_SUSPENDED | subprocess.CREATE_NO_WINDOW,
        )
        try:
            _resume_in(job, child)
            yield child
        finally:
            _end(job)
            child.kill()  # if it never got into the job
            child.wait()


@contextlib.contextmanager
def waiter(child: "subprocess.Popen[bytes]") -> Iterator[Callable[[float], object]]:
    def wait(seconds: float) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            child.wait(seconds)

    yield wait


def crash(status: int) -> tuple[str, bool] | None:
    if status == _CTRL_C:
        return "ended by Ctrl-C, or as its console closed", True
    if status in _CRASHES:
        return f"crashed with status 0x{status:X} ({_CRASHES[status]})", False
    return None


def file_size_limit(process: int) -> float:
    return math.inf


def allow_many_connections() -> None:
    """Windows sets no low limit on them."""


def link(source: Path, path: Path) -> None:
    """A symbolic link takes a privilege. Without it: a junction, a hard link, or else a copy."""
    is_folder = source.is_dir()
    with contextlib.suppress(OSError):
        path.symlink_to(source, is_folder)
    if path.exists():
        return
    if is_folder:
        with contextlib.suppress(OSError):  # only on NTFS, and to a local disk
            _winapi.CreateJunction(str(source), str(path))
            if path.samefile(source):
                return
        with contextlib.suppress(FileNotFoundError):
            path.rmdir()
        shutil.copytree(source, path, copy_function=_link_file)
    else:
        _link_file(str(source), str(path))


def is_link(entry: "os.DirEntry[str]") -> bool:
    status = os.lstat(entry.path)  # the entry's own has no count of links
    return _is_pointer(status) or (stat.S_ISREG(status.st_mode) and status.st_nlink > 1)


def is_device_name(name: str) -> bool:
    return bool(_DEVICE.fullmatch(name))


def when_free(change: Callable[[], object]) -> None:
    """What is open cannot be renamed or deleted, and a virus scanner opens each new file."""
    for pause in _BUSY_PAUSES_SECONDS:
        with contextlib.suppress(PermissionError):
            change()
            return
        time.sleep(pause)
    change()


def remove_file(path: Path) -> None:
    with contextlib.suppress(FileNotFoundError):
        path.chmod(stat.S_IWRITE)
        when_free(path.unlink)


def remove_folder(folder: Path) -> None:
    def remove() -> None:
        shutil.rmtree(folder, ignore_errors=True)
        if folder.exists():
            _make_writable(folder)  # or a read-only file cannot be deleted
            shutil.rmtree(folder)

    with contextlib.suppress(OSError):
        when_free(remove)


def sync_folder(folder: Path) -> None:
    """A folder cannot be synced here, and NTFS logs a new name when its file is."""


def _is_batch(program: Path) -> bool:
    return program.suffix.lower() in _BATCH_SUFFIXES


def _batch_line(words: Sequence[str], folder: Path) -> str:
    """cmd.exe reads a batch file's arguments by its own rules, in which `a&b` is two commands."""
    check_arguments(words[0], words[1:])
    if folder.absolute().drive.startswith("\\\\"):  # cmd.exe would run it in C:\Windows instead
        raise InvalidInput(
            f"a batch file cannot run in the network folder {folder}. Give that share a drive"
            " letter, or name a local folder with --data"
        )
    line = " ".join(word if _PLAIN_WORD.fullmatch(word) else f'"{word}"' for word in words)
    shell = os.path.join(win32api.GetSystemDirectory(), "cmd.exe")
    return f'"{shell}" /d /s /c "{line}"'


def _new_job() -> Any:
    job: Any = win32job.CreateJobObject(None, "")
    kind = win32job.JobObjectExtendedLimitInformation
    limits = win32job.QueryInformationJobObject(job, kind)
    limits["BasicLimitInformation"]["LimitFlags"] = (
        win32job.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
        | win32job.JOB_OBJECT_LIMIT_DIE_ON_UNHANDLED_EXCEPTION
    )
    win32job.SetInformationJobObject(job, kind, limits)
    return job


def _resume_in(job: Any, child: "subprocess.Popen[bytes]") -> None:
    try:
        process: Any = win32api.OpenProcess(win32con.PROCESS_ALL_ACCESS, False, child.pid)
        with contextlib.closing(process):
            win32job.AssignProcessToJobObject(job, process)
            # Popen keeps no handle of the first thread, so the process is resumed as a whole.
            if ctypes.windll.ntdll.NtResumeProcess(ctypes.c_void_p(int(process))):
                raise OSError(0, "Windows did not let it resume")
    except pywintypes.error as error:
        raise OSError(0, error.strerror) from None


def _end(job: Any) -> None:
    """End a job's processes, and wait until they have let go of the trial's files."""
    win32job.TerminateJobObject(job, 1)
    deadline = time.monotonic() + _ENDING_SECONDS
    kind = win32job.JobObjectBasicAccountingInformation
    while win32job.QueryInformationJobObject(job, kind)["ActiveProcesses"]:
        if time.monotonic() > deadline:
            return
        time.sleep(0.005)


def _link_file(source: str, path: str) -> None:
    # To delete a hard link to a read-only file, the original would have to become writable.
    if os.access(source, os.W_OK):
        with contextlib.suppress(OSError):  # it is on another disk, or has 1,023 links already
            os.link(source, path)
            return
    shutil.copy(source, path)


def _is_pointer(status: os.stat_result) -> bool:
    return status.st_reparse_tag in (stat.IO_REPARSE_TAG_SYMLINK, stat.IO_REPARSE_TAG_MOUNT_POINT)


def _make_writable(path: Path) -> None:
    if _is_pointer(path.lstat()):  # what it points at is not ours
        return
    path.chmod(stat.S_IWRITE)
    if path.is_dir():
        for inner in path.iterdir():
            _make_writable(inner)
