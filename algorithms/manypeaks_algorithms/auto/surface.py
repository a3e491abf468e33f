"""Keeps a local search within the rules: on the surface of equalities, and out of corners."""

from manypeaks_algorithms.auto.region import Region
from manypeaks_algorithms.interface import Floats, Problem
from manypeaks_algorithms.models.frame import Frame, lengths
from manypeaks_algorithms.models.surface import across, is_this_side, laid_on

LOST = 1e-3
"""A move is lost if the rules cut it to this share."""


def around(centre: Floats, targets: Floats, problem: Problem) -> Floats:
    """Snap a layout. A point that a corner sends back to the centre goes the other way."""
    points = problem.snap(targets)
    if problem.rules:
        moves = problem.seams.offsets(targets, centre)
        lost = lengths(problem.seams.offsets(points, centre)) < LOST * lengths(moves)
        points[lost] = problem.snap(centre - 0.4 * moves[lost])
    return points


def follow(region: Region, problem: Problem) -> bool:
    """Move the frame to the region's best point, if there is a surface."""
    if not (problem.rules and problem.rules.has_equalities):
        return False
    best = region.points[region.merits(region.outputs).argmin()]
    normals = problem.normals(best)
    region.frame = laid_on(region.frame, normals, problem.levels == 0)
    barred = across(normals, problem.ordered)
    near = is_this_side(problem.seams.offsets(region.points, best), barred)
    region.points, region.outputs = region.points[near], region.outputs[near]
    return True


def frame_at(frame: Frame, point: Floats, problem: Problem) -> Frame:
    if not (problem.rules and problem.rules.has_equalities):
        return frame
    return laid_on(frame, problem.normals(problem.seams.clip(point)), problem.levels == 0)


def carried(mean: Floats, frame: Frame, problem: Problem) -> tuple[Floats, Frame]:
    """Bring a strategy's mean back to the surface after a step along the tangent plane."""
    if not (problem.rules and problem.rules.has_equalities):
        return mean, frame
    moved = problem.seams.offsets(problem.snap(mean), mean)
    mean = mean + moved * (problem.levels == 0)
    turned = frame_at(frame, mean, problem)
    return mean, turned if turned.size == frame.size else frame
