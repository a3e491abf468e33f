"""After a restart, several sessions need their algorithms, and so SciPy, at the same moment."""

import subprocess
import sys

# The first thread is held within SciPy's import, where a busy machine can hold it too.
SCRIPT = """
import sys, threading, time
from concurrent.futures import ThreadPoolExecutor
import manypeaks

begun = threading.Event()

def delay(event, arguments):
    if event == "import" and arguments[0] == "scipy.spatial._kdtree" and not begun.is_set():
        begun.set()
        time.sleep(0.5)

def work(algorithm):
    session = client.create_session(algorithm, {"x": (0, 1)}, algorithm=algorithm, budget=5)
    for trial in session:
        session.tell(trial.id, trial.params["x"])
    return session.optima()

sys.addaudithook(delay)
with manypeaks.open(None) as client, ThreadPoolExecutor() as threads:
    first = threads.submit(work, "ncde")
    assert begun.wait(60)
    assert work("dnpso") and first.result()
"""


def test_no_session_gets_a_module_that_another_is_still_importing():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
