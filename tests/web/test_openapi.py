"""schemathesis makes calls from the OpenAPI description, and checks the replies against it."""

import os
import subprocess
import sys

from tests.problems import PLANE, himmelblau
from tests.support import need_module

EXAMPLES = os.environ.get("MANYPEAKS_TEST_EXAMPLES", "8")
CHECKS = "not_a_server_error,content_type_conformance,response_schema_conformance"
# A drawn name would hardly ever be a session's. Deleting goes apart, or the rest would find none.
SETTINGS = """
[[operations]]
include-method = "DELETE"
parameters = { "path.session" = "other" }

[[operations]]
exclude-method = "DELETE"
parameters = { "path.session" = "s" }
"""


def test_no_call_gets_a_server_error_or_an_undescribed_reply(running, python, tmp_path):
    need_module("schemathesis")
    session = python.create_session("s", PLANE, budget=60, algorithm="spso", seed=1)
    session.tell_many({trial.id: himmelblau(**trial.params) for trial in session.ask(55)[2:]})
    session.fail(1, "no mesh")
    answered = set()
    running.service.observe = lambda call, code, _: answered.add((call, code))
    running.service.drain()  # an ask that waited would only cost time
    (tmp_path / "schemathesis.toml").write_text(SETTINGS)
    command = f"""run {running.url}/openapi.json --checks {CHECKS} --max-examples {EXAMPLES}
        --phases examples,coverage,fuzzing --seed 1 --generation-database none
        --suppress-health-check all --request-timeout 120 --no-color"""
    done = subprocess.run(
        [sys.executable, "-m", "schemathesis.cli", *command.split()],
        cwd=tmp_path,
        env={**os.environ, "NO_PROXY": "127.0.0.1"},
        capture_output=True,
        text=True,
    )
    print(done.stdout)
    assert done.returncode == 0, done.stderr
    reached = {("Ask", "OK"), ("Tell", "INVALID_ARGUMENT"), ("ListTrials", "OK")}
    assert reached <= answered
    assert session.status().done >= 53, "the session did not last"
