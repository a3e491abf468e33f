"""Problems like users' own, to tune on. Each is minimized, and its best value is 0."""

from itertools import permutations, product

import numpy as np
from scipy.optimize import brentq

from benchmarks.problem import Floats, Problem, Suite, cube, rows
from benchmarks.suites.parts import misfit, offsets, rotation, squares, stretch


def beam_modes() -> Problem:
    """The first eight natural frequencies of a cantilever, as cusps of an absolute residual."""

    def residual(x: Floats) -> Floats:
        return np.cos(x) + 1 / np.cosh(x)

    def function(points: Floats) -> Floats:
        return np.abs(residual(points[:, 0]))

    roots = [brentq(residual, k * np.pi, (k + 1) * np.pi, xtol=1e-14) for k in range(8)]
    return Problem("beam-modes", function, cube(0.5, 24.5, 1), rows(roots), 200, (1e-3,))


def polynomial_roots() -> Problem:
    """The seven complex roots of a polynomial, two of them close together."""
    roots = rows(
        [(1.2, 0.3), (1.0, 0.55), (-0.4, 1.4), (-1.5, -0.2), (0.1, -0.1), (0.6, -1.3), (-0.8, -1.1)]
    )

    def function(points: Floats) -> Floats:
        return np.asarray(squares(points[:, None] - roots).prod(axis=1))

    return Problem("polynomial-roots", function, cube(-2, 2, 2), roots, 600, (1e-5,))


def arm() -> Problem:
    """Joint angles that bring a three-joint arm to a point: front or back, elbow up or down."""
    upper, lower, shoulder = 0.6, 0.45, 0.15
    target = np.array([0.1, 0.55, 0.45])

    def function(points: Floats) -> Floats:
        turn, lift, bend = points.T
        out = upper * np.cos(lift) + lower * np.cos(lift + bend)
        height = upper * np.sin(lift) + lower * np.sin(lift + bend)
        flat = (out + 1j * shoulder) * np.exp(1j * turn)
        return squares(np.column_stack([flat.real, flat.imag, height]) - target)

    poses = []
    for side, elbow in product((1, -1), repeat=2):
        out = side * np.sqrt(target[0] ** 2 + target[1] ** 2 - shoulder**2)
        cosine = (out**2 + target[2] ** 2 - upper**2 - lower**2) / (2 * upper * lower)
        bend = elbow * np.arccos(cosine)
        lift = np.angle((out + 1j * target[2]) / (upper + lower * np.exp(1j * bend)))
        turn = np.angle((target[0] + 1j * target[1]) / (out + 1j * shoulder))
        poses.append((turn, lift % (2 * np.pi), bend))
    box = rows([(-np.pi, np.pi), (-0.5, 5.0), (-2.6, 2.6)])
    optima = rows(poses)
    optima[optima[:, 1] > box[1, 1], 1] -= 2 * np.pi
    return Problem("arm", function, box, optima, 600, (1e-6,))


def cusps() -> Problem:
    """Five pits that go as the square root of the distance, so no quadratic fits them."""
    rng = np.random.default_rng(3)
    centres = rng.uniform(-4, 4, (5, 3))
    matrices = np.array([stretch(rng, 3, 10) for _ in centres])

    def function(points: Floats) -> Floats:
        return np.asarray(squares(offsets(points, centres, matrices)).min(axis=1) ** 0.25)

    return Problem("cusps", function, cube(-5, 5, 3), centres, 1500, (2e-2,))


def rippled_bowls() -> Problem:
    """Four bowls under ripples, which make hundreds of lesser minima."""
    rng = np.random.default_rng(8)
    centres = rows([(-3.1, 2.2, 0.7), (2.4, 3.0, -2.6), (0.9, -2.8, 3.3), (-1.7, -1.9, -3.2)])
    matrices = np.array([stretch(rng, 3, 3) for _ in centres])

    def function(points: Floats) -> Floats:
        z = offsets(points, centres, matrices)
        return np.asarray((squares(z) + 2 * squares(np.sin(4 * z))).min(axis=1))

    return Problem("rippled-bowls", function, cube(-5, 5, 3), centres, 4000, (1e-4,))


