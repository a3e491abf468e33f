"""`manypeaks dashboard` and `run --dashboard`."""

import sys

import pytest

import manypeaks
from tests.problems import PLANE, finish
from tests.support import cli, eventually
from tests.web.helpers import S, Web, showing_dashboard


def opened(data):
    try:
        return manypeaks.open(data)
    except manypeaks.Error:
        return None


def test_a_dashboard_shows_a_folder_and_does_not_keep_a_run_out(tmp_path):
    data, gate = tmp_path / "manypeaks-data", tmp_path / "gate"
    with manypeaks.open(data) as client:
        finish(client.create_session("s", PLANE, budget=5, algorithm="random"))
    wait = f"import os, time\nwhile not os.path.exists({str(gate)!r}): time.sleep(0.05)\nprint(7)"
    (tmp_path / "model.py").write_text(wait)
    (tmp_path / "a b.toml").write_text(
        "budget = 1\nvariables.x = [0, 1]\n"
        f"simulator.command = ['{sys.executable}', 'model.py', '{{{{x}}}}']"
    )
    with showing_dashboard("dashboard", "--data", data, "--port", 0) as (dashboard, url):
        web = Web(url)
        assert web.get(S)["status"]["done"] == 5
        assert web.send("GET", f"{S}/trials.csv").body.count(b"done") == 5
        assert web.send("GET", "/v1/sessions/a%20b").status == 404
        assert web.send("DELETE", S).status == web.send("POST", f"{S}/ask", {}).status == 403

        with eventually(lambda: opened(data)) as client:
            client.session("s").correct(1, -1.0)
        assert web.get(f"{S}/optima")["optima"][0]["value"] == -1

        eventually(lambda: not (data / "owner").exists())
        command = "run", "a b.toml", "--dashboard"
        with showing_dashboard(*command, stream="stderr", cwd=tmp_path) as (run, own_url):
            assert own_url.endswith("/#/a%20b")
            for view in Web(own_url), web:
                eventually(lambda view=view: view.get("/v1/sessions/a%20b")["status"]["pending"])
            gate.touch()
            assert run.wait(120) == 0
        assert web.get("/v1/sessions/a%20b/optima")["optima"][0]["value"] == 7
        dashboard.terminate()
        assert dashboard.wait(60) == 0


@pytest.mark.parametrize("folder", ["absent", "."])
def test_a_folder_without_sessions_is_refused_and_left_alone(tmp_path, folder):
    done = cli("dashboard", "--data", folder, cwd=tmp_path, status=2)
    assert "no sessions" in done.stderr
    assert not list(tmp_path.iterdir())
