"""The residuals of a fit: their packed form, their number, and the value that they compose."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from msgspec.structs import replace

from manypeaks_algorithms.interface import Floats
from manypeaks_algorithms.models import losses
from manypeaks_proto.errors import InvalidInput
from manypeaks_server import limits
from manypeaks_server.session.records import Outcome, Trial


def pack(residuals: Sequence[float] | Floats) -> bytes:
    return np.asarray(np.add(residuals, 0.0), "<f8").tobytes()  # so that -0 and 0 are one result


def unpack(packed: bytes | None) -> Floats:
    return np.frombuffer(packed or b"", "<f8")


def count(result: Trial | Outcome) -> int:
    return len(result.residuals or b"") // 8


def composed(outcome: Outcome, loss: str | None, where: str) -> Outcome:
    """Give a result the value of its residuals, or make it a failure. `loss` is None if no fit."""
    if loss is None:
        raise InvalidInput(
            f'{where} has residuals, but the goal of this session is not "fit"; give a value'
        )
    if not outcome.residuals:
        if outcome.failure or not math.isfinite(outcome.value or 0.0):
            return outcome
        raise InvalidInput(f"{where}: this session is a fit; give residuals, or a failure message")
    if outcome.value is not None:
        raise InvalidInput(f"{where} has residuals and a value; leave out the value in a fit")
    limits.check(count(outcome), limits.RESIDUALS, f"residuals of {where}")
    numbers = unpack(outcome.residuals)
    if len(bad := np.flatnonzero(~np.isfinite(numbers))):
        return replace(outcome, failure=f"residual {bad[0] + 1} was {numbers[bad[0]]}")
    return replace(outcome, value=_value(np.abs(numbers), loss))


def check_counts(told: Iterable[Outcome], expected: int, noun: str = "trial") -> None:
    """Refuse checked results that differ in their number of residuals. 0 expects no number."""
    for outcome in told:
        if outcome.residuals and count(outcome) != (expected := expected or count(outcome)):
            raise InvalidInput(
                f"{noun} {outcome.id} has {count(outcome):,} residuals, and the others in this "
                f"session have {expected:,}. Give as many each time, in the same order. If the "
                "simulator stopped early, report a failure."
            )


def summaries(trials: Sequence[Trial], loss: str) -> Floats:
    """What the search keeps of each trial's residuals. A failed trial's row is all zeros."""
    rows = np.zeros((len(trials), min(max(map(count, trials)), losses.MOST)))
    for row, trial in zip(rows, trials, strict=True):
        if trial.residuals:
            row[:] = losses.summary(loss, unpack(trial.residuals))
    return rows


def _value(sizes: Floats, loss: str) -> float:
    if loss == "max":
        return float(sizes.max())
    try:
        with np.errstate(over="ignore"):  # an exact sum is the same on every machine
            return math.fsum((sizes * sizes if loss == "squares" else sizes).tolist())
    except OverflowError:
        return math.inf