def filter_circuit() -> Problem:
    """`examples/filter` in closed form: the variables are the logarithms of its resistors."""
    feedback, ground, corner = 100e-9, 10e-9, 2e3 * np.pi
    omega = 2 * np.pi * np.logspace(2, 4, 21)
    butterworth = -10 * np.log10(1 + (omega / corner) ** 8)

    def function(points: Floats) -> Floats:
        first, second = 10 ** points[:, 0::2, None], 10 ** points[:, 1::2, None]
        real = 1 - omega**2 * first * second * feedback * ground
        imaginary = omega * (first + second) * ground
        decibels = -10 * np.log10(real**2 + imaginary**2).sum(axis=1)
        return squares(decibels - butterworth) / len(omega)

    stages = []
    for angle in (np.pi / 8, 3 * np.pi / 8):
        total, times = 2 * np.cos(angle) / (corner * ground), 1 / (corner**2 * feedback * ground)
        stages.append(np.log10(np.roots([1, -total, times])))
    designs = [
        (*first, *second)
        for one, other in permutations(stages)
        for first, second in product(permutations(one), permutations(other))
    ]
    return Problem("filter", function, cube(np.log10(300), 5, 4), rows(designs), 2000, (1e-3,))


def two_decays() -> Problem:
    """Fit two amplitudes and two log rates to a decay curve: a long, bent valley."""
    times = np.linspace(0, 6, 25)

    def model(points: Floats) -> Floats:
        amplitudes, rates = points[:, 0::2, None], 10 ** points[:, 1::2, None]
        return np.asarray((amplitudes * np.exp(-rates * times)).sum(axis=1))

    fits = rows([(3.0, -0.4, 1.6, 0.45), (1.6, 0.45, 3.0, -0.4)])
    box = rows([(0, 5), (-2, 1.5)] * 2)
    return Problem("two-decays", misfit(model, fits[0]), box, fits, 1500, (1e-5,))


def on_bounds() -> Problem:
    """Four basins whose floors lie outside the box: on a face, on edges and in a corner."""
    rng = np.random.default_rng(5)
    centres = rows(
        [(0, 0.3, 0.6, 0.8, 0.4), (1, 1, 0.2, 0.35, 0.7), (0.55, 0, 1, 0, 0.15), (1, 0, 0, 1, 1)]
    )
    slopes = 1.0 * (centres == 0) - 1.0 * (centres == 1)
    matrices = np.array([stretch(rng, 5, 30) for _ in centres])

    def function(points: Floats) -> Floats:
        rise = ((points[:, None] - centres) * slopes).sum(axis=2)
        return np.asarray((squares(offsets(points, centres, matrices)) + rise).min(axis=1))

    return Problem("on-bounds", function, cube(0, 1, 5), centres, 800, (1e-5,))


def spectrum() -> Problem:
    """Fit the places and heights of three overlapping lines, which can come in any order."""
    grid = np.linspace(0, 10, 60)

    def model(points: Floats) -> Floats:
        places, heights = points[:, 0::2, None], points[:, 1::2, None]
        return np.asarray((heights * np.exp(-((grid - places) ** 2) / 1.2)).sum(axis=1))

    lines = [(2.7, 1.0), (4.6, 0.55), (7.4, 1.4)]
    fits = rows(list(permutations(lines)))
    box = rows([(0, 10), (0, 2)] * 3)
    return Problem("spectrum", misfit(model, fits[0]), box, fits, 3000, (1e-4,))


