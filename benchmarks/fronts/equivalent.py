"""Problems in which several sets of designs give the same front. Sets that touch count as one."""

from itertools import product

import numpy as np

from benchmarks.fronts.problem import TradeOff
from benchmarks.fronts.standard import Rows, sphere
from benchmarks.problem import Floats

ALONG = np.linspace(0, 1, 400)
TURN = np.array([[1, -1], [1, 1]]) / 2**0.5


def omni_test(x: Floats) -> Rows:
    """Deb and Tiwari, 2005."""
    return [np.sin(np.pi * x).sum(axis=0), np.cos(np.pi * x).sum(axis=0)]


def sym_part(x: Floats) -> Rows:
    """Nine tiles, turned by 45 degrees (Rudolph, Naujoks and Preuss, 2007)."""
    x = TURN @ x
    along, across = x - 10 * np.clip(np.rint(x / 10), -1, 1)
    return [(along + 1) ** 2 + across**2, (along - 1) ** 2 + across**2]


def mmf4(x: Floats) -> Rows:
    """Two sets, each like an M (Yue, Qu and Liang, 2018)."""
    off = x[1] - (x[1] >= 1) - np.sin(np.pi * np.abs(x[0]))
    return [np.abs(x[0]), 1 - x[0] ** 2 + 2 * off**2]


def mmf5(x: Floats) -> Rows:
    """Two sets, each of six waves, from the same paper."""
    first = np.abs(x[0] - 2)
    off = x[1] - 2 * (x[1] > 1) - np.sin(6 * np.pi * first + np.pi)
    return [first, 1 - np.sqrt(first) + 2 * off**2]


def mmf14(x: Floats) -> Rows:
    """Three goals and two sheets, from the CEC 2019 suite."""
    return sphere(x[:2], 3 - np.sin(2 * np.pi * x[2]) ** 2)


def _omni(size: int) -> TradeOff:
    sets = [np.add(corner, ALONG[:, None] / 2) for corner in product((1, 3, 5), repeat=size)]
    box = [0] * size, [6] * size
    return TradeOff(f"omni-test-{size}", omni_test, *box, (-size, -size), (0, 0), sets=sets)


def _curve(x: Floats, y: Floats | float) -> Floats:
    return np.column_stack(np.broadcast_arrays(x, y))


_X = np.linspace(-1, 1, 4000)
_TILES = [_curve(x + 2 * ALONG - 1, y) @ TURN for x, y in product((-10, 0, 10), repeat=2)]
_MS = [_curve(_X, y + np.sin(np.pi * np.abs(_X))) for y in (0, 1)]
_WAVES = [_curve(_X + 2, y - np.sin(6 * np.pi * np.abs(_X))) for y in (0, 2)]
_SHEETS = [np.array(list(product(ALONG[::7], ALONG[::7], [z]))) for z in (0.25, 0.75)]

TUNED = [
    _omni(2),
    _omni(3),
    TradeOff("sym-part", sym_part, (-18, -18), (18, 18), (0, 0), (4, 4), loose=(0, 1), sets=_TILES),
    TradeOff("mmf4", mmf4, (-1, 0), (1, 2), (0, 0), (1, 1), sets=_MS),
]
HELD_OUT = [
    TradeOff("mmf5", mmf5, (1, -1), (3, 3), (0, 0), (1, 1), sets=_WAVES),
    TradeOff("mmf14", mmf14, [0] * 3, [1] * 3, (0, 0, 0), (2, 2, 2), sets=_SHEETS),
]
