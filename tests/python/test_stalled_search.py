"""A search that keeps proposing points that were run before still hands out trials, cheaply."""

import pytest

import manypeaks
from manypeaks_algorithms.search import Search

POPULATION = 500
BUDGET = 2 * POPULATION
# With no velocity, each particle proposes its first point for ever.
STALLED = {"algorithm": "spso", "options": {"population": POPULATION, "constriction": 0}, "seed": 1}


@pytest.fixture
def proposals(monkeypatch):
    """The size of each batch that the search proposes."""
    sizes, propose = [], Search.propose

    def counting(self, tickets, left):
        points = propose(self, tickets, left)
        sizes.append(len(points))
        return points

    monkeypatch.setattr(Search, "propose", counting)
    return sizes


@pytest.mark.parametrize("batch", [10, POPULATION])
def test_a_trial_costs_few_proposals_whatever_the_batch(proposals, batch):
    with manypeaks.open(None) as client:
        session = client.create_session("s", {"x": (0, 1)}, budget=BUDGET, **STALLED)
        while trials := session.ask(batch):
            for trial in trials:
                session.tell(trial.id, 1.0)
        assert len({trial.params["x"] for trial in session.trials()}) == BUDGET
    assert 10 * POPULATION < sum(proposals) < 100 * POPULATION


def test_a_trial_costs_few_proposals_whatever_the_population(proposals):
    points = set()

    def flat(x):
        points.add(x[0])
        return 1.0

    manypeaks.minimize(flat, [(0, 1)], budget=BUDGET, **STALLED)
    assert len(points) == BUDGET
    assert 10 * POPULATION < sum(proposals) < 100 * POPULATION
