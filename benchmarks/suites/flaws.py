"""What is wrong with real simulators, one flaw at a time, on wells whose basins are all known.

A flaw is a function from a `Site` to a `Ground`. The wells are laid out anew for each seed, and
are the same under every flaw that does not need a layout of its own.
"""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.problem import Basins, Floats, Function, Problem, Suite, cube
from benchmarks.suites.parts import squares
from benchmarks.suites.wells import MARGIN, RIM, Wells, are_apart, in_cube, minima_of

BUDGETS = {2: 150, 4: 400, 7: 800}
"""By the number of variables that the wells have. Some flaws add variables."""
NEAR = 1.0
"""A basin is listed by an entry this near to its floor in value: a twentieth of the relief."""
CLEAR_GRAINS = 3
LEAST_CLEAR = 0.002
"""Ground is clearly better by CLEAR_GRAINS, and by no less than this: 0.01% of the relief."""
PENALTIES = (1e6, 1e10, 1e15, 1e20, 1e30)
LIMIT = 250.0
"""Of each constraint's output."""


@dataclass(frozen=True)
class Ground:
    """A flawed simulator and the truth about it, in units where the wells fill the unit cube."""

    simulator: Function
    truth: Function
    """The value without digits lost, wobble, failures or penalties."""
    owners: Callable[[Floats], NDArray[np.intp]]
    optima: Floats
    box: Floats
    grain: float = 0.0
    constraints: Function | None = None
    on_edge: tuple[int, ...] = ()
    kinds: Mapping[int, Mapping[str, Any]] = field(default_factory=dict)


