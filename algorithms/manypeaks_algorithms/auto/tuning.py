"""Every number of `auto` that was tuned, with its reason. Lengths are shares of the range.

Each move's share of the budget stands in its own class. What counts as an optimum is not tuned
here: see `optima/`.
"""

# The scheduler

FIRST_SAMPLE = 10
"""Points a variable to sample before the first descent, but at most an eighth of the budget."""
SAMPLING = 0.3
"""The samples drawn for each evaluation that descents spend."""
MAX_TASKS = 128
MAX_OUT = 20_000
"""Past this many tickets without a result, the oldest are given up."""
HASTE = 3.0
"""With many workers, a task gets enough of them to end within this part of the time left."""
MATURE = 1000
"""Results a variable after which strategies earn as much as descents."""
LESSER = 60
"""So many lesser optima double the maturity: rugged ground favours strategies."""
FADE_SPENT, FADE_EARNED = 0.8, 0.7
"""What is left of a move's past after each tenth more results."""
URGENT = 3
"""The factor on the share of `finish` while a provisional optimum may hold the best value."""
ENDING = 0.15
"""With this share of the budget left, finishing comes before looking further."""

# Starts

GREED = 1.5
"""How much a low cost counts in a start, beside being far from better points."""
TRAIL = 0.05
"""While a descent's radius is above this, its path marks the samples near it as poor starts."""
NEAR_BEST = 1e-6
"""Optima that differ by less than this share of the scale are equally good."""
FATIGUE = 0.7
"""What is left of a lesser optimum's appeal after each search around it."""

FOCUS = 80.0
"""Other optima are looked for within this many widths of a basin that is tiny for its bounds."""
SPECK = 0.02
"""It counts as tiny if all that is smaller than this."""
FOCUSED, FOCUS_SPREAD = 0.85, 3.0
"""The share of the samples that then go there, and by what factor their spread varies."""

# A descent

WIDEST = 0.3
"""The largest radius that it begins with."""
POOR, GOOD = 0.1, 0.7
"""A step that keeps less of its promise shrinks the region; one that keeps more widens it."""
POLISH = 1e-11
"""Gains below this share of the relief are not worth a run, where the best value is at stake."""
POLISH_LESSER = 1e-7
"""The same for a lesser optimum, which needs only its certificate."""
WORTH = 0.1
"""A gain of this share of the grain is worth a run: it may tip the last digit."""
SINKING = 3.0
"""A step that fails while it promises fewer grains than this says nothing against the radius."""
CHECKS = 5
"""How many rounds of trials it may spend on a certificate without getting lower."""
FINE = 1e-6
"""Down to this radius, a descent that may reach the best value goes on over rough ground."""
SMALLEST = 1e-13
"""Below this radius, points can no longer be told apart."""
INSIDE = 1e-12
"""How far inside a constraint to aim at the least, so that rounding does not break it."""
WALL, HOPELESS = 1.5, 3.5
"""So many recent steps with no value make a wall: to slide along, or to stop at."""
CRAWL = 0.01
"""Along a wall of failures, it stops once a few runs a variable gain less than this share."""
YOUNG = 150
"""Until this many results a variable, the same goes for a kink."""

# Legs, over ripples

COLLAPSE = 0.05
"""A leg ends when its radius has shrunk to this share."""
PATIENCE = 3
"""How many legs in a row may gain next to nothing."""
CAN_WAIT = 0.05
"""Gains below this share of the scale can wait, while the best value itself is in doubt."""

# A strategy

TABOO = 0.4
"""The share of the way from a known optimum to the start that is out of bounds."""
HOPE = 3.0
"""How many times the recent spread of its costs a strategy, or a leg, may yet gain."""
HAND_OVER = 3e-4
"""The step size at which a descent takes over, unless one has already failed here."""
