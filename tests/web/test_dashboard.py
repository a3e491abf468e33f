"""The dashboard in Chromium. Every test also checks that the console has no error."""

import re
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import quote

import pytest

import manypeaks
from manypeaks_server.api.access import Access
from manypeaks_server.server import Server
from tests.problems import PLANE, finish, himmelblau
from tests.support import free_port, need_module
from tests.web.helpers import READ, WRITE, serve

expect = need_module("playwright.sync_api").expect

MARKUP = "<img src=x onerror=alert(1)>"
PAINTED = """canvas => canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height)
    .data.filter((byte, index) => index % 4 === 3 && byte).length"""


def part(page, name):
    return page.get_by_role("region", name=name, exact=True)


def tile(page, label):
    return page.locator(".tiles > div", has=page.get_by_text(label, exact=True))


def column(page, index):
    return part(page, "Optima").locator(f"td:nth-child({index})")


def work(session, count):
    while count:
        trials = session.ask(min(count, 500))
        session.tell_many({trial.id: himmelblau(**trial.params) for trial in trials})
        count -= len(trials)


def test_a_periodic_axis_shows_a_trial_on_both_sides_of_its_seam(page, running, python):
    def painted(name, turn):
        variables = {"turn": {"low": 0, "high": 360, "periodic": True}, "gap": (0, 1)}
        session = python.create_session(name, variables, guesses=[{"turn": turn, "gap": 0.5}])
        session.tell(session.ask()[0].id, 1.0)
        page.goto(running.url)
        page.get_by_role("link", name=name).click()
        trials = part(page, "Trials")
        expect(trials.get_by_text("turn (periodic)")).to_be_visible()
        assert trials.locator(".seam").count() == 2
        return trials.locator("canvas").evaluate(PAINTED)

    assert 1.6 < painted("seam", 355) / painted("middle", 180) < 2.4


def test_it_follows_a_live_session(page, running, python):
    addresses = []
    page.on("request", lambda request: addresses.append(request.url))
    page.goto(running.url)
    expect(page.get_by_text("No sessions yet")).to_be_visible()
    session = python.create_session("wing", PLANE, budget=150, seed=1)
    page.get_by_role("link", name="wing").click()
    expect(page.get_by_text("Waiting for workers")).to_be_visible()
    canvas = part(page, "Trials").locator("canvas")
    assert canvas.evaluate(PAINTED) == 0

    session.worker = "node1"
    work(session, 20)
    time.sleep(1)  # a pace is taken over no less
    failed, held = session.ask(2)
    session.fail(failed.id, "no mesh\nat the trailing edge")
    expect(tile(page, "Trials")).to_contain_text("20 done · 1 failed · 1 pending")
    expect(page.get_by_text("Running")).to_be_visible()
    expect(tile(page, "Time left")).to_contain_text("at the recent pace")
    expect(part(page, "Workers").locator("td")).to_have_text(
        ["node1", str(held.id), re.compile(r"\d+ s"), "20", "1"]
    )
    page.locator("summary", has_text="no mesh").click()
    painted = canvas.evaluate(PAINTED)
    assert painted > 0

    session.tell(held.id, himmelblau(**held.params))
    finish(session)
    expect(page.get_by_text("Finished")).to_be_visible()
    expect(page.get_by_text("at the trailing edge")).to_be_visible()  # it has stayed open
    optima = session.optima()
    expect(column(page, 6)).to_have_text([str(optimum.trial_id) for optimum in optima])
    expect(page.locator(".plot .optimum")).to_have_count(len(optima))
    expect(page.locator(".plot .niche")).to_have_count(len(session.niches()))
    expect(page.locator(".design")).to_have_count(len(optima))
    expect(part(page, "Best value")).to_contain_text("after 150 evaluations")
    assert canvas.evaluate(PAINTED) > painted
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    assert Path(download.value.path()).read_text().count(",done,") == 149
    assert all(address.startswith(running.url) for address in addresses)


