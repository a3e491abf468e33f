"""What is stored about a session. These shapes are the storage format: add to them with defaults,
and change nothing else without a migration."""

from typing import Any, Literal

from msgspec import Struct

Value = float | int | str | bool
State = Literal["pending", "done", "failed"]


class Trial(Struct, omit_defaults=True, gc=False):
    id: int
    point: bytes
    """Its place on the unit cube, as little-endian doubles. Equal params have equal points."""
    params: list[Value]
    state: State = "pending"
    value: float | None = None
    outputs: dict[str, float] | None = None
    failure: str = ""
    attempt: int = 0
    """How often it was handed out."""
    told_attempt: int = 0
    """The attempt that gave the result, if the worker said so."""
    strikes: int = 0
    """How many attempts ended without a result."""
    abandoned: bool = False
    """It failed for want of a result, so a late one still counts."""
    lease: float | None = None
    """The holder's lease in seconds, 0 for ever; None while no one holds it."""
    worker: str = ""
    imported: bool = False
    residuals: bytes | None = None
    """In a fit, as little-endian doubles."""


class Outcome(Struct, omit_defaults=True, gc=False):
    """A result as told. Once checked, it has a finite value, the goals' outputs, or a failure."""

    id: int
    value: float | None = None
    failure: str = ""
    outputs: dict[str, float] | None = None
    attempt: int = 0
    residuals: bytes | None = None
    """As in a trial. The journal leaves them out, since the trial has them."""


class Counts(Struct):
    done: int = 0
    failed: int = 0
    imported: int = 0
    distinct: int = 0
    """Different points among the trials; not kept up in a noisy session."""
    residuals: int = 0
    """How many each result of a fit has; 0 until the first has come."""


class Status(Struct):
    done: int
    failed: int
    pending: int
    imported: int
    budget: int | None
    reason: str
    """Why it is finished; empty until then."""


class Settings(Struct):
    """All that a session needs besides its trials."""

    definition: str
    """The Definition message as JSON."""
    stop_at: float | None = None
    """When the time limit is up, in seconds since 1970."""
    out_of_time: bool = False
    uid: str = "0"
    """Drawn when the session is created. Those that were stored without one share the default."""
    short_decimals: bool = False
    """Those that were stored without it keep their grid, on which their points lie."""


class Milestone(Struct, omit_defaults=True):
    results: int
    best: float | None
    optima: int
    converged: int
    designs: int = 0
    families: int = 0
    bests: dict[str, float] = {}


class Snapshot(Struct):
    search_version: str
    sampler: Any
    counts: Counts
    pending: list[Trial]
    waiting: list[int]
    goal_met: str


class Asked(Struct, tag="asked"):
    count: int
    lease: float
    worker: str
    request_id: str
    ids: list[int]
    attempts: list[int]
    checksum: int
    """Of the points handed out, so that a replay that goes another way is noticed."""


class Told(Struct, tag="told"):
    outcomes: list[Outcome]


class Released(Struct, tag="released"):
    """Trials were handed back. With a failure, such as an expired lease, it is a strike."""

    ids: list[int]
    failure: str


class Amended(Struct, tag="amended"):
    """A rare change: to the settings, to finished trials, or of the algorithm's whole state.

    It is committed together with a snapshot, so it is never replayed. That is also why a replay
    can trust the stored results of the finished trials that it looks up.
    """

    what: str


Event = Asked | Told | Released | Amended
