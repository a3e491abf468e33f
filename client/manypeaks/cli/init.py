"""`manypeaks init`: a commented session file to start from."""

from pathlib import Path
from typing import Annotated

import typer

from manypeaks.cli import output
from manypeaks_proto.errors import InvalidInput

_STARTER = r"""# A manypeaks session. It runs as it is: put in your own variables and command.
# Paths are relative to this file. To use one of the keys below, remove the "#" before it.

goal = "minimize"  # or "maximize"
budget = 300       # simulator runs; raise it later to continue
# seed = 1         # makes the points repeatable
# noise = true     # the same point gives a different value each time
# guesses = [{ x = 1, y = 2 }]  # points to run first

[variables]
x = [-5, 5]
y = [-5, 5]
# resistance = { low = 300, high = 100e3, scale = "log" }
# teeth = { low = 12, high = 60, step = 1 }
# alloy = { choices = ["steel", "brass"] }

[simulator]
# It starts in a fresh folder for each trial, without a shell, and each {{name}} is filled in.
# Yours might be "python model.py {{x}} {{y}}" or "./solver input.txt".
command = "python -c 'x, y = {{x}}, {{y}}; print((x*x + y - 11)**2 + (x + y*y - 7)**2)'"
# templates = ["input.txt"]  # copied into that folder, with each {{name}} filled in
# files = ["mesh.dat"]       # copied unchanged
# stdin = "input.txt"        # for a program that reads standard input
# output = "result.txt"      # where the value is; by default, standard output
# pattern = 'mass = (\S+)'   # the last match is the value; by default, the last line is
# match = "first"            # or its number, to take another match
# value = "mass + 10 * sag"  # in place of a pattern: a formula over the outputs
# timeout = 600              # seconds, after which a run fails

# Other numbers to read, and limits that a design must meet.
# [simulator.outputs]
# stress = 'stress = (\S+)'
# [constraints]
# stress = { high = 250 }

# Reasons to finish before the budget is spent.
# [stop]
# target = 1e-6
# optima = 4
"""


def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to write.")] = Path(
        "session.toml"
    ),
) -> None:
    """Write a commented session file to start from."""
    from manypeaks.simulator.operating_system import system

    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("x", encoding="utf-8") as new:
            new.write(_STARTER)
    except FileExistsError:
        raise InvalidInput(f"{file} exists already; give another name") from None
    except OSError as error:
        raise InvalidInput(f"cannot write {file}: {error.strerror}") from None
    name = system.command_line([str(file)])
    output.note(f"Wrote {name}. Edit it, then:\n  manypeaks check {name}\n  manypeaks run {name}")