def test_everything_works_by_keyboard(page, running, python):
    session = python.create_session("s", PLANE, budget=150, seed=1)
    finish(session)
    optima = session.optima()
    page.goto(f"{running.url}/#/s")
    expect(column(page, 1)).to_have_count(len(optima))

    def tab_to(target):
        for _ in range(30):
            page.keyboard.press("Tab")
            if target.evaluate("element => element === document.activeElement"):
                return
        pytest.fail(f"the Tab key does not reach {target}")

    tab_to(page.get_by_role("button", name="Dark theme"))
    page.keyboard.press("Enter")
    expect(page.locator("body")).to_have_css("background-color", "rgb(14, 18, 26)")
    tab_to(page.get_by_role("combobox", name="Up"))
    page.keyboard.press("ArrowDown")
    expect(page.locator(".scatter text[transform]")).to_have_text("value")
    tab_to(page.locator(".scatter"))
    for key in "ArrowRight", "ArrowRight", "Enter", "+":
        page.keyboard.press(key)
    expect(page.locator(".tip")).to_contain_text("Optimum 2")
    expect(page.locator(".design.picked")).to_have_attribute("data-trial", str(optima[1].trial_id))
    expect(page.get_by_role("button", name="Reset zoom")).to_be_visible()
    tab_to(part(page, "Optima found").get_by_role("application"))
    page.keyboard.press("Home")
    expect(part(page, "Optima found")).to_contain_text(re.compile(r"after 1(?!\d)"))
    tab_to(part(page, "Optima").get_by_role("button", name="x", exact=True))
    by_x = [str(optimum.trial_id) for optimum in sorted(optima, key=lambda o: o.params["x"])]
    for order in by_x, by_x[::-1]:
        page.keyboard.press("Enter")
        expect(column(page, 6)).to_have_text(order)
    tab_to(page.get_by_role("checkbox", name="Pick optimum 2"))
    page.keyboard.press("Space")
    expect(page.locator(".design.picked")).to_have_count(0)


def test_the_pointer_reads_picks_and_zooms(page, running, python):
    session = python.create_session("s", PLANE, algorithm="random")
    session.import_runs([({"x": 1.0, "y": 2.0}, 3.0)])
    page.goto(f"{running.url}/#/s")
    mark = page.locator(".plot .optimum")
    mark.click(force=True)  # its middle is hollow
    expect(page.locator(".tip dd")).to_have_text(["3", "1", "2"])
    session.import_runs([({"x": 1.001, "y": 2.0}, 2.5)])
    expect(page.locator(".design.picked")).to_have_attribute("data-trial", "2")  # it has followed
    box = mark.first.bounding_box()
    page.mouse.move(box["x"] - 20, box["y"] - 20)
    page.mouse.down()
    page.mouse.move(box["x"] + 34, box["y"] + 34)
    page.mouse.up()
    expect(page.locator(".scatter").get_by_text("1.2", exact=True)).to_be_visible()


def test_names_and_messages_show_as_text(page, running, python):
    variables = {MARKUP: (0, 1), "__proto__": {"choices": [MARKUP, "b"]}}
    session = python.create_session(MARKUP, variables, constraints={f"{MARKUP}!": {"high": 1}})
    session.worker = MARKUP
    first, *others = session.ask(6)
    session.tell(first.id, 1.0, {f"{MARKUP}!": 2.0})
    for trial in others:
        session.fail(trial.id, MARKUP)
    page.goto(running.url)
    page.get_by_role("link", name=MARKUP).click()
    for name in "Trials", "Optima", "Compare designs", "Workers", "Failures":
        expect(part(page, name)).to_contain_text(MARKUP)
    expect(page.locator("main .alert")).to_contain_text(
        [f"The last 5 trials failed. {MARKUP}", "No trial meets the constraints"]
    )
    page.locator(".scatter").press("ArrowRight")
    expect(page.locator(".tip")).to_contain_text(MARKUP)
    assert page.locator("main img").count() == 0


def test_awkward_sessions_are_drawn(page, running, python):
    many = {f"v{index}": (0, 1) for index in range(9)} | {
        "c": {"low": 1e-19, "high": 1e-14, "scale": "log"},
        "fixed": (2, 2),
        "flag": {"choices": [True, False]},
    }
    cases = {
        "one": ({"x": (0, 1)}, [3.0, 1e-300, 0.0], {}),
        "twelve": (many, [1e300, -1e300, 0.0], {"goal": "maximize"}),
        "flat 100%": ({"n": {"low": 1, "high": 9, "step": 1}}, [1e6] * 3, {"noise": True}),
        "offset": (PLANE, [1e6 + 2e-10, 1e6 + 1e-10, 1e6], {}),
    }
    for name, (variables, values, settings) in cases.items():
        session = python.create_session(name, variables, algorithm="random", seed=1, **settings)
        for value in values:
            session.tell(session.ask()[0].id, value)
        page.goto(f"{running.url}/#/{quote(name)}")
        expect(page.get_by_role("heading", name=name)).to_be_visible()
        expect(page.locator(".design").first).to_be_attached()
        assert not re.search("NaN|undefined|Infinity|null", page.locator("main").inner_html())


def test_a_param_has_the_digits_that_its_range_needs(page, running, python):
    variables = {
        "narrow": (1000, 1000.001),
        "wide": (-2, 2),
        "log": {"low": 1e-9, "high": 1, "scale": "log"},
        "step": {"low": 0, "high": 5000, "step": 0.001},
    }
    point = {"narrow": 1000.00025, "wide": -4.89722e-7, "log": 1.2345678e-8, "step": 1234.567}
    python.create_session("s", variables).import_runs([(point, 1.0)])
    page.goto(f"{running.url}/#/s")
    cells = part(page, "Optima").locator("td.number")
    expect(cells).to_have_text(["1", "1000.00025", "-4.9e-7", "1.23457e-8", "1234.567", "1"])


