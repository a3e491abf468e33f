"""The dashboard and `plot` draw a fit's curve through the measured points."""

import pytest

from manypeaks.plot import figure
from tests.support import need_module

CURVE = {"axis": "hours", "at": [0, 1, 2], "measured": [1, 3, 4], "uncertainty": 0.5}


def line_fit(client, **settings):
    """The best line is 7/6 + 1.5 t."""
    variables = {"a": (0, 2), "b": (0, 2)}
    session = client.create_session("s", variables, goal="fit", budget=20, seed=1, **settings)
    for trial in session:
        a, b = trial.params.values()
        misses = [a + b * t - y for t, y in zip(CURVE["at"], CURVE["measured"], strict=True)]
        session.tell(trial.id, residuals=[miss / 0.5 for miss in misses])
    return session


@pytest.mark.parametrize(
    ("curves", "heights"), [({"level": CURVE}, [7, 16, 25]), (None, [2, -4, 2])]
)
def test_plot(python, curves, heights):
    need_module("matplotlib")
    first = figure(line_fit(python, curves=curves)).axes[0]
    [line] = [line for line in first.lines if line.get_label() == "fit 1"]
    assert [6 * height for height in line.get_ydata()] == pytest.approx(heights, abs=0.05)


def test_the_dashboard(python, running, page):
    line_fit(python, curves={"level": CURVE})
    page.goto(running.url)
    page.get_by_role("link", name="s", exact=True).click()
    page.wait_for_selector(".curves polyline")
    assert page.locator(".curves .measured").count() == 3
    assert page.get_by_role("button", name="±").count() == 2
