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
UNSETTLED = 6.0
"""Where a certificate promises more grains than this, a constrained descent starts afresh."""
CHECKS = 5
"""How many rounds of trials it may spend on a certificate without getting lower."""
FINE = 1e-6
"""Down to this radius, a descent that may reach the best value goes on over rough ground."""
SMALLEST = 1e-13
"""Below this radius, points can no longer be told apart."""
INSIDE = 1e-12
"""How far inside a constraint to aim at the least, so that rounding does not break it."""
POLE = 3.0
"""A violation of more than this many times its constraint's usual size is near a pole."""
WALL, HOPELESS = 1.5, 3.5
"""So many recent steps with no value make a wall: to slide along, or to stop at."""
CRAWL = 0.01
"""Along a wall of failures, it stops once a few runs a variable gain less than this share."""
OTHER_SCALE = 1e7
"""A relief this many times the rises nearby is that of generous bounds, and is forgotten."""
YOUNG = 150
"""Until this many results a variable, it also stops when it crawls along a kink."""

GUESS_RADIUS, FIT_GUESS_RADIUS = 0.04, 0.1
"""The radius that it begins with at a user's guess. A model of residuals holds further out."""

# Failed runs that tell which constraints they broke

CLUES = 100
"""The model of those constraints rests on the latest so many results, and two more a variable."""
CLUE_GAP = 1e-3
"""Results that are nearer to each other, as at the end of a descent, tell it nothing more."""
STEERED = 0.85
"""The share of the samples that it may move. The others find what it has wrong."""

# Scouting, on a small budget

SMALL_BUDGET = 40
"""Up to this many runs a variable, a model chooses most of the first points."""
SCOUTING = 0.2
"""The share of such a budget that is spent before the first descent."""
SCOUT_TRIALS = 150
"""The model rests on the best so many."""
SCOUT_ROUNDS, SCOUT_TRIES = 8, 64
"""Its lowest point is looked for in so many rounds of random moves, each shorter than the last."""
SCOUT_HOPE = 0.3
"""A point counts as this many errors of the model lower than is predicted."""
SCOUT_GAP = 0.02
"""How near to an earlier point it may be, in a usual variable."""

# A fit

FIT_SAMPLE = 3
"""Points a variable to sample before the model of the whole space is first asked."""
FIT_DESCENDING = 0.2
"""What is left of the share of descents from samples. They find the lesser fits."""
FIT_RADIUS = 1e-3
"""The least radius that a search begins with."""
FIT_HIDDEN = 3.0
"""Slopes are measured first if their errors may hide this many times what a step promises."""
FIT_ROUGHLY = 0.1
"""They are then measured where their errors are above this share."""
FIT_POLISH = 1e-3
"""An exact fit goes on to this share of what its certificate needs. That costs about one run."""
FIT_MARGIN = 1.0
"""A step keeps clear of a constraint by this many errors of its model."""
FIT_BESIDE = 0.2
"""A step runs into a lower point if it ends within this share of its length from there."""
FIT_SLOW, FIT_HOPE, FIT_RIVAL = 0.2, 3.0, 1.5
"""It waits for `finish` after two steps that close less than the first share of the gap to the best
value, unless the second multiple of its promise would bring it within the third of that value."""
FIT_SETBACKS, FIT_PATIENCE = 8, 15
"""After so many setbacks in a row, or runs a variable, a descent on the value takes over."""
FIT_ROUNDS = 12
"""How many results it usually waits for, one after another."""
MAX_CLAIMS = 300

PREDICT_SIZE = 50
"""With more variables, a model of the whole space is slow and knows too little."""
PREDICT_AGE = 100
"""After this many results a variable, it has half its share."""
PREDICT_STARTS, PREDICT_ROUNDS = 48, 15
"""How many descents it makes on the model, and of how many steps."""
PREDICT_NEAR, PREDICT_GAP = 0.05, 0.01
"""A point this near to a tried one counts as one error less likely; one this near is not run."""

# Legs, over ripples

COLLAPSE = 0.05
"""A leg ends when its radius has shrunk to this share."""
PATIENCE = 3
"""How many legs in a row may gain next to nothing. Early on, a lesser basin gets just one."""
CAN_WAIT = 0.05
"""Gains below this share of the scale can wait, while the best value itself is in doubt."""

# A strategy

TABOO = 0.4
"""The share of the way from a known optimum to the start that is out of bounds."""
HOPE = 3.0
"""How many times the recent spread of its costs a strategy, or a leg, may yet gain."""
HAND_OVER = 3e-4
"""The step size at which a descent takes over, unless one has already failed here."""

# Several goals

TRADE_RADIUS = 0.25
TRADE_GROWTH, TRADE_SHRINKING = 1.2, 0.7
TRADE_STRETCH = 3.0
TRADE_TILT, END_TILT = 0.02, 0.002
TRADE_WORTH = 0.2
TRADE_SURPLUS = 15.0
TRADE_SETBACKS, TRADE_PATIENCE = 2, 3
TRADE_MARGIN = 1.0
TRADE_TRIES, TRADE_HOPE = 64, 1.0
TRADE_ATTEMPTS = 3
TRADE_FATIGUE = 0.25
MAX_TRIES = 600
MAX_GAPS = 600
END_ROOM, END_NEAR = 0.3, 0.02
CENSUS = 0.1
EXTEND_NEAR, EXTEND_FAR = 4.0, 0.5
EXTEND_RADIUS = 0.1
EXTEND_EARNS = 0.1
BRIDGE_RUNS = 3
SEEK_SLOW, SEEK_PATIENCE = 0.15, 3
SEEK_BESIDE = 0.25
SEEK_NEW, SEEK_EARNS = 0.08, 1.0
CROSS_MATCH, CROSS_LAG = 0.3, 0.3
