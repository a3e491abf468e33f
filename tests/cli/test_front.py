"""Several goals from a session file and the command line."""

import sys
from pathlib import Path

import pytest

GOALS = '[goals]\nmass = "minimize"\nhz = "maximize"\n'
SOLVER = """
import sys
a, b = map(float, sys.argv[1:3])
if b > 0.9:
    sys.exit("no mesh")
print(f"mass = {1 + a + b:.4f}\\nhz = {40 * a - 10 * b:.3f}")
"""
SIMULATOR = f"""
[variables]
a = [0, 1]
b = [0, 1]
[simulator]
command = [{sys.executable!r}, "-IS", "solver.py", "{{{{a}}}}", "{{{{b}}}}"]
"""
OUTPUTS = "[simulator.outputs]\nmass = 'mass = (\\S+)'\nhz = 'hz = (\\S+)'\n"


@pytest.fixture
def write(folder):
    def run(text, name="beam"):
        Path("solver.py").write_text(SOLVER)
        Path(f"{name}.toml").write_text(f'budget = 20\nseed = 1\nalgorithm = "random"\n{text}')

    return run


def test_check_run_status_and_front(write, command):
    write(GOALS + SIMULATOR + OUTPUTS)
    checked = command("check beam.toml").out
    assert "mass = 2.0 (to minimize)" in checked
    assert "hz is printed to 0.001" in checked
    ran = command("run beam.toml")
    front = command("front beam --json").json["front"]
    assert f"Listed: 5 of {len(front)} designs" in ran.err
    assert ran.out == command("front beam").out
    assert max(map(len, ran.out.splitlines())) <= 80
    kept = {int(path.name) for path in Path("manypeaks-data").rglob("0000??")}
    assert kept == {design["trial_id"] for design in front}
    status = command("status beam").out
    assert "minimize mass, maximize hz with random" in status
    assert f"front    {len(front)} designs" in status
    assert "no mesh" in status

    light = max(d["outputs"]["hz"] for d in front if d["outputs"]["mass"] <= 1.8)
    best = command("front beam --where 'mass <= 1.8' --where 'hz > 0' --best hz --json").json
    assert best["front"][0]["outputs"]["hz"] == light
    assert "meets those limits" in command("front beam --where 'mass < 0'").err
    assert command("front beam -n 3 --export few.csv").out == "3 written\n"
    assert Path("few.csv").read_text().startswith("id,family,beaten,a,b,mass,hz\n")
    assert "`manypeaks front`" in command("optima beam", 2).err

    write(GOALS + SIMULATOR + OUTPUTS.replace("hz = (", "h. = ("))
    assert "how the output is read" in command("run beam.toml", 2).err


def test_a_session_with_one_goal_gives_a_front_and_a_start_for_two(write, command):
    write(SIMULATOR + "pattern = 'mass = (\\S+)'\n[simulator.outputs]\nhz = 'hz = (\\S+)'", "one")
    command("run one.toml")
    assert "--minimize OUTPUT" in command("front one", 2).err
    assert "hz against value" in command("front one --maximize hz").out
    write(GOALS + SIMULATOR + OUTPUTS)
    assert "--set mass=value" in command("import beam.toml --from one", 2).err
    assert command("import beam.toml --from one --set mass=value").out == "20 imported\n"
    before, after = (
        command(f"front {s} --json").json["front"] for s in ("one --maximize hz", "beam")
    )
    assert [d["value"] for d in before] == [d["outputs"]["mass"] for d in after]


def test_a_variable_can_be_a_goal(write, command):
    write('[goals]\na = "minimize"\nhz = "maximize"' + SIMULATOR + OUTPUTS)
    front = command("run beam.toml --budget 3 --json").json["front"]
    assert front
    assert all(design["outputs"]["a"] == design["params"]["a"] for design in front)


def test_a_dakota_driver_gives_the_goals_first(write, command):
    write(GOALS + SIMULATOR + "dakota = true")
    Path("solver.py").write_text("import sys; open(sys.argv[-1], 'w').write('2.5\\n41\\n')")
    [design] = command("run beam.toml --budget 1 --json").json["front"]
    assert design["outputs"] == {"mass": 2.5, "hz": 41}


def test_telling_and_correcting_outputs(create, command):
    create(GOALS)
    command("ask s")
    assert "give no value" in command("tell s 1 2.5", 2).err
    command("tell s 1 --output mass=2.5 --output hz=40")
    command("correct s 1 --output hz=41")
    assert command("front s --json").json["front"][0]["outputs"] == {"mass": 2.5, "hz": 41}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GOALS + SIMULATOR, "goal 'mass' has no output; add mass = "),
        (GOALS + SIMULATOR + "value = 'mass'\n" + OUTPUTS, "there is no value"),
        (GOALS + "near = 0.1\n" + SIMULATOR + OUTPUTS, "`near` is under [goals]"),
        (GOALS + 'noise = "minimize"' + SIMULATOR + OUTPUTS, "goal 'noise' has no output"),
        ("noise = true\n" + GOALS + SIMULATOR + OUTPUTS, "luckiest"),
    ],
)
def test_a_wrong_file_is_explained(write, command, text, message):
    write(text)
    assert message in command("check beam.toml", 2).err
