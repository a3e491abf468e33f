"""The fits that `auto` was tuned on."""

import numpy as np

from benchmarks.fits.problem import Fit, measured
from benchmarks.problem import Floats


def film() -> Fit:
    """A film's thickness and index from its reflectance on silicon, at two angles."""
    sines = np.sin(np.radians([[20.0], [60.0]]))

    def reflectance(x: Floats) -> Floats:
        thickness, index = x
        air, layer, base = np.sqrt(np.square([1, index, 3.9])[:, None] - sines[:, 0] ** 2)
        top, bottom = (air - layer) / (air + layer), (layer - base) / (layer + base)
        turn = np.exp(4j * np.pi * thickness * layer / 633)
        return np.asarray(np.abs((top + bottom * turn) / (1 + top * bottom * turn)) ** 2)

    target = reflectance(np.array([260.0, 1.6]))
    return Fit("film", lambda x: reflectance(x) - target, [(20, 450), (1.3, 2.2)], 2)


def dose() -> Fit:
    """A drug's level after one dose. Its two rates can change places."""
    hours = np.array([0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 24])

    def level(x: Floats) -> Floats:
        uptake, removal, volume = 10**x
        gap = uptake - removal or 1e-9
        return np.asarray(
            -100 * uptake / volume * np.exp(-removal * hours) * np.expm1(-gap * hours) / gap
        )

    data = measured("dose", level(np.log10([1.1, 0.17, 20])), 0.08)
    return Fit("dose", lambda x: level(x) - data, [(-1.5, 0.7), (-1.5, 0.7), (0, 2)], 2)


def low_pass() -> Fit:
    """The example's filter: four resistors for a Butterworth response, in decibels."""
    hertz = np.geomspace(100, 10_000, 21)
    s, wanted = 2j * np.pi * hertz, -10 * np.log10(1 + (hertz / 1000) ** 8)

    def misses(log_ohms: Floats) -> Floats:
        a, b = (10**log_ohms).reshape(2, 2, 1).transpose(1, 0, 2)
        stages = 1 + s * 10e-9 * (a + b) + s * s * 1e-15 * a * b
        return np.asarray(-20 * np.log10(np.abs(stages.prod(axis=0))) - wanted)

    return Fit("low-pass", misses, [(np.log10(300), 5)] * 4, 8)


def ringing() -> Fit:
    """A damped oscillation. Its frequency has many poorer fits."""
    times = np.linspace(0, 4, 120)

    def signal(x: Floats) -> Floats:
        height, damping, frequency, phase = x
        return np.asarray(height * np.exp(-damping * times) * np.sin(frequency * times + phase))

    data = measured("ringing", signal(np.array([1.4, 0.6, 7.3, 0.9])), 0.05)
    return Fit("ringing", lambda x: signal(x) - data, [(0.2, 3), (0.1, 2), (2, 15), (-2, 3)], 1)


def springs() -> Fit:
    """Four springs in a chain of masses, from its four natural frequencies."""
    roots = np.sqrt([1.0, 1.5, 0.8, 1.2])

    def frequencies(x: Floats) -> Floats:
        matrix = np.diag(x + np.append(x[1:], 0)) - np.diag(x[1:], 1) - np.diag(x[1:], -1)
        return np.sqrt(np.linalg.eigvalsh(matrix / np.outer(roots, roots)))

    target = frequencies(np.array([5.0, 2.0, 6.0, 3.0]))
    return Fit("springs", lambda x: frequencies(x) / target - 1, [(0.5, 14)] * 4, 4)


def grid() -> Fit:
    """The voltages and angles at which a small power grid balances."""
    lines = np.array([[0, 4, 3], [4, 0, 2], [3, 2, 0]]) * (0.2 - 1j)
    admittance = np.diag(lines.sum(axis=1)) - lines

    def mismatch(x: Floats) -> Floats:
        volts = np.append(1, x[:2] * np.exp(1j * x[2:]))
        power = (volts * np.conj(admittance @ volts))[1:] + np.array([0.7 + 0.25j, 0.5 + 0.2j])
        return np.concatenate([power.real, power.imag])

    return Fit("grid", mismatch, [(0.03, 1.2)] * 2 + [(-1.8, 0.5)] * 2, 4)


def peaks() -> Fit:
    """Two peaks that overlap in a noisy spectrum."""
    at = np.linspace(0, 10, 200)

    def spectrum(x: Floats) -> Floats:
        height, centre, width = x.reshape(2, 3).T[..., None]
        return np.asarray((height / (1 + ((at - centre) / width) ** 2)).sum(axis=0))

    data = measured("peaks", spectrum(np.array([2.0, 3.8, 0.7, 1.2, 6.1, 1.1])), 0.04)
    return Fit("peaks", lambda x: spectrum(x) - data, [(0.3, 3), (2, 8), (0.3, 2)] * 2, 2)


def arm() -> Fit:
    """The joint angles that bring a six-joint arm to one pose."""
    links = [
        (0, 0.67, 90),
        (0.43, 0, 0),
        (0.02, 0.15, -90),
        (0, 0.43, 90),
        (0, 0, -90),
        (0, 0.1, 0),
    ]
    fixed = [
        np.array([[1, 0, 0, a], [0, c, -s, 0], [0, s, c, d], [0, 0, 0, 1]])
        for a, d, twist in links
        for c, s in [(np.cos(np.radians(twist)), np.sin(np.radians(twist)))]
    ]

    def pose(angles: Floats) -> Floats:
        frame = np.eye(4)
        for c, s, link in zip(np.cos(angles), np.sin(angles), fixed, strict=True):
            frame = frame @ [[c, -s, 0, 0], [s, c, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]] @ link
        return (frame[:3] * [0.3, 0.3, 0.3, 1]).ravel()

    target = pose(np.array([-0.9, 0.5, -0.6, 1.1, 0.9, -1.2]))
    return Fit("arm", lambda x: pose(x) - target, [(-np.pi, np.pi)] * 6, 8)


def beacons() -> Fit:
    """Four receivers from noisy ranges to three masts in a line. Two pairs can be mirrored."""
    masts = np.array([-4.0, 0.5, 5.0])

    def ranges(x: Floats) -> Floats:
        places = x[::2] + 1j * x[1::2]
        return np.abs(np.append(places[:, None] - masts, places[::2] - places[1::2]))

    data = measured("beacons", ranges(np.array([-2, 3, 1, 2, 3, -2.5, -1, -3.5])), 0.05)
    return Fit("beacons", lambda x: ranges(x) - data, [(-5, 5)] * 8, 4)


def wall() -> Fit:
    """The conductivities of twenty layers, from noisy temperatures under three loads."""
    loads = np.array([np.ones(20), np.eye(20)[5] * 20, np.eye(20)[14] * 20]).T

    def temperatures(log_k: Floats) -> Floats:
        k = 10**log_k
        matrix = np.diag(k + np.append(k[1:], 0) + 0.05) - np.diag(k[1:], 1) - np.diag(k[1:], -1)
        return np.log(np.linalg.solve(matrix, loads)).ravel()

    data = measured("wall", temperatures(0.4 * np.sin(np.arange(20) * 0.9)), 0.005)
    return Fit("wall", lambda x: temperatures(x) - data, [(-1, 1)] * 20, 1)


FITS = [film, dose, low_pass, ringing, springs, grid, peaks, arm, beacons, wall]
