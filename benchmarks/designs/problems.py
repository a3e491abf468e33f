"""The problems, written from their formulas.

Each function returns the cost, the constraints that are met at or below 0, and then any that must
equal 0. They are left on the scales that they were published on, as a user's would be.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import asin, exp, log, log10, pi, sqrt

Outputs = tuple[float, Sequence[float], Sequence[float]]

WITHIN = 1e-4
"""How near to 0 an equality must be, as in the CEC competitions."""


@dataclass(frozen=True)
class Design:
    name: str
    function: Callable[..., Outputs]
    box: Sequence[tuple[float, float]]
    best: float
    """The least cost that restarted SLSQP finds, with no limit on its runs."""


def spring(d: float, coil: float, turns: float) -> Outputs:
    shear = (4 * coil**2 - d * coil) / (12566 * (coil * d**3 - d**4)) + 1 / (5108 * d**2)
    sag, surge = coil**3 * turns / (71785 * d**4), 140.45 * d / (coil**2 * turns)
    return (turns + 2) * coil * d**2, [1 - sag, shear - 1, 1 - surge, (d + coil) / 1.5 - 1], []


def welded_beam(h: float, length: float, t: float, b: float) -> Outputs:
    load, span, young, rigidity = 6000, 14, 30e6, 12e6
    radius = sqrt(length**2 / 4 + (h + t) ** 2 / 4)
    inertia = 2 * sqrt(2) * h * length * (length**2 / 12 + (h + t) ** 2 / 4)
    direct, twist = load / (sqrt(2) * h * length), load * (span + length / 2) * radius / inertia
    shear = sqrt(direct**2 + direct * twist * length / radius + twist**2)
    buckling = 4.013 * young * t * b**3 / 6 / span**2
    buckling *= 1 - t / (2 * span) * sqrt(young / (4 * rigidity))
    bar = 0.04811 * t * b * (span + length)
    limits = [
        shear - 13600,
        6 * load * span / (b * t**2) - 30000,
        h - b,
        0.10471 * h**2 + bar - 5,
        0.125 - h,
        4 * load * span**3 / (young * t**3 * b) - 0.25,
        load - buckling,
    ]
    return 1.10471 * h**2 * length + bar, limits, []


def speed_reducer(
    b: float, m: float, z: float, l1: float, l2: float, d1: float, d2: float
) -> Outputs:
    weight = 0.7854 * b * m**2 * (3.3333 * z**2 + 14.9334 * z - 43.0934)
    weight += 7.4777 * (d1**3 + d2**3) - 1.508 * b * (d1**2 + d2**2)
    weight += 0.7854 * (l1 * d1**2 + l2 * d2**2)
    ratios = [
        27 / (b * m**2 * z),
        397.5 / (b * m**2 * z**2),
        1.93 * l1**3 / (m * z * d1**4),
        1.93 * l2**3 / (m * z * d2**4),
        sqrt((745 * l1 / (m * z)) ** 2 + 16.9e6) / (110 * d1**3),
        sqrt((745 * l2 / (m * z)) ** 2 + 157.5e6) / (85 * d2**3),
        m * z / 40,
        5 * m / b,
        b / (12 * m),
        (1.5 * d1 + 1.9) / l1,
        (1.1 * d2 + 1.9) / l2,
    ]
    return weight, [ratio - 1 for ratio in ratios], []


def pressure_vessel(shell: float, head: float, r: float, length: float) -> Outputs:
    cost = 0.6224 * shell * r * length + 1.7781 * head * r**2
    cost += shell**2 * (3.1661 * length + 19.84 * r)
    volume = pi * r**2 * (length + 4 * r / 3)
    return cost, [0.0193 * r - shell, 0.00954 * r - head, 1296000 - volume], []


def three_bars(a: float, b: float) -> Outputs:
    stiffness = sqrt(2) * a**2 + 2 * a * b
    stresses = [(sqrt(2) * a + b) / stiffness, b / stiffness, 1 / (a + sqrt(2) * b)]
    return 100 * (2 * sqrt(2) * a + b), [2 * stress - 2 for stress in stresses], []


def alkylation(a: float, b: float, c: float, d: float, e: float, f: float, g: float) -> Outputs:
    limits = [
        0.0059553571 * f**2 * a + 0.88392857 * c - 0.1175625 * f * a - a,
        1.1088 * a + 0.1303533 * a * f - 0.0066033 * a * f**2 - c,
        6.66173269 * f**2 + 172.39878 * e - 56.596669 * d - 191.20592 * f - 10000,
        1.08702 * f + 0.32175 * d - 0.03762 * f**2 - e + 56.85075,
        0.006198 * g * d * c + 2462.3121 * b - 25.125634 * b * d - c * d,
        161.18996 * c * d + 5000 * b * d - 489510 * b - c * d * g,
        0.33 * g - e + 44.333333,
        0.022556 * e - 0.007595 * g - 1,
        0.00061 * c - 0.0005 * a - 1,
        0.819672 * a - c + 0.819672,
        24500 * b - 250 * b * d - c * d,
        1020.4082 * d * b + 1.2244898 * c * d - 100000 * b,
        6.25 * a * f + 6.25 * a - 7.625 * c - 100000,
        1.22 * c - f * a - a + 1,
    ]
    return 1.715 * a + 0.035 * a * f + 4.0565 * c + 10 * b - 0.063 * c * e, limits, []


def heat_exchangers(*x: float) -> Outputs:
    a1, a2, a3, t1, t2, u1, u2, u3 = x
    limits = [
        0.0025 * (t1 + u1) - 1,
        0.0025 * (t2 + u2 - t1) - 1,
        0.01 * (u3 - t2) - 1,
        100 * a1 + 833.33252 * t1 - a1 * u1 - 83333.333,
        a2 * (t1 - u2) + 1250 * (t2 - t1),
        a3 * (t2 - u3) + 1250000 - 2500 * t2,
    ]
    return a1 + a2 + a3, limits, []


def himmelblau_process(a: float, b: float, c: float, d: float, e: float) -> Outputs:
    u = 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e
    v = 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c**2
    w = 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d
    cost = 5.3578547 * c**2 + 0.8356891 * a * e + 37.293239 * a - 40792.141
    return cost, [-u, u - 92, 90 - v, v - 110, 20 - w, w - 25], []


def cantilever(*sides: float) -> Outputs:
    sag = sum(load / side**3 for load, side in zip((61, 37, 19, 7, 1), sides, strict=True))
    return 0.0624 * sum(sides), [sag - 1], []


def reactors(a1: float, a2: float, b1: float, b2: float, v1: float, v2: float) -> Outputs:
    k1, k3 = 0.09755988, 0.0391908
    balances = [
        a1 + k1 * a1 * v1 - 1,
        a2 - a1 + 0.99 * k1 * a2 * v2,
        b1 + a1 + k3 * b1 * v1 - 1,
        b2 - b1 + a2 - a1 + 0.9 * k3 * b2 * v2,
    ]
    return -b2, [sqrt(v1) + sqrt(v2) - 4], balances


def alkylation_balances(*x: float) -> Outputs:
    olefin, recycle, acid, alkylate, makeup, strength, octane, ratio, dilution, f4 = x
    regressions = [
        (35.82 - 0.222 * f4, dilution, 0.9),
        (3 * octane - 133, f4, 0.99),
        (olefin * (1.12 + 0.13167 * ratio - 0.00667 * ratio**2), alkylate, 0.99),
        (57.425 + 1.098 * ratio - 0.038 * ratio**2 + 0.325 * strength, octane, 0.99),
    ]
    limits = [side for fit, y, share in regressions for side in (share * y - fit, fit - y / share)]
    balances = [
        1.22 * alkylate - olefin - makeup,
        98000 * acid / (alkylate * dilution + 1000 * acid) - strength,
        (recycle + makeup) / olefin - ratio,
    ]
    cost = 5.04 * olefin + 0.035 * recycle + 10 * acid + 3.36 * makeup
    return cost - 0.063 * alkylate * octane, limits, balances


def bulkhead(width: float, depth: float, length: float, t: float) -> Outputs:
    pitch = width + sqrt(abs(length**2 - depth**2))
    limits = [
        8.94 * pitch - t * depth * (0.4 * width + length / 6),
        2.2 * (8.94 * pitch) ** (4 / 3) - t * depth**2 * (0.2 * width + length / 12),
        0.0156 * width + 0.15 - t,
        0.0156 * length + 0.15 - t,
        1.05 - t,
        depth - length,
    ]
    return 5.885 * t * (width + length) / pitch, limits, []


def column(d: float, t: float) -> Outputs:
    buckling = 8 * 2500 * 250**2 / (pi**3 * 0.85e6 * d * t * (d**2 + t**2))
    return 9.82 * d * t + 2 * d, [2500 / (pi * d * t * 500) - 1, buckling - 1], []


def i_beam(h: float, b: float, web: float, flange: float) -> Outputs:
    inner = h - 2 * flange
    inertia = web * inner**3 / 12 + b * flange**3 / 6 + 2 * b * flange * ((h - flange) / 2) ** 2
    stress = 18e4 * h / (web * inner**3 + 2 * b * flange * (4 * flange**2 + 3 * h * inner))
    stress += 15e3 * b / (inner * web**3 + 2 * flange * b**3)
    return 5000 / inertia, [2 * b * flange + web * inner - 300, stress - 6], []


def compressor(length: float, ratio: float, d: float, x: float) -> Outputs:
    cost = 8.61e5 * sqrt(length / x) * ratio * d ** (-2 / 3) + 3.69e4 * d
    cost += (7.72e8 * ratio**0.219 - 765.43e6) / length
    return cost, [(x + 1) / ratio**2 - 1], []


def thrust_bearing(r: float, recess: float, viscosity: float, flow: float) -> Outputs:
    heating = 2 * (10 ** ((10.04 - log10(log10(8.122e6 * viscosity + 0.8))) / 3.55) - 560)
    friction = 9336 * flow * 0.0307 * 0.5 * heating
    film = (2 * pi * 750 / 60) ** 2 * 2 * pi * viscosity / friction * (r**4 - recess**4) / 4
    pressure = 6 * viscosity * flow / (pi * film**3) * log(r / recess)
    load = pi * pressure / 2 * (r**2 - recess**2) / log(r / recess)
    limits = [
        101000 - load,
        pressure - 1000,
        heating - 50,
        0.001 - film,
        recess - r,
        0.0307 / (386.4 * pressure) * (flow / (2 * pi * r * film)) ** 2 - 0.001,
        load / (pi * (r**2 - recess**2)) - 5000,
    ]
    return (flow * pressure / 0.7 + friction) / 12, limits, []


def step_pulley(*millimetres: float) -> Outputs:
    *diameters, width = (x / 1000 for x in millimetres)
    mass, belts, limits = 0.0, [], []
    for d, speed in zip(diameters, (750, 450, 250, 150), strict=True):
        ratio = speed / 350
        grip = exp(0.35 * (pi - 2 * asin((ratio - 1) * d / 6)))
        power = 1.75e6 * 0.008 * width * (1 - 1 / grip) * pi * d * speed / 60
        mass += 7200 * width * pi / 4 * d**2 * (1 + ratio**2)
        belts.append(pi * d / 2 * (1 + ratio) + (ratio - 1) ** 2 * d**2 / 12 + 6)
        limits += [2 - grip, 0.75 * 745.6998 - power]
    return mass, limits, [belts[0] - belt for belt in belts[1:]]


TUNED = [
    Design("spring", spring, [(0.05, 2), (0.25, 1.3), (2, 15)], 0.0126652),
    Design("welded-beam", welded_beam, [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)], 1.724852),
    Design(
        "speed-reducer",
        speed_reducer,
        [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
        2994.471,
    ),
    Design("pressure-vessel", pressure_vessel, [(0, 99)] * 2 + [(10, 200)] * 2, 5885.333),
    Design("three-bars", three_bars, [(0, 1)] * 2, 263.8958),
    Design(
        "alkylation",
        alkylation,
        [(1000, 2000), (0, 100), (2000, 4000), (0, 100), (0, 100), (0, 20), (0, 200)],
        -1868.021,
    ),
    Design(
        "heat-exchangers",
        heat_exchangers,
        [(100, 10000)] + [(1000, 10000)] * 2 + [(10, 1000)] * 5,
        7049.248,
    ),
    Design("process", himmelblau_process, [(78, 102), (33, 45)] + [(27, 45)] * 3, -30665.54),
    Design("cantilever", cantilever, [(0.01, 100)] * 5, 1.339956),
    Design("reactors", reactors, [(0, 1)] * 4 + [(1e-5, 16)] * 2, -0.3888),
    Design(
        "alkylation-balances",
        alkylation_balances,
        [
            *[(1e-5, high) for high in (2000, 16000, 120, 5000, 2000)],
            *[(85, 93), (90, 95), (3, 12), (1.2, 4), (145, 162)],
        ],
        -1768.807,
    ),
]

HELD_OUT = [
    Design("bulkhead", bulkhead, [(0, 100)] * 3 + [(0, 5)], 6.842958),
    Design("column", column, [(2, 14), (0.2, 0.8)], 26.5313),
    Design("i-beam", i_beam, [(10, 80), (10, 50), (0.9, 5), (0.9, 5)], 0.0130741),
    Design("compressor", compressor, [(20, 50), (1, 10), (20, 50), (0.1, 60)], 2964895),
    Design("thrust-bearing", thrust_bearing, [(1, 16)] * 2 + [(1e-6, 16e-6), (1, 16)], 1625.44),
    Design("step-pulley", step_pulley, [(0, 60)] * 2 + [(0, 90)] * 3, 16.09027),
]
