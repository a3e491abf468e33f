"""The harness, where the papers' tables need something of their own from it."""

import numpy as np
import pytest

from benchmarks import suites
from benchmarks.objective import Objective
from benchmarks.record import AllFound, Reported, Tracker


def test_a_long_run_goes_past_its_threshold_and_ends_when_only_rounding_is_left():
    sphere = suites.load("dnspso-iterations").problems[0]
    tracker = Tracker(Objective(sphere, seed=1), until_found=False, history=False)
    assert tracker.follows
    tracker.see(10, lambda: [Reported(np.full(30, 1e-3).tolist(), 3e-5)])
    assert tracker.history == [(10, [1])]
    with pytest.raises(AllFound):
        tracker.see(20, lambda: [Reported(np.full(30, 1e-8).tolist(), 3e-15)])
