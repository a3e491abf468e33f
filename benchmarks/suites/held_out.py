"""Problems like users' own that are kept out of all tuning. Each has the best value 0.

Do not read on, or run single problems of it, while working on an algorithm.
"""

from itertools import product

import numpy as np

from benchmarks.problem import Floats, Problem, Suite, cube, rows
from benchmarks.suites.parts import misfit, offsets, squares, stretch


def reactors() -> Problem:
    """The steady states of two stirred tanks in series, with 96% of the flow recycled."""

    def function(points: Floats) -> Floats:
        first, second = points.T
        rates = 0.04 * np.exp(10 * points / (1 + points / 100))
        one = (22 / 30 - first) * rates[:, 0] - first
        two = first - 3 * second + (2.2 - 2 * first - 3 * second) * rates[:, 1]
        return np.log1p(one**2 + two**2)

    states = rows(
        [
            (0.042124782, 0.06175461),
            (0.042124782, 0.268725813),
            (0.042124782, 0.686929446),
            (0.266589099, 0.178423464),
            (0.266589099, 0.327275021),
            (0.266589099, 0.461131691),
            (0.719073578, 0.244163527),
        ]
    )
    return Problem("reactors", function, cube(0, 1, 2), states, 2000, (1e-7,))


def platform() -> Problem:
    """The six poses that a planar platform can take on three legs of given lengths."""
    anchors = np.array([0, 15.91, 10j])
    joints = np.array([0, 17.04, 20.84 * np.exp(0.8826j)])
    legs = np.array([14.98, 15.38, 12.0])

    def function(points: Floats) -> Floats:
        x, y, angle = points.T[:, :, None]
        return squares(np.abs(x + 1j * y + joints * np.exp(1j * angle) - anchors) - legs)

    poses = rows(
        [
            (14.920133208, -1.337918178, 1.002041632),
            (-5.495735284, -13.935468908, -0.047331788),
            (14.673941162, -3.012615274, 2.132906862),
            (-8.726587322, 12.175675493, -0.986974805),
            (-13.419846296, -6.656434886, 0.585683344),
            (-14.896111793, 1.583115117, 0.245305332),
        ]
    )
    box = rows([(-20, 20), (-20, 20), (-2.5, 3.5)])
    return Problem("platform", function, box, poses, 2000, (1e-5,))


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


def taps() -> Problem:
    """Five filter taps from the magnitude response alone, so that each zero can be mirrored."""
    waves = np.exp(-1j * np.outer(np.arange(5), np.linspace(0, np.pi, 24)))

    def power(points: Floats) -> Floats:
        return np.abs(points @ waves) ** 2

    designs = []
    for mirrored in product((False, True), repeat=3):
        response = np.ones(1)
        for factor, flip in zip(([1, -0.35], [1, 0.5], [1, -0.3, 0.3]), mirrored, strict=True):
            response = np.convolve(response, factor[::-1] if flip else factor)
        designs += [response, -response]
    optima = rows(designs)
    return Problem("taps", misfit(power, optima[0]), cube(-1.4, 1.5, 5), optima, 6000, (1e-5,))


def robot() -> Problem:
    """The eight ways for a six-joint arm with a spherical wrist to hold a tool in one pose."""
    twists = np.radians([90, 0, -90, 90, -90, 0])
    lengths, shifts = (0, 0.43, 0.02, 0, 0, 0), (0, 0, 0.15, 0.43, 0, 0.1)

    def pose(points: Floats) -> Floats:
        # Denavit-Hartenberg steps on the tool's axes x, y and z, and its place.
        x, y, z = np.eye(3)[:, None]
        place = np.zeros((len(points), 3))
        for angle, twist, length, shift in zip(points.T, twists, lengths, shifts, strict=True):
            cos, sin = np.cos(angle)[:, None], np.sin(angle)[:, None]
            x, y = cos * x + sin * y, cos * y - sin * x
            place = place + shift * z + length * x
            y, z = np.cos(twist) * y + np.sin(twist) * z, np.cos(twist) * z - np.sin(twist) * y
        return np.hstack([3 * place, x, z])

    poses = rows(
        [
            (-1.2, -0.7, 0.5, 1.2, 1.1, -1.3),
            (-1.2, -0.7, 0.5, -1.941592654, -1.1, 1.841592654),
            (-1.2, 1.326046845, 2.734548916, 1.259682175, 2.081240814, 0.550894469),
            (-1.2, 1.326046845, 2.734548916, -1.881910478, -2.081240814, -2.590698184),
            (1.275927624, -2.441592654, 2.734548916, 1.786473314, -0.94744161, 1.958646206),
            (1.275927624, -2.441592654, 2.734548916, -1.35511934, 0.94744161, -1.182946448),
            (1.275927624, 1.815545809, 0.5, -2.219293858, 1.669490091, 0.876175814),
            (1.275927624, 1.815545809, 0.5, 0.922298795, -1.669490091, -2.265416839),
        ]
    )
    return Problem("robot", misfit(pose, poses[0]), cube(-np.pi, np.pi, 6), poses, 6000, (1e-5,))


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
    problems = [reactors(), platform(), two_sources(), taps(), robot(), bent_basins()]
    return Suite("problems like users' own, never to be tuned on", problems)
