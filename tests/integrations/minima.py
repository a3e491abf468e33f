import math

from tests.problems import HIMMELBLAU_MINIMA as MINIMA


def found(points):
    """How many of the four minima are among the points."""
    points = [list(point) for point in points]
    return sum(any(math.dist(point, minimum) < 0.01 for point in points) for minimum in MINIMA)
