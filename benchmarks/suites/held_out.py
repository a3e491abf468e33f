"""Problems like users' own that are kept out of all tuning. Each has the best value 0.

Do not read on, or run single problems of it, while working on an algorithm.
"""

from itertools import permutations, product
from typing import Any

import numpy as np

from benchmarks.problem import Floats, Problem, Suite, cube, rows
from benchmarks.suites.parts import misfit, squares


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


def stub_tuner() -> Problem:
    """The lengths of two shorted stubs, in wavelengths, at which a load reflects no power."""
    load, spacing = 0.55 - 0.7j, np.tan(2 * np.pi * 0.11)

    def along_the_line(admittance: Any) -> Any:
        return (admittance + 1j * spacing) / (1 + 1j * admittance * spacing)

    def function(points: Floats) -> Floats:
        first, second = -1j / np.tan(2 * np.pi * points.T)
        admittance = along_the_line(load + first) + second
        return np.asarray(np.abs((1 - admittance) / (1 + admittance)) ** 2)

    matches = []
    for side in (1, -1):
        # The first stub must bring the conductance at the second to 1.
        root = np.sqrt((1 + spacing**2) * load.real - (load.real * spacing) ** 2)
        first = (1 + side * root) / spacing - load.imag
        second = -along_the_line(load + 1j * first).imag
        shortest = (np.arctan(-1 / np.array([first, second])) / (2 * np.pi)) % 0.5
        matches += [shortest + halves for halves in product((0, 0.5), repeat=2)]
    return Problem("stub-tuner", function, cube(0.02, 0.98, 2), rows(matches), 1500, (1e-5,))


def inverter() -> Problem:
    """When three bridges switch, in degrees, to give a voltage with no 5th or 7th harmonic."""
    orders = np.array([1, 5, 7])

    def function(points: Floats) -> Floats:
        amplitudes = np.cos(np.radians(points[:, None]) * orders[:, None]).sum(axis=2) / orders
        return np.sqrt(squares(amplitudes - [1.7, 0, 0]))

    patterns = [
        (16.47210677, 48.109143177, 85.794821205),
        (37.178791865, 53.944506844, 71.658635862),
    ]
    angles = rows([order for pattern in patterns for order in permutations(pattern)])
    return Problem("inverter", function, cube(0, 90, 3), angles, 3000, (1e-3,))


def storeys() -> Problem:
    """The log stiffnesses of a building's four storeys, from its four natural frequencies."""
    sways = (np.eye(4) - np.eye(4, k=-1)) / np.sqrt([1.3, 1.0, 1.1, 0.6])

    def function(points: Floats) -> Floats:
        frequencies = np.sqrt(np.linalg.eigvalsh(sways.T @ (10 ** points[:, :, None] * sways)))
        return squares(np.log(frequencies / [0.3, 1.1, 2.2, 3.9]))

    fits = rows(
        [
            (-0.418617448, 0.802393266, 0.628077481, -0.174363556),
            (-0.41643815, 0.682223531, 0.754751767, -0.183047405),
            (-0.406983904, 0.906030472, 0.114508942, 0.223934233),
            (-0.379489918, 0.322616065, 0.138408383, 0.755955213),
            (-0.344190863, 0.008999339, 0.439043469, 0.733637798),
            (-0.339046597, -0.043146772, 0.84084522, 0.378837893),
            (0.090521613, -0.497041472, 0.846458697, 0.397550905),
            (0.091641757, -0.489521538, 0.512137948, 0.723231577),
            (0.440124978, 0.90221412, -0.773734497, 0.268885142),
            (0.775321584, -0.513516018, -0.189130482, 0.764814659),
            (0.779910571, -0.579499227, 0.889739661, -0.252661262),
            (1.269916652, 0.03065655, -0.731232469, 0.26814901),
            (1.289408612, -0.530232965, -0.169518313, 0.24783241),
            (1.290112657, -0.578686772, 0.360609017, -0.234545159),
        ]
    )
    return Problem("storeys", function, cube(-1.2, 1.5, 4), fits, 4000, (1e-6,))


def survey() -> Problem:
    """Place four stations, each from its distances to the two before it: either side will do."""
    known = np.array([-0.5, 0.5 + 0j])
    to_last, to_last_but_one = np.array([0.9, 1.2, 0.8, 1.1]), np.array([1.1, 1.0, 1.3, 0.9])

    def function(points: Floats) -> Floats:
        chain = np.hstack([np.tile(known, (len(points), 1)), points[:, ::2] + 1j * points[:, 1::2]])
        errors = np.abs(chain[:, 2:] - chain[:, 1:-1]) - to_last
        return squares(errors) + squares(np.abs(chain[:, 2:] - chain[:, :-2]) - to_last_but_one)

    maps = []
    for sides in product((1, -1), repeat=4):
        chain = list(known)
        for side, near, far in zip(sides, to_last, to_last_but_one, strict=True):
            base = chain[-1] - chain[-2]
            angle = np.arccos((abs(base) ** 2 + far**2 - near**2) / (2 * abs(base) * far))
            chain.append(chain[-2] + far * base / abs(base) * np.exp(1j * side * angle))
        maps.append(np.array(chain[2:]).view(float))
    return Problem("survey", function, cube(-2.7, 2.9, 8), rows(maps), 8000, (1e-5,))


def suite() -> Suite:
    problems = [
        reactors(),
        stub_tuner(),
        platform(),
        inverter(),
        storeys(),
        taps(),
        robot(),
        survey(),
    ]
    return Suite("problems like users' own, never to be tuned on", problems)
