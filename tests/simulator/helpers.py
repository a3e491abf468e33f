"""Session files with small shell scripts as their simulators, and ways to run them."""

import contextlib
import json
import subprocess
import tempfile
from pathlib import Path

import manypeaks
from manypeaks.simulator import session_file
from manypeaks.worker import joining
from manypeaks.worker.loop import Worker
from tests.support import MANYPEAKS, cli, eventually

RANDOM = 'algorithm = "random"\nseed = 1\n'
# It notes its process id, and stays until the test lets it go.
HELD = """
echo $$ > "$HERE/pid-$MANYPEAKS_TRIAL.new"
mv "$HERE/pid-$MANYPEAKS_TRIAL.new" "$HERE/pid-$MANYPEAKS_TRIAL"
while [ ! -e "$HERE/go" ] && [ -d "$HERE" ]; do sleep 0.05; done
"""


def write(home, script="echo $1", simulator="", top="", variables="x = [0, 1]", command=None):
    """Write model.toml and its script, in which $HERE is `home` and $1 is x."""
    (home / "model.sh").write_text(f'HERE=$(dirname "$0")\n{script}\n')
    path = home / "model.toml"
    command = json.dumps(command or "sh model.sh {{x}}")
    text = f"{top}\n[variables]\n{variables}\n[simulator]\ncommand = {command}\n{simulator}\n"
    path.write_text(text, encoding="utf-8")
    return path


def run_once(path, **params):
    """Run one trial in the folder `trial` beside the file, and return the outcome."""
    file = session_file.load(path)
    return file.runnable().run(7, {**file.middle, **params}, path.parent / "trial")


def printed(home, content, simulator=""):
    """The outcome of a simulator that prints these bytes."""
    home = Path(tempfile.mkdtemp(dir=home))
    (home / "printed").write_bytes(content if isinstance(content, bytes) else content.encode())
    return run_once(write(home, 'cat "$HERE/printed"', simulator))


@contextlib.contextmanager
def joined(path, **keywords):
    """A worker on the file's session, in this process."""
    file = session_file.load(path)
    with manypeaks.open(file.default_data) as client:
        session = joining.join(client, file, file.default_data, alone=True, **keywords)
        yield Worker(session, file, file.default_data)


def stored_trials(path):
    with manypeaks.open(path.parent / "manypeaks-data") as client:
        return client.session(path.stem).trials()


def trial_folders(path):
    return sorted(p.name for p in (path.parent / "manypeaks-data/trials" / path.stem).iterdir())


def run_json(*arguments, **keywords):
    return json.loads(cli("run", *arguments, "--json", **keywords).stdout)


@contextlib.contextmanager
def started(*arguments):
    """A manypeaks command in the background."""
    command = [*MANYPEAKS, *map(str, arguments)]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def held_pid(home, trial_id):
    """Wait until this trial's `HELD` simulator runs."""
    eventually((home / f"pid-{trial_id}").exists)
    return int((home / f"pid-{trial_id}").read_text())


def is_gone(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] in ("", "Z")
