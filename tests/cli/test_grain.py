"""What `check` and the end of a run say of the grain, and `precision` in a session file."""

from pathlib import Path

import pytest

import manypeaks


def write(program, settings="", reading=""):
    Path("f.awk").write_text(f"BEGIN {{ {program} }}\n")
    Path("s.toml").write_text(
        f"seed = 1\n{settings}\n[variables]\nx = [-2, 2]\nspare = [0, 1]\n[simulator]\n"
        'command = "awk -v x={{x}} -v spare={{spare}} -f f.awk"\n'
        f'files = ["f.awk"]\n{reading}\n'
    )


@pytest.mark.parametrize(
    ("printed", "reading", "said", "advised"),
    [
        ("12.50", "", "value is printed to 0.01, as in 12.50", True),
        ("-12,50", "", "value is printed to 0.01, as in -12.50", True),
        ("f = 0.1200D+04", r"pattern = 'f = (\S+)'", "value is printed to 1, as in 1200", True),
        ('{\\"f\\": 3.100, \\"g\\": 1e-9}', 'json = "f"', "to 0.001, as in 3.100", True),
        ("1.00000000", "", "value is printed to 1e-08, as in 1.00000000", False),
        (
            "n gain\\n1 2.50\\n2 3.10",
            'value = "max(t.gain * t.n)"\ntables.t = {}',
            "Grain:\n  t.gain is printed to 0.01, as in 3.10\n  If the",
            True,
        ),
    ],
)
def test_check_shows_the_last_printed_digit(command, printed, reading, said, advised):
    write(f'print "{printed}"', reading=reading)
    out = command("check s.toml").out
    assert said in out and ("more digits" in out) == advised


def test_check_asks_for_digits_only_where_they_matter(command):
    outputs = r"outputs = { sag = 'sag (\S+)', mass = 'mass (\S+)' }"
    settings = "precision = 0.01\nconstraints = { sag = { high = 3 } }"
    write('print "sag 2.0 mass 7.5"; print "12.50"', settings, outputs)
    grain = command("check s.toml").out.partition("Grain:")[2]
    assert "12.50, which is within your precision" in grain and "sag is printed to 0.1" in grain
    assert "rounds sag, more digits" in grain and "mass" not in grain


def test_a_run_tells_its_grain_and_takes_a_precision_afterwards(command):
    def run(settings):
        program = 'printf "%.2f", 3 + (x * x - 1) ^ 2'
        write(program, f"budget = 120\n{settings}")
        printed = command("run s.toml")
        with manypeaks.open("manypeaks-data") as client:
            assert len(client.session("s").trials()) == 120
            fingerprints.add(client.session("s").definition["fingerprint"])
        heads, _, *rows = map(str.split, printed.out.splitlines())
        return [dict(zip(heads, row, strict=True)) for row in rows], printed.err

    fingerprints = set()
    rows, notes = run("")
    assert [row["idle"] for row in rows] == ["spare"] * 2 and float(rows[0]["grain"]) > 0
    assert "a grain of about 0.0" in notes and "more digits" in notes
    merged, notes = run("precision = 1.5")
    assert len(merged) == 1 and "within your precision" in notes and "more digits" not in notes
    assert run("")[0] == rows
    assert len(fingerprints) == 1


@pytest.mark.parametrize(("within", "advised"), [("", True), (", within = 0.01", False)])
def test_an_equality_finer_than_its_last_digit_is_pointed_out(command, within, advised):
    settings = f"budget = 25\nconstraints = {{ lift = {{ equal = 0.7{within} }} }}"
    program = 'printf "lift %.2f\\n%.9f", (x + spare) / 4 + 0.3, x * x'
    write(program, settings, r"outputs = { lift = 'lift (\S+)' }")
    advice = "finer than its last digit, 0.01"
    assert (advice in command("check s.toml").out) == advised
    assert (advice in command("run s.toml").err) == advised
