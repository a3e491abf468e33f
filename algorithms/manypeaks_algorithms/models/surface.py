"""The surface that e equalities on the n variables leave, seen from one point of it.

All trials lie on it, so no model can know a slope across it, and none needs to. `normals` (e, n)
are the equalities' gradients at that point, of any length.
"""

import numpy as np

from manypeaks_algorithms.interface import Bools, Floats
from manypeaks_algorithms.models.frame import Frame, lengths

DEPENDENT = 1e-6
"""An equality that adds less than this to the others repeats them. Their slopes are no surer."""
BENT_AWAY = 0.4
"""The sine of the angle from the tangent plane, beyond which a point is round a bend."""


def across(normals: Floats, free: Bools) -> Floats:
    """Orthonormal rows (r, n): the moves of the free axes that leave the surface."""
    own = normals * free
    own = own[own.any(axis=1)]
    if not len(own):
        return own
    own /= np.abs(own).max(axis=1, keepdims=True)
    _, sizes, axes = np.linalg.svd(own, full_matrices=False)
    return np.asarray(axes[sizes > DEPENDENT] * own.any(axis=0))


def along(normals: Floats, free: Bools) -> Floats:
    """The same (d, n) for those that stay on it. An axis that no equality has is its own row."""
    barred, axes = across(normals, free), np.eye(len(free))
    if not (bound := barred.any(axis=0)).any():
        return np.asarray(axes[free])
    mixed = np.linalg.svd(barred[:, bound])[2][len(barred) :]
    return np.vstack([axes[free & ~bound], mixed @ axes[bound]])


def is_this_side(offsets: Floats, barred: Floats) -> Bools:
    """Mark the offsets (m, n) that the tangent plane shows truly: not the far side of a circle."""
    return np.asarray(lengths(offsets @ barred.T) <= BENT_AWAY * lengths(offsets) + 1e-13)


def laid_on(frame: Frame, normals: Floats, continuous: Bools) -> Frame:
    """Turn a frame into the tangent plane, keeping its shape if it had the plane's size."""
    free = (frame.widths() > 0) | (normals.any(axis=0) & continuous)
    axes = along(normals, free)
    if len(axes) == frame.size:
        local = frame.to_cube @ axes.T
        sign, volume = np.linalg.slogdet(local)
        if sign and volume > -1 - frame.size:
            local /= np.exp(volume / frame.size)
            return Frame(local @ axes, axes.T @ np.linalg.inv(local))
    return Frame(axes, axes.T.copy()) if len(axes) else frame
