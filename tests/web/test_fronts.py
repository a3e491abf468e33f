"""A front over HTTP, in the dashboard and in `plot`."""

import re
from pathlib import Path

import pytest

from manypeaks.plot import figure
from tests.support import need_module
from tests.web.helpers import S

VARIABLES = {"a": (0, 1), "b": (-1, 1)}
WAYS = {"mass": "minimize", "hz": "maximize", "cost": "minimize", "life": "maximize"}


def beam(a, b):
    """Two families, at b = 0.5 and b = -0.5. The second is heavier by a little."""
    miss = (abs(b) - 0.5) ** 2
    mass = 1 + a + 4 * miss + 0.002 * (b < 0)
    return {"mass": mass, "hz": 40 * a - 40 * miss, "cost": a * a + miss, "life": a - miss}


def filled(python, goals=2):
    """With 1 goal, hz is the value."""
    settings = {"goals": dict(list(WAYS.items())[:goals])} if goals > 1 else {"goal": "maximize"}
    session = python.create_session("s", VARIABLES, algorithm="random", **settings)
    grid = [{"a": a / 20, "b": b / 4} for a in range(21) for b in range(-4, 5)]
    session.import_runs((p, None if goals > 1 else beam(**p)["hz"], beam(**p)) for p in grid)
    return session


def part(page, name):
    return page.get_by_role("region", name=name, exact=True)


@pytest.fixture
def expect():
    return need_module("playwright.sync_api").expect


def test_over_http(web):
    goals = {"mass": "minimize", "hz": "maximize"}
    created = web.post("/v1/sessions", {"name": "s", "variables": {"a": [0, 1]}, "goals": goals})
    assert created["definition"]["goals"] == goals
    web.post(f"{S}/ask", {"count": 3})
    results = [
        {"id": 1, "outputs": {"mass": 1, "hz": 10}},
        {"id": 2, "outputs": {"mass": 2, "hz": 30}, "value": None, "failure": ""},
        {"id": 3, "outputs": {"mass": 0, "hz": None}},
    ]
    web.post(f"{S}/tell", {"results": results})
    first = web.get(f"{S}/front?page_size=1")
    second = web.get(f"{S}/front?page_token={first['next_page_token']}")
    assert [d["trial_id"] for d in first["designs"] + second["designs"]] == [1, 2]
    assert web.get(f"{S}/front?where=hz%3E20")["total"] == 1
    assert web.send("GET", f"{S}/front.csv?best=hz&count=1").body.endswith(b",2.0,30.0\r\n")
    assert web.get(f"{S}/progress")["milestones"][-1]["bests"] == {"mass": 1, "hz": 30}
    assert "a front and no optima" in web.send("GET", f"{S}/optima").message


@pytest.mark.parametrize(("goals", "pictures"), [(1, 3), (2, 3), (3, 5), (4, 8)])
def test_plot_gives_each_family_its_colour_and_leaves_the_beaten_hollow(python, goals, pictures):
    need_module("matplotlib")
    session, against = filled(python, goals), {"minimize": "mass"} if goals == 1 else {}
    drawn = figure(session, **against)
    assert len(drawn.axes) == pictures
    assert drawn.axes[0].get_xlabel() == "mass, to minimize"
    marks = {one.get_label(): one for one in drawn.axes[0].collections}
    solid, hollow = marks["family 1"], marks["family 2, beaten"]
    assert len(solid.get_offsets()) == len(hollow.get_offsets()) == 21
    assert hollow.get_facecolor().tolist() == [[1, 1, 1, 1]]
    assert hollow.get_edgecolor().tolist() != solid.get_facecolor().tolist()


def test_plot_of_an_empty_front(python):
    need_module("matplotlib")
    assert "empty" in figure(python.create_session("s", {"a": (0, 1)}, goals=WAYS)).axes[
        0
    ].get_title("left")


def test_the_dashboard_links_the_front_to_the_variables(python, running, page, expect):
    python.create_session("s", VARIABLES, algorithm="random", goals=WAYS)
    page.goto(f"{running.url}/#/s")
    expect(page.get_by_text("No design yet: no trial")).to_be_visible()
    front = filled(python, 4).front()
    pictures = part(page, "Front"), part(page, "Families")
    for picture in pictures:
        expect(picture.locator(".plot .family")).to_have_count(len(front))
        expect(picture.locator(".plot .beaten")).to_have_count(sum(d.beaten for d in front))
    shades = (
        pictures[1]
        .locator(".plot .family")
        .evaluate_all(
            "marks => marks.map(mark => getComputedStyle(mark).getPropertyValue('--pick'))"
        )
    )
    assert len(set(shades)) == 2
    expect(part(page, "Goals and variables").locator(".label")).to_have_text(
        [re.compile(name) for name in (*WAYS, *VARIABLES)]
    )

    rows = part(page, "Designs").locator("tbody tr")
    expect(rows).to_have_count(10)
    rows.nth(3).click()
    for picture in pictures:
        picked = picture.locator("g:has(.picked)")
        expect(picked).to_have_attribute("data-trial", rows.nth(3).get_attribute("data-trial"))
    pictures[1].locator(".plot").press("ArrowRight")
    expect(pictures[0].locator(".pointed")).to_have_attribute("data-trial", str(front[0].trial_id))

    page.get_by_label("Limits").fill("mas < 1.12")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Did you mean 'mass'?")).to_be_visible()
    page.get_by_label("Limits").fill("mass < 1.12")
    page.keyboard.press("Enter")
    expect(rows).to_have_count(6)
    expect(pictures[0].locator(".outside")).to_have_count(len(front) - 6)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download designs").click()
    assert len(Path(download.value.path()).read_text().splitlines()) == 1 + 6
    page.errors[:] = [error for error in page.errors if "400" not in error]


def test_the_dashboard_sets_one_goal_against_an_output(python, running, page, expect):
    session = filled(python, 1)
    page.goto(f"{running.url}/#/s")
    page.get_by_label("Set the value against").select_option(label="lower mass")
    marks = part(page, "Front").locator(".plot .family")
    expect(marks).to_have_count(len(session.front(minimize="mass")))
    expect(part(page, "Front")).to_contain_text("value, to maximize")
    page.get_by_label("Set the value against").select_option(label="nothing")
    expect(marks).to_have_count(0)
