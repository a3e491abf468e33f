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

# Several goals: a search. Gaps, lags and gains are in spans of the front.

TRADE_RADIUS = 0.25
"""The largest radius that it begins with."""
TRADE_GROWTH, TRADE_SHRINKING = 1.2, 0.7
"""Each first step changes the next search's radius, so that two in three keep their promise."""
TRADE_STRETCH = 3.0
"""The box is up to this much wider along an axis that matters little."""
TRADE_TILT, END_TILT = 0.02, 0.002
"""How much all the goals count beside the worst. An end must not be bought off by the others."""
TRADE_MARGIN, TRADE_FEAR, TRADE_HOPE = 1.0, 0.5, 1.0
"""In errors of the model: how far to keep clear of a constraint; how much worse a step into a gap
is taken to be; and how much better a random step, where the model sees no gain."""
TRADE_TRIES = 64
"""How many random steps are compared on the model."""
TRADE_BREAK = 3.0
"""What it costs such a step of a discrete variable to break a constraint by its whole range."""
TRADE_SETBACKS, TRADE_PATIENCE = 2, 3
"""It stops after so many setbacks in a row, or runs a variable. Other gaps are waiting."""
TRADE_WORTH, TRADE_SURPLUS = 0.2, 15.0
"""A run must promise this share of its gap. One that beats its target by so many times that has
shown the front to be further on, and the search follows."""
TRADE_ATTEMPTS = 3
"""So many aims in a row may promise nothing before another move has its turn."""

# Several goals: the aims

TRADE_FATIGUE = 0.25
"""What is left of an aim's appeal after each try, so that a true gap costs few runs."""
TRIED_NEAR = 0.15
"""A try counts for a gap if it was within this share of the gap's length from its middle."""
MAX_TRIES, MAX_GAPS, MAX_STARTS, MAX_AIMS = 600, 600, 600, 30
"""How many tries are remembered, and how many of the others are looked at or drawn up at once."""
NARROW_GAP = 0.004
"""Below this, filling loses share to the search for other families, down to a fifth."""
END_ROOM, END_NEAR = 0.3, 0.02
"""A new end has the appeal of a gap this wide. It is new once it has gained the second number."""
END_GAP = 0.05
"""A run at an end must promise the square of the widest gap, or of this."""
CENSUS, CENSUS_PATIENCE = 0.1, 5
"""The families are sorted anew after this share more results, less patiently than for a list."""
EXTEND_NEAR, EXTEND_FAR = 4.0, 0.5
"""A family is led to where it misses the front by this many gaps. Misses count up to the second."""
EXTEND_RADIUS, EXTEND_EARNS = 0.1, 0.06
"""A piece of a front cannot be extended, so the move has a small share and earns by success."""
BRIDGE_DOUBT, BRIDGE_LINKS, BRIDGE_RUNS = 0.4, 8, 3
"""The share for each link that seems to have a hill, for up to so many; and the runs for one."""

# Several goals: other families

SEEK_TILT = 0.15
"""The tilt of the lag by which starts are ranked. With less, they all lie beyond a steep end."""
SEEK_OWN = 0.2
"""A start that lags less aims at the front beside it. Others aim at a random part."""
SEEK_SLOW, SEEK_PATIENCE = 0.15, 3
"""It gives up after so many steps in a row that close less than this share of its lag."""
SEEK_BESIDE = 0.25
"""As `FIT_BESIDE`, for the designs that are known."""
SEEK_EARNS = 1.0
SEEK_MORE, SEEK_FAMILIES = 0.15, 10
"""The moves that seek gain this much of their first share for each family, for up to so many."""
CROSS_GAP, VARY_GAP = 0.08, 0.04
"""A guess must be this far from every known design."""
CROSS_MATCH = 0.3
"""The goals of the designs that are crossed differ by no more than this."""
GUESS_LAG = 0.3
"""A guess that lags less gets a search."""
VARY_HOPE = (0.5, 2.5)
"""A variation is run if it reaches the front when the model is off by about so many errors."""
