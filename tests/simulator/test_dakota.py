"""Drivers that were written for Dakota."""

import pytest

import manypeaks
from manypeaks.simulator import session_file
from tests.simulator.helpers import run_once, write

VARIABLES = """x = [-5, 5]
teeth = { low = 1, high = 60, step = 1 }
alloy = { choices = ["brass", "steel"] }
y = [-5, 5]"""
TWO_RESPONSES = 'dakota = true\nresponses = ["mass", "stress"]'


def drive(home, script, settings=TWO_RESPONSES, top="", **params):
    return run_once(write(home, script, settings, top, VARIABLES, "sh model.sh"), **params)


def test_the_parameters_file(tmp_path):
    drive(tmp_path, 'cp "$1" seen', x=0.1, teeth=12, alloy="steel", y=0.1 + 0.2)
    lines = (tmp_path / "trial/seen").read_text().splitlines()
    assert [line.strip() for line in lines] == [
        "4 variables",
        "1.000000000000000e-01 x",
        "12 teeth",
        "steel alloy",
        "3.0000000000000004e-01 y",
        "2 functions",
        "1 ASV_1:mass",
        "1 ASV_2:stress",
        "2 derivative_variables",
        "1 DVV_1:x",
        "4 DVV_2:y",
        "0 analysis_components",
        "7 eval_id",
        "0 metadata",
    ]
    assert {line.rindex(" ") for line in lines} == {43}  # Fortran drivers count columns


def test_a_driver_has_dakotas_variables_and_finds_its_neighbours(tmp_path):
    (tmp_path / "square").write_text('#!/bin/sh\nawk \'$2 == "x" { print $1 * $1, "f" }\'\n')
    (tmp_path / "square").chmod(0o755)
    script = 'square < "$DAKOTA_PARAMETERS_FILE" > "$DAKOTA_RESULTS_FILE"; echo 2 >> "$2"'
    outcome = drive(tmp_path, script, "dakota = true", "constraints.g.high = 0", x=3.0)
    assert (outcome.value, outcome.outputs) == (9, {"g": 2})


@pytest.mark.parametrize(
    "results",
    [
        r"1.5\n250\n",
        "1.5 250",
        r"  1.5e+00 f\r\n  2.5D+02 c1\r\n",
        r"1.5 1st_mode\n250 -Cl\n",
        r"250 stress\n1.5 mass\n",
        r"1.5 f[0]\n250\n[ 1 2 ]\n[3 4]\n[[ 1 0 0 1 ]]\n",
    ],
)
def test_results_files(tmp_path, results):
    outcome = drive(tmp_path, f"printf '{results}' > $2")
    assert (outcome.value, outcome.outputs) == (1.5, {"stress": 250})


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("echo FAIL > $2", "the driver wrote 'FAIL'"),
        ("echo ' failed: 1 2' > $2", "the driver wrote 'failed"),
        ("echo 1 > $2", "holds 1 values, but `responses` names 2"),
        ("echo 1 2 3 > $2", "holds 3 values"),
        ("echo '1 ***** 2' > $2", "too wide"),
        ("echo 1 2.5-3.5 2 > $2", "'2.5-3.5' is not a number"),
        ("echo nan f 2 g > $2", "gave nan"),
        ("echo 1 2", "did not write results.out"),
    ],
)
def test_failures(tmp_path, script, cause):
    outcome = drive(tmp_path, script)
    assert outcome.value is None
    assert cause in outcome.failure


def test_a_response_whose_name_looks_like_a_number(tmp_path):
    settings = 'dakota = true\nresponses = ["-Cl", "2d"]'
    outcome = drive(tmp_path, "echo 250 2d 1.5 -Cl > $2", settings)
    assert (outcome.value, outcome.outputs) == (1.5, {"2d": 250})


def test_analysis_components(tmp_path):
    def fingerprint():
        return session_file.load(tmp_path / "model.toml").definition["fingerprint"]

    drive(tmp_path, 'cp "$1" seen', 'dakota = true\nanalysis_components = ["mesh.dat", "fine"]')
    assert [line.strip() for line in (tmp_path / "trial/seen").read_text().splitlines()][-5:] == [
        "2 analysis_components",
        "mesh.dat AC_1:sh model.sh",
        "fine AC_2:sh model.sh",
        "7 eval_id",
        "0 metadata",
    ]
    before = fingerprint()
    path = tmp_path / "model.toml"
    path.write_text(path.read_text().replace("fine", "coarse"))
    assert fingerprint() != before


@pytest.mark.parametrize("key", ["link_files", "copy_files"])
def test_dakotas_keys_put_files_at_the_top(tmp_path, key):
    (tmp_path / "templatedir/mesh").mkdir(parents=True)
    for name, content in {"solve": "#!/bin/sh\ncat .rc mesh/a", ".rc": "1 ", "mesh/a": "2"}.items():
        (tmp_path / "templatedir" / name).write_text(content)
    (tmp_path / "templatedir/solve").chmod(0o755)
    outcome = drive(tmp_path, "./solve > $2", f"{TWO_RESPONSES}\n{key} = 'templatedir/*'")
    assert (outcome.value, outcome.outputs) == (1, {"stress": 2})
    assert (tmp_path / "trial/solve").is_symlink() == (key == "link_files")


@pytest.mark.parametrize("name", ["params.in", "results.out", "stderr.log"])
def test_a_link_that_every_trial_would_write_through_is_refused(tmp_path, name):
    (tmp_path / "templatedir").mkdir()
    (tmp_path / "templatedir" / name).touch()
    with pytest.raises(manypeaks.InvalidInput, match="written through the link"):
        drive(tmp_path, "", "dakota = true\nlink_files = 'templatedir/*'")
