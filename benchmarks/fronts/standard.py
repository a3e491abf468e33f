"""Well-known problems with one front, from their published formulas.

The ZDT and DTLZ7 problems have their best designs on a bound, where a clipped step lands for free.
Here those variables enter by their square or their size, so that the designs lie inside.
"""

import numpy as np

from benchmarks.fronts.problem import TradeOff
from benchmarks.problem import Floats

Rows = list[Floats]


def zdt1(x: Floats) -> Rows:
    """Convex (Zitzler, Deb and Thiele, 2000)."""
    g = 1 + 9 * (x[1:] ** 2).mean(axis=0)
    return [x[0], g - np.sqrt(x[0] * g)]


def zdt2(x: Floats) -> Rows:
    """Concave, and here with a kink along the best designs."""
    g = 1 + 9 * np.abs(x[1:]).mean(axis=0)
    return [x[0], g - x[0] ** 2 / g]


def zdt3(x: Floats) -> Rows:
    """In five pieces."""
    f1, f2 = zdt1(x)
    return [f1, f2 - f1 * np.sin(10 * np.pi * f1)]


def kursawe(x: Floats) -> Rows:
    """In pieces, with cusps and ripples."""
    first = -10 * np.exp(-0.2 * np.hypot(x[:-1], x[1:])).sum(axis=0)
    return [first, (np.abs(x) ** 0.8 + 5 * np.sin(x**3)).sum(axis=0)]


def sphere(angles: Floats, radius: Floats) -> Rows:
    goals = []
    for angle in angles * np.pi / 2:
        goals.append(radius * np.sin(angle))
        radius = radius * np.cos(angle)
    return [radius, *goals[::-1]]


def dtlz2(x: Floats) -> Rows:
    """Three goals on a sphere (Deb, Thiele, Laumanns and Zitzler, 2002)."""
    return sphere(x[:2], 1 + ((x[2:] - 0.5) ** 2).sum(axis=0))


def dtlz7(x: Floats) -> Rows:
    """Three goals, in four pieces."""
    g = 1 + 9 * (x[2:] ** 2).mean(axis=0)
    return [x[0], x[1], 3 * (1 + g) - (x[:2] * (1 + np.sin(3 * np.pi * x[:2]))).sum(axis=0)]


def tanaka(x: Floats) -> Rows:
    """The front is a wavy constraint."""
    wave = 1 + 0.1 * np.cos(16 * np.arctan2(x[0], x[1])) - (x**2).sum(axis=0)
    return [x[0], x[1], wave, ((x - 0.5) ** 2).sum(axis=0) - 0.5]


def osyczka(x: Floats) -> Rows:
    """Five stretches, each with other constraints active (Osyczka and Kundu, 1995)."""
    a, b, c, d, e, f = x
    gain = 25 * (a - 2) ** 2 + (b - 2) ** 2 + (c - 1) ** 2 + (d - 4) ** 2 + (e - 1) ** 2
    straight = [2 - a - b, a + b - 6, b - a - 2, a - 3 * b - 2]
    return [-gain, (x**2).sum(axis=0), *straight, (c - 3) ** 2 + d - 4, 4 - (e - 3) ** 2 - f]


def welded_beam(x: Floats) -> Rows:
    """Cost against deflection, with limits on shear, stress and buckling (Deb and Sundar, 2006)."""
    weld, length, height, width = x
    arm = np.hypot(length, weld + height) / 2
    inertia = 2**0.5 * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct, twist = 6000 / (2**0.5 * weld * length), 6000 * (14 + length / 2) * arm / inertia
    shear = np.sqrt(direct**2 + twist**2 + direct * twist * length / arm)
    buckling = 64746.022 * (1 - 0.0282346 * height) * height * width**3
    cost = 1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length)
    limits = [shear - 13600, 504000 / (width * height**2) - 30000, weld - width, 6000 - buckling]
    return [cost, 2.1952 / (width * height**3), *limits]


def fonseca(x: Floats) -> Rows:
    """Concave, and level almost everywhere (Fonseca and Fleming, 1995)."""
    return [1 - np.exp(-((x - side / len(x) ** 0.5) ** 2).sum(axis=0)) for side in (1, -1)]


def truss(x: Floats) -> Rows:
    """The volume of two bars against their greater stress. No bar is thinner than 1 mm²."""
    long, short = np.hypot(4, x[2]), np.hypot(1, x[2])
    stress = np.maximum(20 * long / x[0], 80 * short / x[1]) / x[2]
    return [x[0] * long + x[1] * short, stress, stress - 1e5]


def car_side(x: Floats) -> Rows:
    """A car under side impact: three goals and ten limits (Jain and Deb, 2014), from pymoo."""
    from pymoo.problems.multi.carside import Carside

    out: dict[str, Floats] = {}
    Carside()._evaluate(x.T, out)
    return [*out["F"].T, *out["G"].T]


def _centred(first: int, size: int) -> dict[str, object]:
    """The first variables go from 0 to 1, and the rest are loose around 0."""
    lows, highs = [0] * first + [-0.7] * (size - first), [1] * first + [0.7] * (size - first)
    return {"lows": lows, "highs": highs, "loose": range(first, size)}


TUNED = [
    TradeOff("zdt1", zdt1, best=(0, 0), worst=(1, 1), **_centred(1, 10)),
    TradeOff("zdt2", zdt2, best=(0, 0), worst=(1, 1), **_centred(1, 5)),
    TradeOff("zdt3", zdt3, best=(0, -0.773), worst=(0.852, 1), **_centred(1, 6)),
    TradeOff("kursawe", kursawe, [-4] * 3, [4] * 3, (-20, -11.63), (-14.44, 0), loose=range(3)),
    TradeOff("dtlz2", dtlz2, [0] * 7, [1] * 7, (0, 0, 0), (1, 1, 1), loose=range(2, 7)),
    TradeOff("tanaka", tanaka, (0, 0), (np.pi, np.pi), (0.042, 0.042), (1.038, 1.038), 2),
    TradeOff(
        "osyczka", osyczka, (0, 0, 1, 0, 1, 0), (10, 10, 5, 6, 5, 10), (-274, 4), (-42, 76), 6
    ),
    TradeOff(
        "welded-beam",
        welded_beam,
        (0.125, 0.1, 0.1, 0.125),
        (5, 10, 10, 5),
        (2.38, 0.000439),
        (36.4, 0.0158),
        4,
    ),
]
HELD_OUT = [
    TradeOff("fonseca", fonseca, [-2] * 4, [2] * 4, (0, 0), (0.982, 0.982), loose=range(4)),
    TradeOff("dtlz7", dtlz7, best=(0, 0, 2.614), worst=(0.859, 0.859, 6), **_centred(2, 6)),
    TradeOff("truss", truss, (1e-6, 1e-6, 1), (0.01, 0.01, 3), (0.004, 8433), (0.0514, 1e5), 1),
    TradeOff(
        "car-side",
        car_side,
        (0.5, 0.45, 0.5, 0.5, 0.875, 0.4, 0.4),
        (1.5, 1.35, 1.5, 1.5, 2.625, 1.2, 1.2),
        (23.6, 3.585, 10.61),
        (42.8, 4.0, 12.5),
        10,
    ),
]
