"""An unchanged session file keeps its fingerprint, or an upgrade would refuse to resume it.

The values are those that version 0.1.0 gave. They never change.
"""

import json

import pytest

from manypeaks.simulator import session_file

FILES = {
    "model.sh": b"echo $1\n",
    "deck.in": b"\xef\xbb\xbfwidth {{x:10.4e}}\r\nalloy {{ alloy }} \xc3\xa9\r\n",
    "mesh.dat": b"1 2 3\n",
    "tables/steel.txt": b"210\n",
    "tables/more/brass.txt": b"100\n",
}
SIMULATORS = {
    "last line": 'command = "sh model.sh {{x}} {{alloy}} mesh.dat"',
    "patterns": r"""
        command = ["sh", "model.sh", "--flag", 3]
        templates = ["deck.in"]
        files = ["tables/*"]
        links = "mesh.dat"
        stdin = "deck.in"
        output = "out/result.txt"
        pattern = 'mass = (\S+)'
        timeout = 5
        outputs.stress = 'stress = (\S+)'
        outputs.spare = 'spare = (\S+)'
        outputs.sag = { output = "stdout.log", pattern = 'sag (\S+)' }
        [constraints]
        stress.high = 250
        sag.low = -6""",
    "json": """
        command = "sh model.sh {{x:.3f}} {{alloy}}"
        links = ["tables/*.txt"]
        json = "modes.0.hz"
        outputs.stress = "totals.stress"
        [constraints]
        stress = [0, 250]""",
    "dakota": """
        command = "sh model.sh"
        dakota = true
        responses = ["mass", "spare", "stress"]
        files = ["tables"]
        [constraints]
        stress.high = 0""",
}
RELEASED = {
    "last line": {
        "how the output is read": "d0e951d730a3",
        "mesh.dat": "48e09f31244a",
        "model.sh": "45f45ef6da16",
        "the command": "c382b3b7531e",
    },
    "patterns": {
        "deck.in": "15991eb43d42",
        "how the output is read": "6bdd99b12442",
        "mesh.dat": "48e09f31244a",
        "model.sh": "45f45ef6da16",
        "tables/more": "19ee3a3fd8aa",
        "tables/steel.txt": "6d2c2920f789",
        "the command": "0efe1594ca04",
    },
    "json": {
        "how the output is read": "df8e00e479b7",
        "model.sh": "45f45ef6da16",
        "tables/steel.txt": "6d2c2920f789",
        "the command": "8a26e1fa968c",
    },
    "dakota": {
        "how the output is read": "6ca32d22140a",
        "model.sh": "45f45ef6da16",
        "tables": "2edbb506d1bb",
        "the command": "c97e0cd5bfd8",
    },
}


def fingerprint(home, simulator):
    for name, content in FILES.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_bytes(content)
    variables = 'x = [0, 1]\nalloy.choices = ["steel", "brass"]'
    (home / "s.toml").write_text(f"[variables]\n{variables}\n[simulator]\n{simulator}\n")
    return session_file.load(home / "s.toml").definition["fingerprint"]


@pytest.mark.parametrize("kind", SIMULATORS)
def test_a_released_session_file_keeps_its_fingerprint(tmp_path, kind):
    assert fingerprint(tmp_path, SIMULATORS[kind]) == json.dumps(RELEASED[kind])
