"""The fits that are kept out of tuning. Run them for final figures only."""

import numpy as np

from benchmarks.fits.problem import Fit, measured
from benchmarks.problem import Floats


def reactors() -> Fit:
    """The steady conversions of two stirred reactors in series, with a recycle."""

    def balances(x: Floats) -> Floats:
        rates = 0.04 * (1 - x) * np.exp(x * 8 / (1 + x * 8 / 40))
        return np.asarray(rates - [1, 1.1] * x + [0.1, 0.15] * x[::-1])

    return Fit("reactors", balances, [(0, 1)] * 2, 5)


def platform() -> Fit:
    """The poses of a flat platform on three legs of known lengths."""
    feet, corners = np.array([0, 15.9, 10j]), np.array([0, 17, 13.2 + 16.1j])

    def misses(x: Floats) -> Floats:
        legs = x[0] + 1j * x[1] + corners * np.exp(1j * x[2]) - feet
        return np.asarray(np.abs(legs) - [15, 15.4, 12])

    return Fit("platform", misses, [(-20, 20), (-20, 20), (-np.pi, np.pi)], 6)


def impedance() -> Fit:
    """A cell's resistance and two arcs, from a noisy impedance spectrum."""
    s = 1j * np.geomspace(0.1, 1e4, 30)

    def spectrum(logs: Floats) -> Floats:
        series, first, first_time, second, second_time = 10**logs
        total = np.log(series + first / (1 + s * first_time) + second / (1 + s * second_time))
        return np.concatenate([total.real, total.imag])

    data = measured("impedance", spectrum(np.log10([2, 9, 0.004, 25, 0.3])), 0.01)
    return Fit("impedance", lambda x: spectrum(x) - data, [(-1, 1), *[(0, 2), (-4, 1)] * 2], 2)


def taps() -> Fit:
    """The five taps of a digital filter, from its gain alone. Its zeros can be reflected."""
    waves = np.exp(-1j * np.outer(np.linspace(0, np.pi, 24), np.arange(5)))
    gain = np.abs(waves @ [1, 0.5, 0.45, -0.1, 0.2])
    return Fit("taps", lambda x: np.abs(waves @ x) - gain, [(0, 1.3)] + [(-1.3, 1.3)] * 4, 4)


def relaxation() -> Fit:
    """Three moduli and their times, from a polymer's noisy relaxation."""
    times = np.geomspace(0.003, 100, 60)

    def modulus(logs: Floats) -> Floats:
        moduli, delays = (10**logs).reshape(3, 2).T
        return np.asarray(np.log(0.1 + np.exp(-times[:, None] / delays) @ moduli))

    data = measured("relaxation", modulus(np.log10([5, 0.03, 1.5, 0.7, 0.5, 15])), 0.01)
    return Fit("relaxation", lambda x: modulus(x) - data, [(-1, 1), (-2, 2)] * 3, 6)


def beam() -> Fit:
    """The stiffness of twelve parts of a beam, from noisy deflections and three frequencies."""
    bends = np.eye(12) - 2 * np.eye(12, k=-1) + np.eye(12, k=-2)

    def readings(stiffness: Floats) -> Floats:
        flexibility = np.linalg.inv(bends.T * stiffness @ bends)
        sags = np.concatenate([flexibility[:, -1], flexibility.sum(axis=1)])
        return np.append(np.log(sags), np.log(np.linalg.eigvalsh(flexibility)[-6:]) / 2)

    data = measured("beam", readings(1 + 0.4 * np.cos(np.arange(12) * 1.7)), 0.0005)
    return Fit("beam", lambda x: readings(x) - data, [(0.3, 2)] * 12, 1)


FITS = [reactors, platform, impedance, taps, relaxation, beam]
