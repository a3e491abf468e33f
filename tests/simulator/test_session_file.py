"""Session files as people save them, and as they get them wrong."""

import pytest

import manypeaks
from manypeaks.simulator import session_file
from tests.simulator.helpers import joined

CLEAN = """# Größe in µm
goal = "maximize"
budget = 30
noise = true
guesses = [{ "größe" = 1, alloy = "laiton doré" }]

[variables]
"größe" = { low = 0.5, high = 100e3, scale = "log", resolution = 0.1 }
alloy = { choices = ["steel", "laiton doré"] }

[constraints]
stress = { high = 250 }

[stop]
target = 3

[simulator]
command = '''echo {{größe}} \\
    {{alloy}}'''
outputs.stress = 's = (\\S+)'
"""
X = "variables.x = [0, 1]\n"
SIMULATOR = X + '[simulator]\ncommand = "echo {{x}}"\n'


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le"])
def test_however_it_is_saved_it_is_the_same_session(tmp_path, encoding, line_end, caplog):
    path = tmp_path / "model.toml"
    path.write_bytes(CLEAN.encode())
    clean = session_file.load(path)
    path.write_bytes(CLEAN.replace("\n", line_end).encode(encoding))
    assert session_file.load(path).definition == clean.definition
    assert clean.settings["variables"]["alloy"]["choices"] == ["steel", "laiton doré"]
    assert ("Windows-1252" in caplog.text) == (encoding == "cp1252")


def test_pasted_from_a_web_page(tmp_path):
    (tmp_path / "model.toml").write_bytes(SIMULATOR.replace(" ", "\u00a0").encode())
    simulator = session_file.load(tmp_path / "model.toml").runnable()
    assert simulator.arguments({"x": 0.5})[1:] == ["0.5"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", r"needs \[variables\]"),
        (X, r"needs a \[simulator\]"),
        ("budgte = 3\n" + X, "'budgte'.* Did you mean 'budget'"),
        ("goal = minimize\n", "(?s)line 1.*Text needs quotes"),
        ("goal = “minimize”\n", "straight quotes"),
        ("noise = True\n", "lower case"),
        ("variables.x = [.5, 1]\n", "digit on each side"),
        ("variables.x = [−1, 1]\n", "plain hyphen"),
        ("variables.x = [0,5, 1,5]\n", r"must be \[low, high\]"),
        ("variables.x = [2, 1]\n", r"'x': low \(2\) is above high"),
        ('variables.x = { low = 0, high = 1, scale = "log" }\n', "'x': a log scale needs"),
        ("variables.x = { low = 0, hihg = 1 }\n", "Did you mean 'high'"),
        ("variables.x = [0, inf]\n", "finite"),
        (X + X, "line 2"),
        ("[variables]\nx = [0, 1]\nbudget = 3\n", "move it above the first table"),
        ('command = "a"\n' + X, r"belongs under \[simulator\]"),
        (SIMULATOR + "timout = 3\n", "Did you mean 'timeout'"),
        (SIMULATOR + "timeout = 0\n", "above 0 seconds"),
        (SIMULATOR + 'keep = "optimum"\n', "Did you mean 'optima'"),
        (SIMULATOR + 'pattern = "e = (\\S+)"\n', "single quotes"),
        (SIMULATOR + "pattern = 'e = \\S+'\n", "needs one group"),
        (SIMULATOR + "pattern = 'e = (\\S+'\n", "not a regular expression"),
        (SIMULATOR + 'output = "/tmp/out"\n', "inside the trial's own folder"),
        (SIMULATOR + 'output = "../out"\n', "inside the trial's own folder"),
        (SIMULATOR + 'templates = ["in.txt"]\n', "there is no .*in.txt"),
        (SIMULATOR + 'files = ["."]\n', "own folder"),
        (SIMULATOR + "[constraints]\ns.high = 1\n", "'s' has no output"),
        (SIMULATOR + "dakota = true\njson = 'f'\n", "no use with dakota"),
        (SIMULATOR.replace("echo", "no-such-solver"), "'no-such-solver' is neither on PATH"),
        (SIMULATOR.replace("}}", "}} > out"), "without a shell"),
        (SIMULATOR.replace("}}", "}} && b"), "without a shell"),
        (SIMULATOR.replace("}}", "}} < in"), 'stdin = "FILE"'),
        (SIMULATOR.replace("echo", "N=1 echo"), "env N=1"),
        (SIMULATOR.replace("{{x}}", "{{y}}"), r"command: \{\{y\}\} is not a variable"),
        ('algorithm = "spos"\n' + SIMULATOR, "model.toml: .*spso"),
        ('algorithm = "spso"\noptions.populaton = 3\n' + SIMULATOR, "model.toml: .*population"),
        ("guesses = [{ x = 2 }]\n" + SIMULATOR, "model.toml: guess 1"),
        ("budget = 0\n" + SIMULATOR, "model.toml: budget must be at least 1"),
    ],
)
def test_a_wrong_file_is_refused_with_the_cause(tmp_path, content, message):
    path = tmp_path / "model.toml"
    path.write_text(content, encoding="utf-8")
    with pytest.raises(manypeaks.InvalidInput, match=message), joined(path):
        pass
