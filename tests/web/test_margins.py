"""Margins and the outlook over HTTP, and in the dashboard."""

import re

import pytest

from tests.support import need_module
from tests.web.helpers import S


@pytest.fixture
def session(python):
    """Two equal designs, of which that at x = -2 is five times as wide. A constraint holds y."""
    variables = {"x": (-5, 5), "y": (-5, 5), "gap": (0, 1)}
    guesses = [{"x": 1.9, "y": 1.5, "gap": 0.1}]
    session = python.create_session(
        "s", variables, budget=300, seed=1, guesses=guesses, constraints={"lift": {"low": 2}}
    )
    for trial in session:
        x, y, gap = trial.params.values()
        value = min((x + 2) ** 2, 25 * (x - 2) ** 2) + y**2 + gap
        session.tell(trial.id, value, outputs={"lift": 2 * y})
    return session


def test_http_and_the_dashboard(session, web, running, page):
    plain = web.get(f"{S}/optima")["optima"][0]
    assert (plain["margins"], plain["worse_by"], plain["on_bounds"]) == ({}, None, {"gap": "low"})
    first = web.get(f"{S}/optima?worse_by=0.25")["optima"][0]
    assert (list(first["margins"]), first["held_by"]) == (["x", "y", "gap"], ["lift"])
    assert first["margins"]["y"] == {
        "down": 0,
        "up": pytest.approx(0.118, rel=0.1),
        "down_limit": "constraint lift",
        "up_limit": "value",
        "choices": [],
    }
    assert "above 0" in web.send("GET", f"{S}/optima?worse_by=-1").message
    outlook = web.get(f"{S}/progress")["outlook"]
    assert outlook == vars(session.outlook())

    expect = need_module("playwright.sync_api").expect
    page.goto(running.url)
    page.get_by_role("link", name="s", exact=True).click()
    expect(page.get_by_text(outlook["message"])).to_be_visible()
    expect(page.get_by_role("cell", name="gap low")).to_have_count(2)
    card = page.get_by_role("region", name="Margins")
    amount = card.get_by_label("Worse by")
    expect(amount).to_have_attribute("placeholder", f"{session.margins()[0].worse_by:g}")
    amount.fill("nonsense")
    amount.press("Enter")
    expect(card.get_by_text("Give a number above 0")).to_be_visible()
    amount.fill("0.09")
    amount.press("Enter")
    wide, narrow = (
        card.locator("td:nth-child(3)", has_text=re.compile(f"−{x}"))
        for x in (r"0\.(29|3)", r"0\.0[56]")
    )
    bars = [cell.locator("i").last.bounding_box()["width"] for cell in (wide, narrow)]
    assert bars[0] == pytest.approx(5 * bars[1], rel=0.2)
    expect(card.get_by_role("cell", name="lift", exact=True)).to_have_count(2)
