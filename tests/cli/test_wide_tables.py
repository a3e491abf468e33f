"""The table of optima fits the terminal, and leaves nothing out."""

import numpy as np
import pytest

import manypeaks
from manypeaks.cli.output import print_optima

NAMES = [f"element_length_{number}" for number in range(12)]


def optimum(rank, **more):
    params = {name: -(rank + 1 + place / 7) * 1e-9 for place, name in enumerate(NAMES)}
    return manypeaks.Optimum(params, rank + 1 / 3, True, 100 + rank, {"gain": rank / 7}, **more)


def printed(optima, columns, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", str(columns))
    print_optima(optima)
    return capsys.readouterr().out.splitlines()


@pytest.mark.parametrize("columns", [50, 80, 120])
def test_each_optimum_has_a_column_with_all_its_numbers(columns, monkeypatch, capsys):
    optima = [optimum(rank, idle=NAMES[3:9] * (rank == 1)) for rank in range(9)]
    lines = printed(optima, columns, monkeypatch, capsys)
    assert max(map(len, lines)) <= columns
    for name in NAMES:
        shown = [word for line in lines if line.startswith(f"{name} ") for word in line.split()[1:]]
        assert shown == [f"{one.params[name]:.7g}" for one in optima]
    words = [word.rstrip(",") for line in lines for word in line[len(NAMES[-1]) :].split()]
    assert [word for word in words if word in NAMES] == NAMES[3:9]


def test_a_standard_error_stays_beside_its_variable(monkeypatch, capsys):
    errors = dict.fromkeys(NAMES[1:], 1.234e-11)
    optima = [optimum(rank, rms=0.5, errors=errors) for rank in range(3)]
    lines = printed(optima, 80, monkeypatch, capsys)
    assert max(map(len, lines)) <= 80
    for one in optima:
        assert all(f"{one.params[name]:.7g} ± 1.2e-11" in "".join(lines) for name in errors)


def test_a_terminal_that_is_wide_enough_gets_a_line_for_each_optimum(monkeypatch, capsys):
    lines = printed([optimum(0), optimum(1)], 400, monkeypatch, capsys)
    assert len(lines) == 4 and lines[0].split() == ["#", "value", *NAMES, "gain", "state", "trial"]


def test_the_command_fits_80_columns(command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    with manypeaks.open("manypeaks-data") as client:
        session = client.create_session("s", dict.fromkeys(NAMES, (0, 1)), seed=1)
        for trial in session.ask(5):
            session.tell(trial.id, float(np.sum(trial.x**2)))
    lines = command("optima s").out.splitlines()
    assert max(map(len, lines)) <= 80
    assert [line.split()[0] for line in lines[2:]] == ["value", *NAMES, "state", "trial"]
