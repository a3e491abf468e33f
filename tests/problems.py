"""Small problems that several tests use."""

PLANE = {"x": (-5, 5), "y": (-5, 5)}

HIMMELBLAU_MINIMA = [
    (3.0, 2.0),
    (-2.805118, 3.131312),
    (-3.779310, -3.283186),
    (3.584428, -1.848126),
]


def himmelblau(x, y):
    return (x * x + y - 11) ** 2 + (x + y * y - 7) ** 2


def finish(session, f=himmelblau):
    for trial in session:
        session.tell(trial.id, f(**trial.params))


def minima_found(optima, distance=0.01):
    """How many of Himmelblau's minima have one of these optima near them."""
    points = [tuple(optimum.params.values()) for optimum in optima]
    return sum(
        any(abs(x - a) < distance and abs(y - b) < distance for x, y in points)
        for a, b in HIMMELBLAU_MINIMA
    )
