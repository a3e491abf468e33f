"""The fault test's worker. It writes down each result once the server has acknowledged it.

Arguments: the file for those notes, then for each thread a session and its servers.
"""

import contextlib
import json
import os
import random
import sys
import threading
import time
import traceback

import manypeaks


def work(notes, name, servers):
    with manypeaks.connect(servers, timeout=600) as client:
        while True:  # the budget is raised as the test goes
            with contextlib.suppress(manypeaks.NotFound):  # deleted, and perhaps created anew
                simulate(client.session(name), notes)
            time.sleep(0.1)


def simulate(session, notes):
    for trial in session:
        x, y = trial.params.values()
        # No two runs give the same value, so a stored value shows whose it is.
        value = (x * x + y - 11) ** 2 + (x + y * y - 7) ** 2 + random.random() * 1e-6
        time.sleep(0.1)
        if session.tell(trial.id, value):
            note = [session.name, session.definition["seed"], trial.id, trial.params, value]
            os.write(notes, f"{json.dumps(note)}\n".encode())


def die(failure):
    traceback.print_exception(failure.exc_value)
    os._exit(1)


if __name__ == "__main__":
    threading.excepthook = die
    notes = os.open(sys.argv[1], os.O_WRONLY | os.O_APPEND)
    for name, servers in zip(sys.argv[2::2], sys.argv[3::2], strict=True):
        threading.Thread(target=work, args=(notes, name, servers), daemon=True).start()
    sys.stdin.read()  # it ends with the test, however that ends
    os._exit(0)
