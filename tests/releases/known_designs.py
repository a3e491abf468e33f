"""The sessions of the sample `format-1-optima`: functions all of whose optima are known."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product

from scipy.optimize import brentq

from tests.problems import HIMMELBLAU_MINIMA, PLANE, himmelblau


@dataclass
class Known:
    function: Callable
    variables: dict
    designs: list
    """Every optimum, as its variables' values in order."""
    runs: int
    settings: dict = field(default_factory=dict)
    workers: int = 1
    outputs: Callable = lambda *_: {}
    flaw: Callable = lambda value, trial_id: value
    reach: float = 0.01
    """An entry stands for a design that is within this share of each range."""
    slack: float = 1e-4
    """It is at the bottom if its true value is this near to the design's."""
    in_flight: int = 0

    def tell(self, session, trials):
        points = {trial.id: list(trial.params.values()) for trial in trials}
        values = {id: self.flaw(self.function(*point), id) for id, point in points.items()}
        session.tell_many(values, {id: self.outputs(*point) for id, point in points.items()})

    def design_of(self, optimum):
        """The place in `designs` of the one that an entry stands for, or None."""

        def agree(variable, ours, theirs):
            if isinstance(variable, dict):
                return ours == theirs
            return abs(ours - theirs) <= self.reach * (variable[1] - variable[0])

        for place, design in enumerate(self.designs):
            if all(map(agree, self.variables.values(), optimum.params.values(), design)):
                return place
        return None

    def is_at_bottom(self, optimum, place):
        ours, bottom = self.function(*optimum.params.values()), self.function(*self.designs[place])
        return abs(ours - bottom) <= self.slack


def egg_crate(x, y):
    return sum(0.05 * (t - 0.3) ** 2 - math.cos(2 * math.pi * t) for t in (x, y))


def egg_crate_slope(t):
    return 0.1 * (t - 0.3) + 2 * math.pi * math.sin(2 * math.pi * t)


HOLLOWS = [brentq(egg_crate_slope, t - 0.2, t + 0.2) for t in range(-2, 3)]


def camel(x, y):
    return -((4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (4 * y**2 - 4) * y**2)


HUMPS = [(0.089842, -0.712656), (1.703607, -0.796084), (1.607105, 0.568651)]
ALLOYS = {"steel": (17, 0.0), "brass": (26, 0.02), "nylon": (21, 0.05)}
"""The best number of teeth, and a handicap."""


def gear(offset, teeth, alloy):
    best, handicap = ALLOYS[alloy]
    return (offset**2 - 1) ** 2 + ((teeth - best) / 6) ** 2 + handicap


def linkage(a, b, c, d, e, f):
    links = (c - 0.4 * a, d + 0.3 * b - 0.5 * c, e - 0.3 * a * b, f - 0.5 * e + 0.2)
    return (a * a - 1) ** 2 + (b * b - 1) ** 2 + sum(link**2 for link in links)


def at_rest(a, b):
    return (a, b, 0.4 * a, 0.2 * a - 0.3 * b, 0.3 * a * b, 0.15 * a * b - 0.2)


TIPS = [(-3.1, 2.2), (2.4, 3.0), (0.9, -2.8)]
SIGNS = list(product((-1, 1), repeat=2))

SESSIONS = {
    "many": Known(
        egg_crate,
        {"x": (-2.4, 2.45), "y": (-2.45, 2.4)},
        list(product(HOLLOWS, repeat=2)),
        runs=1050,
        settings={"seed": 2},
    ),
    "short": Known(himmelblau, PLANE, HIMMELBLAU_MINIMA, runs=180),
    "constraints": Known(
        lambda x, y: 1 - 4 * (x * y) ** 2,
        {"x": (-1.3, 1.6), "y": (-1.5, 1.2)},
        [(x / math.sqrt(2), y / math.sqrt(2)) for x, y in SIGNS],
        runs=200,
        settings={"constraints": {"radius": {"high": 1}}},
        outputs=lambda x, y: {"radius": math.hypot(x, y)},
    ),
    "bounds": Known(
        lambda x, y, z: (z - 0.3 * x) ** 2 - x**2 - 0.5 * y**2,
        {"x": (-1, 1.2), "y": (-1.1, 1), "z": (-1, 1)},
        [(x, y, 0.3 * x) for x, y in product((-1, 1.2), (-1.1, 1))],
        runs=180,
    ),
    "maximize": Known(
        camel,
        {"x": (-1.9, 1.9), "y": (-1.1, 1.1)},
        [(side * x, side * y) for x, y in HUMPS for side in (1, -1)],
        runs=300,
        settings={"goal": "maximize"},
    ),
    "mixed": Known(
        gear,
        {
            "offset": (-2, 2.5),
            "teeth": {"low": 12, "high": 30, "step": 1},
            "alloy": {"choices": list(ALLOYS)},
        },
        [(side, teeth, alloy) for alloy, (teeth, _) in ALLOYS.items() for side in (-1, 1)],
        runs=280,
    ),
    "six-variables": Known(
        linkage, dict.fromkeys("abcdef", (-2, 2.2)), [at_rest(*signs) for signs in SIGNS], runs=480
    ),
    "cones": Known(
        lambda x, y: min(math.dist((x, y), tip) + 0.1 * rank for rank, tip in enumerate(TIPS)),
        PLANE,
        TIPS,
        runs=300,
        slack=1e-3,
    ),
    "kinks": Known(
        lambda x, y: abs(x * x - 4) + 2 * abs(y - 0.5 * x),
        PLANE,
        [(-2, -1), (2, 1)],
        runs=220,
        slack=1e-3,
    ),
    "noise": Known(
        himmelblau,
        PLANE,
        HIMMELBLAU_MINIMA,
        runs=500,
        settings={"noise": True},
        workers=2,
        flaw=lambda value, trial_id: value + random.Random(trial_id).gauss(0, 0.5),
        reach=0.03,
        slack=0.25,
    ),
    "paper": Known(
        himmelblau,
        PLANE,
        HIMMELBLAU_MINIMA,
        runs=1000,
        settings={"algorithm": "aspso", "options": {"population": 20}},
        workers=20,
    ),
    "rounded": Known(
        lambda x, y, z: 50 + himmelblau(x, y) / 10 + (z - 0.2 * x) ** 2,
        {**PLANE, "z": (-3, 3)},
        [(x, y, 0.2 * x) for x, y in HIMMELBLAU_MINIMA],
        runs=320,
        flaw=lambda value, trial_id: round(value, 2),
        reach=0.03,
        slack=0.015,
    ),
    "in-flight": Known(himmelblau, PLANE, HIMMELBLAU_MINIMA, runs=220, workers=4, in_flight=4),
}