def skewed_basins() -> Problem:
    """Five basins, each rotated and badly scaled in its own way, among three lesser ones."""
    rng = np.random.default_rng(11)
    centres = rng.uniform(-3.5, 3.5, (8, 8))
    matrices = np.array([stretch(rng, 8, 1e3) for _ in centres])
    floors = np.array([0, 0, 0, 0, 0, 2, 5, 9])

    def function(points: Floats) -> Floats:
        return np.asarray((squares(offsets(points, centres, matrices)) + floors).min(axis=1))

    return Problem("skewed-basins", function, cube(-5, 5, 8), centres[:5], 5000, (1e-4,))


def equilibria() -> Problem:
    """The eight roots of twelve coupled equations, each a quadratic or linear in its unknown."""
    rng = np.random.default_rng(2)
    coupling = np.tril(rng.normal(0, 0.4, (12, 12)), -1)
    doubled = [0, 4, 9]

    def function(points: Floats) -> Floats:
        residuals = points - np.sin(points) @ coupling.T
        residuals[:, doubled] = (residuals[:, doubled] + 1.1) * (residuals[:, doubled] - 0.8)
        return squares(residuals)

    roots = np.zeros((8, 12))
    roots[:, doubled] = list(product((-1.1, 0.8), repeat=3))
    for axis in range(12):
        roots[:, axis] += np.sin(roots) @ coupling[axis]
    return Problem("equilibria", function, cube(-3, 3, 12), roots, 6000, (1e-4,))


def buckling() -> Problem:
    """The energy of a structure with 30 freedoms, two of whose modes buckle to either side."""
    rng = np.random.default_rng(4)
    modes, rest = rotation(rng, 30), rng.uniform(-0.5, 0.5, 30)
    stiffness = np.geomspace(1, 4, 28)

    def function(points: Floats) -> Floats:
        z = (points - rest) @ modes
        return squares(z[:, :2] ** 2 - 2.25) + squares(z[:, 2:] * stiffness)

    shapes = rest + rows(list(product((-1.5, 1.5), repeat=2))) @ modes[:, :2].T
    return Problem("buckling", function, cube(-2, 2, 30), shapes, 6000, (1e-4,))


def two_sources() -> Problem:
    """Place two equal sources from nine readings, by least absolute error, which has kinks."""
    sensors = rows(list(product((0.5, 5.2, 9.4), (0.8, 4.6, 9.1))))

    def readings(points: Floats) -> Floats:
        distances = squares(points.reshape(-1, 2, 1, 2) - sensors)
        return np.log((1 / (1 + distances)).sum(axis=1))

    places = rows([(2.6, 6.9, 7.1, 3.2), (7.1, 3.2, 2.6, 6.9)])
    data = readings(places[:1])

    def function(points: Floats) -> Floats:
        return np.asarray(np.abs(readings(points) - data).sum(axis=1))

    return Problem("two-sources", function, cube(0, 10, 4), places, 2000, (1e-3,))


def bent_basins() -> Problem:
    """Three bent basins of unequal width in 16 variables, and two lesser ones; all level off."""
    rng = np.random.default_rng(21)
    centres = rng.uniform(-3, 3, (5, 16))
    matrices = np.array([scale * stretch(rng, 16, 20) for scale in (0.3, 0.33, 0.36, 0.33, 0.33)])
    floors = np.array([0, 0, 0, 0.4, 1.0])

    def function(points: Floats) -> Floats:
        z = offsets(points, centres, matrices)
        z[..., 8:] += 0.3 * z[..., :8] ** 2
        return np.log1p((squares(z) + floors).min(axis=1))

    return Problem("bent-basins", function, cube(-5, 5, 16), centres[:3], 6000, (1e-4,))


def suite() -> Suite:
    problems = [
        beam_modes(),
        polynomial_roots(),
        arm(),
        cusps(),
        rippled_bowls(),
        filter_circuit(),
        two_decays(),
        on_bounds(),
        spectrum(),
        skewed_basins(),
        equilibria(),
        buckling(),
        two_sources(),
        bent_basins(),
    ]
    return Suite("problems like users' own, to tune on", problems)