def test_a_long_session_costs_a_bounded_sample(page, running, python):
    session = python.create_session("s", PLANE, algorithm="random")
    work(session, 4000)
    replies = []
    page.on("response", lambda reply: "/trials?" in reply.url and replies.append(reply))

    def fetched():
        return sum(len(replies.pop().json()["trials"]) for _ in list(replies))

    page.goto(f"{running.url}/#/s")
    expect(page.get_by_text("of 4,000 trials")).to_be_visible()
    assert 900 < fetched() < 1400
    work(session, 10)
    expect(page.get_by_text("of 4,010 trials")).to_be_visible()
    assert fetched() < 400
    part(page, "Trials").get_by_role("button", name="Show all").click()
    expect(page.get_by_text("of 4,010 trials")).to_be_hidden()
    assert fetched() > 4000


def test_it_waits_out_a_restart(page, tmp_path):
    http = f"127.0.0.1:{free_port()}"
    for done in 1, 2:
        with Server(tmp_path, "127.0.0.1:0", http=http) as server:
            with manypeaks.connect(server.address) as client:
                work(client.create_session("s", PLANE, algorithm="random"), 1)
            if done == 1:
                page.goto(f"{server.url}/#/s")
            expect(tile(page, "Trials")).to_contain_text(f"{done} done")
            expect(page.locator("#trouble")).to_be_hidden()
        expect(page.locator("#trouble")).to_contain_text("does not answer")
    page.close()
    page.errors = [error for error in page.errors if "net::ERR_" not in error]


def test_it_asks_for_a_token(page):
    with serve(access=Access([WRITE], [READ])) as server:
        with manypeaks.connect(server.address, token=WRITE) as client:
            work(client.create_session("s", PLANE, algorithm="random"), 3)
        page.goto(f"{server.url}/#/s")
        page.get_by_label("Token").fill("wrong")
        page.keyboard.press("Enter")
        expect(page.get_by_text("The server refused that token")).to_be_visible()
        page.keyboard.type(f"{READ}\n")
        expect(tile(page, "Trials")).to_contain_text("3 done")
        with page.expect_download() as download:
            page.get_by_role("button", name="Download CSV").click()
        assert Path(download.value.path()).read_text().count(",done,") == 3
        page.get_by_role("button", name="Forget token").click()
        expect(page.get_by_label("Token")).to_be_visible()
        page.close()
    page.errors = [error for error in page.errors if "401" not in error]


class BlankPage(BaseHTTPRequestHandler):
    timeout = 1  # Chromium opens spare connections, and sends nothing on them

    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "text/html")
        self.end_headers()


def test_a_page_of_another_origin_can_neither_read_nor_change(page, running, python):
    session = python.create_session("s", PLANE, algorithm="random")
    calls = """async (url) => {
        const json = { "Content-Type": "application/json" };
        const outcomes = await Promise.allSettled([
            fetch(url),
            fetch(url, { method: "DELETE" }),
            fetch(`${url}/ask`, { method: "POST", headers: json, body: "{}" }),
            fetch(`${url}/ask`, { method: "POST", mode: "no-cors", body: "{}" }),
            fetch(`${url}/ask`, { method: "POST", mode: "no-cors" }),
        ]);
        return outcomes.map((outcome) => outcome.value?.status ?? 0);
    }"""
    with HTTPServer(("127.0.0.1", 0), BlankPage) as other:
        threading.Thread(target=other.serve_forever, daemon=True).start()
        page.goto(f"http://127.0.0.1:{other.server_port}")
        assert page.evaluate(calls, f"{running.url}/v1/sessions/s") == [0] * 5
        page.close()
        other.shutdown()
    assert session.status().pending == 0
    page.errors.clear()


def test_the_table_shows_the_grain_and_the_idle_variables(page, running, python):
    session = python.create_session("s", {"x": (-2, 2), MARKUP: (0, 1)}, budget=120, seed=1)
    for trial in session:
        session.tell(trial.id, round(3 + (trial.params["x"] - 0.3) ** 2, 2))
    [best] = session.optima()
    page.goto(running.url)
    page.get_by_role("link", name="s", exact=True).click()
    heads = ["Rank", "State", "Value", "x", MARKUP, "Grain", "Idle", "Trial"]
    expect(part(page, "Optima").locator("th")).to_have_text(heads)
    expect(column(page, 6)).to_have_text([f"{best.grain:.2g}"])
    expect(column(page, 7)).to_have_text([MARKUP])
