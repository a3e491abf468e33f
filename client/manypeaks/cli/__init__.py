"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import io
import logging
import os
import sys
from collections.abc import Callable

import typer

from manypeaks.cli import (
    check,
    dashboard,
    front,
    import_export,
    init,
    inspect,
    plot,
    run,
    serve,
    stores,
    trials,
    worker,
)
from manypeaks.cli.connection import with_credentials
from manypeaks.cli.output import log_handler, note
from manypeaks_proto.errors import Error

app = typer.Typer(
    help="Find every good design of an expensive simulator.",
    no_args_is_help=True,
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # plain help, which does not wait for Rich to load
)

COMMANDS: dict[str, Callable[..., None]] = {
    "init": init.init,
    "check": check.check,
    "run": run.run,
    "serve": serve.serve,
    "worker": worker.worker,
    "create": trials.create,
    "ask": trials.ask,
    "tell": trials.tell,
    "release": trials.release,
    "retry": trials.retry,
    "correct": trials.correct,
    "withdraw": trials.withdraw,
    "budget": trials.budget,
    "list": inspect.list_sessions,
    "status": inspect.status,
    "optima": inspect.optima,
    "front": front.front,
    "dashboard": dashboard.dashboard,
    "plot": plot.plot,
    "export": import_export.export,
    "import": import_export.import_runs,
    "delete": trials.delete,
    "backup": stores.backup,
    "move": stores.move,
    "algorithms": inspect.algorithms,
}
for _name, _command in COMMANDS.items():
    # A negative value is an argument, not an unknown option.
    _settings = {"ignore_unknown_options": _name in ("tell", "correct")}
    app.command(_name, context_settings=_settings)(with_credentials(_command))


def _show_version(wanted: bool) -> None:
    if wanted:
        import manypeaks

        print(f"manypeaks {manypeaks.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    pass


def _leave_ascii() -> None:
    """Under an ASCII locale, start again in UTF-8, so that names mean the same files as ever."""
    if sys.getfilesystemencoding() == "ascii" and "utf8" not in sys._xoptions:
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])


def main() -> None:
    """Exit with 0, with 1 for a failed run, or with 2 for a wrong call or file."""
    _leave_ascii()
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # its errors reach the user as our own
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may have letters that it cannot show
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.basicConfig(handlers=[log_handler("%(message)s")])
    try:
        app(prog_name="manypeaks", windows_expand_args=False)  # a name may hold * or %
    except Error as error:
        note(f"error: {error}")
        sys.exit(1 if error.code in ("INTERNAL", "UNAVAILABLE") else 2)
    except UnicodeEncodeError as error:
        letters = error.object[error.start : error.end]
        note(f"error: {letters!a} cannot be written in {error.encoding}. Use a UTF-8 locale.")
        sys.exit(2)
    except KeyboardInterrupt:  # before Typer has taken over
        sys.exit(130)