class Site:
    """The random choices for one size and seed."""

    def __init__(self, dimension: int, seed: int) -> None:
        self.dimension, self.seed = dimension, seed
        self.rng = np.random.default_rng([dimension, seed])
        self.count = 3 + (seed + dimension // 2) % 2
        self.penalty = PENALTIES[(seed + dimension // 2) % len(PENALTIES)]

    def layouts(self, move: Function = in_cube) -> Iterator[Wells]:
        while True:
            centres = move(self.rng.uniform(MARGIN, 1 - MARGIN, (self.count, self.dimension)))
            if are_apart(centres):
                yield Wells.around(centres, self.rng)

    def settled(self) -> tuple[Wells, Floats]:
        found = ((wells, minima_of(wells, self.rng)) for wells in self.layouts())
        return next((wells, minima) for wells, minima in found if minima is not None)

    def direction(self) -> Floats:
        vector = self.rng.normal(size=self.dimension)
        return vector / np.linalg.norm(vector)

    def chance(self, points: Floats) -> Floats:
        """A number from 0 to 1 for each point: always the same, and unlike its neighbours'."""
        key = str(self.seed).encode()
        digests = [hashlib.blake2b(p.tobytes(), digest_size=4, key=key).digest() for p in points]
        return np.array([int.from_bytes(digest) for digest in digests]) / 2**32


def clean(wells: Wells, minima: Floats) -> Ground:
    return Ground(wells, wells, wells.owners, minima, cube(0, 1, minima.shape[1]))


def none(site: Site) -> Ground:
    return clean(*site.settled())


def printed(numbers: Floats, digits: int) -> Floats:
    read = [float(f"{number:.{digits}g}") for number in numbers.flat]
    return np.reshape(read, numbers.shape)


def few_digits(site: Site, digits: int) -> Ground:
    ground, grain = none(site), 10.0 ** (2 - digits)
    return replace(ground, simulator=lambda x: printed(ground.truth(x), digits), grain=grain)


def wobbling(ground: Ground, swing: Function, share: float = 1e-3) -> Ground:
    """The value is off by up to this share each way, as `swing` goes from -1 to 1."""
    return replace(
        ground, simulator=lambda x: ground.truth(x) * (1 + swing(x) * share), grain=100 * share
    )


def wobble(site: Site, share: float = 1e-3) -> Ground:
    return wobbling(none(site), lambda x: 2 * site.chance(x) - 1, share)


def remeshing(site: Site) -> Ground:
    """A wobble that holds still within cells of 0.3% of the range, and jumps between them."""
    return wobbling(none(site), lambda x: 2 * site.chance(np.floor(x / 0.003)) - 1)


def rounded_inputs(site: Site) -> Ground:
    """The grain is what it costs to miss a minimum by half a step in every variable."""
    ground = none(site)
    misses = 0.005 * site.rng.choice([-1, 1], (64, site.dimension))
    grain = np.mean([ground.truth(at + misses) - ground.truth(at[None]) for at in ground.optima])

    def simulator(points: Floats) -> Floats:
        return ground.truth(points.round(2))

    return replace(ground, simulator=simulator, truth=simulator, grain=float(grain))


def spoiled(ground: Ground, where: Callable[[Floats], NDArray[np.bool_]], value: float) -> Ground:
    return replace(ground, simulator=lambda x: np.where(where(x), value, ground.truth(x)))


def stray_failures(site: Site) -> Ground:
    return spoiled(none(site), lambda x: site.chance(x) < 0.1, np.nan)


def stray_penalties(site: Site) -> Ground:
    return spoiled(none(site), lambda x: site.chance(x) < 0.1, site.penalty)


def mostly_penalty(site: Site) -> Ground:
    """Only a ball around the minima gives values. The box grows until that is a fifth of it."""
    ground = none(site)
    middle, sample = ground.optima.mean(axis=0), site.rng.random((4000, site.dimension)) - 0.5
    needed = squares(ground.optima - middle).max() ** 0.5 + 0.1
    side = 1.0
    while (radius := np.quantile(squares(0.5 + side * sample - middle), 0.2) ** 0.5) < needed:
        side *= 1.05
    ground = replace(ground, box=cube(0.5 - side / 2, 0.5 + side / 2, site.dimension))
    return spoiled(ground, lambda x: squares(x - middle) > radius**2, site.penalty)


def edge(site: Site) -> Ground:
    """Runs fail beyond a plane that cuts the bottom off a well, whose optimum is then on it."""

    def cut(wells: Wells, normal: Floats) -> Ground | None:
        level = (wells.centres @ normal).max() - 0.04 * np.sqrt(site.dimension)

        def allow(points: Floats) -> Floats:
            return onto(points, lambda x: x - np.maximum(x @ normal - level, 0)[:, None] * normal)

        if (minima := minima_of(wells, site.rng, allow)) is None:
            return None
        on_edge = tuple(np.flatnonzero(minima @ normal > level - 0.01).tolist())
        ground = replace(clean(wells, minima), on_edge=on_edge)
        return spoiled(ground, lambda x: x @ normal > level + 1e-12, np.nan)

    return next(filter(None, (cut(wells, site.direction()) for wells in site.layouts())))


def onto(points: Floats, project: Function) -> Floats:
    """Move points into both the cube and the region that `project` leads to."""
    for _ in range(30):
        points = project(in_cube(points))
        if np.abs(points - 0.5).max() <= 0.5 + 1e-9:
            break
    return points


def into_shell(points: Floats, inner: float, outer: float) -> Floats:
    """The nearest points that are between two spheres around the middle of the cube."""
    radii = np.linalg.norm(points - 0.5, axis=1, keepdims=True)
    return np.asarray(0.5 + (points - 0.5) * np.clip(radii, inner, outer) / radii)


def shell(site: Site, wells: Wells, inner: float, outer: float) -> Ground | None:
    def constraints(points: Floats) -> Floats:
        spread = squares(points - 0.5) * (1 - 1e-12)
        shares = [spread / outer**2, *([2 - spread / inner**2 - 1e-11] if inner else [])]
        return LIMIT * np.column_stack(shares)

    allow = partial(onto, project=partial(into_shell, inner=inner, outer=outer))
    minima = minima_of(wells, site.rng, allow)
    return None if minima is None else replace(clean(wells, minima), constraints=constraints)


def constraint(site: Site) -> Ground:
    """A ball is feasible. It leaves out two centres or more, whose optima are on its surface."""

    def ball(wells: Wells) -> Ground | None:
        radius = np.sort(squares(wells.centres - 0.5))[-2] ** 0.5 - 0.02 * np.sqrt(site.dimension)
        return shell(site, wells, 0.0, radius)

    return next(filter(None, map(ball, site.layouts())))


def constraint_digits(site: Site) -> Ground:
    """The value has four digits and the constraint three. The grain is a last digit of each."""
    ground = constraint(site)
    exact = ground.constraints
    assert exact
    drawn_in = 0.5 + (ground.optima - 0.5) * np.sqrt(1 - 1 / LIMIT)
    return replace(
        ground,
        simulator=lambda x: printed(ground.truth(x), 4),
        constraints=lambda x: printed(exact(x), 3),
        grain=0.01 + float((ground.truth(drawn_in) - ground.truth(ground.optima)).max()),
    )


def thin_region(site: Site) -> Ground:
    """Two constraints leave a curved shell of about 1% of the box, which passes near each well."""
    radius = 0.22 * np.sqrt(site.dimension)
    thickness = {2: 0.005, 4: 0.006, 7: 0.003}[site.dimension]
    layouts = site.layouts(partial(into_shell, inner=0.85 * radius, outer=1.15 * radius))
    return next(filter(None, (shell(site, w, radius, radius + thickness) for w in layouts)))


def flat_bottoms(site: Site) -> Ground:
    ground = none(site)
    levels = ground.truth(ground.optima) + 1.5

    def simulator(points: Floats) -> Floats:
        return np.maximum(ground.truth(points), levels[ground.owners(points)])

    return replace(ground, simulator=simulator, truth=simulator)


def with_more_variables(ground: Ground, count: int, seen: Function) -> Ground:
    """`seen` takes all the variables to the wells' own. It changes none if the new are 0.5."""

    def simulator(points: Floats) -> Floats:
        return ground.truth(seen(points))

    optima = np.pad(ground.optima, ((0, 0), (0, count)), constant_values=0.5)
    box = cube(0, 1, optima.shape[1])
    return Ground(simulator, simulator, lambda x: ground.owners(seen(x)), optima, box)


def idle(site: Site) -> Ground:
    return with_more_variables(none(site), 2, lambda x: x[:, :-2])


def idle_integer(site: Site) -> Ground:
    ground = with_more_variables(none(site), 1, lambda x: x[:, :-1])
    ground.optima[:, -1], ground.box[-1] = 5, (1, 10)
    return replace(ground, kinds={site.dimension: {"low": 1, "high": 10, "step": 1}})


def idle_for_a_choice(site: Site) -> Ground:
    """Each of two choices has some of the wells, and a variable that the other ignores."""
    last = site.dimension - 1
    for wells in site.layouts():
        parts = wells.take(slice(2)), wells.take(slice(2, None))
        first, second = (minima_of(part, site.rng) for part in parts)
        if first is not None and second is not None:
            break

    def by_choice(points: Floats, one: Callable[..., Any], other: Callable[..., Any]) -> Any:
        seen_by_other = np.delete(points[:, :-1], last, axis=1)
        return np.where(points[:, -1] == 1, one(points[:, :-2]), other(seen_by_other))

    simulator = partial(by_choice, one=parts[0], other=parts[1])
    owners = partial(by_choice, one=parts[0].owners, other=lambda x: 2 + parts[1].owners(x))
    assert first is not None and second is not None
    optima = [[*at, 0.5, 1] for at in first] + [[*at[:-1], 0.5, at[-1], 2] for at in second]
    box = np.vstack([cube(0, 1, site.dimension + 1), (1, 2)])
    kinds = {site.dimension + 1: {"choices": [1, 2]}}
    return Ground(simulator, simulator, owners, np.array(optima), box, kinds=kinds)


def level_valleys(site: Site) -> Ground:
    """One more variable slides the wells along a curve, so each bottom is a bent, level line."""
    ground, slant, bend = none(site), site.direction(), site.direction()

    def seen(points: Floats) -> Floats:
        along = 2 * points[:, -1:] - 1
        return points[:, :-1] + 0.06 * along * slant + 0.04 * along**2 * bend

    return with_more_variables(ground, 1, seen)


def wide_bounds(site: Site) -> Ground:
    """Outside the cube the value grows as the square of the distance, which adds no minimum."""
    ground = none(site)
    low = -1e6 * site.rng.uniform(0.2, 0.8, site.dimension)

    def simulator(points: Floats) -> Floats:
        return ground.truth(points) + 20 * squares(points - in_cube(points))

    box = np.column_stack([low, low + 1e6])
    return replace(ground, simulator=simulator, truth=simulator, box=box)


def sharp(site: Site, remoteness: Function) -> Ground:
    """The lowest of wells whose sublevel sets are convex, so only the centres can be minima."""
    wells, _ = site.settled()

    def dips(points: Floats) -> Floats:
        return wells.dips_at(remoteness(wells.own_axes(points)))

    def simulator(points: Floats) -> Floats:
        return np.asarray(RIM - dips(points).max(axis=1))

    box = cube(0, 1, site.dimension)
    return Ground(simulator, simulator, lambda x: dips(x).argmax(axis=1), wells.centres, box)


def kinks(site: Site) -> Ground:
    """Creases cross each bottom, along every other one of the well's own axes."""
    return sharp(site, lambda z: 0.8 * squares(z) + 0.3 * np.abs(z[..., 1::2]).sum(axis=2))


def cones(site: Site) -> Ground:
    return sharp(site, lambda z: np.sqrt(squares(z)))


FLAWS: dict[str, Callable[[Site], Ground]] = {
    "none": none,
    "four-digits": partial(few_digits, digits=4),
    "three-digits": partial(few_digits, digits=3),
    "wobble": wobble,
    "fine-wobble": partial(wobble, share=1e-6),
    "remeshing": remeshing,
    "rounded-inputs": rounded_inputs,
    "stray-failures": stray_failures,
    "stray-penalties": stray_penalties,
    "mostly-penalty": mostly_penalty,
    "edge": edge,
    "flat-bottoms": flat_bottoms,
    "idle": idle,
    "idle-integer": idle_integer,
    "idle-for-a-choice": idle_for_a_choice,
    "level-valleys": level_valleys,
    "wide-bounds": wide_bounds,
    "kinks": kinks,
    "cones": cones,
    "constraint": constraint,
    "constraint-digits": constraint_digits,
    "thin-region": thin_region,
}


def lay_out(flaw: str, dimension: int, seed: int) -> Problem:
    """Make one seed's problem, in which each continuous variable has units of its own."""
    ground = FLAWS[flaw](Site(dimension, seed))
    rng, axes = np.random.default_rng([seed, dimension, 1]), range(len(ground.box))
    units = [(10 ** rng.uniform(-1, 2), rng.uniform(-1, 2)) for _ in axes]
    scale, shift = np.array([(1, 0) if axis in ground.kinds else units[axis] for axis in axes]).T

    def in_units(function: Callable[[Floats], Any]) -> Callable[[Floats], Any]:
        return lambda points: function(points / scale - shift)

    clear = max(CLEAR_GRAINS * ground.grain, LEAST_CLEAR)
    return Problem(
        f"{flaw}-{dimension}",
        in_units(ground.simulator),
        box=(ground.box + shift[:, None]) * scale[:, None],
        optima=(ground.optima + shift) * scale,
        budget=BUDGETS[dimension],
        accuracies=(NEAR,),
        constraints=ground.constraints and in_units(ground.constraints),
        limit=LIMIT,
        kinds=ground.kinds,
        basins=Basins(in_units(ground.truth), in_units(ground.owners), clear, ground.on_edge),
    )


def suite() -> Suite:
    problems = [
        Problem.for_each_seed(f"{flaw}-{dimension}", budget, partial(lay_out, flaw, dimension))
        for flaw in FLAWS
        for dimension, budget in BUDGETS.items()
    ]
    return Suite("known wells, under each flaw of real simulators", problems)
