"""The trials that one handle on a session was handed, so that an id is enough to name one."""

import threading
from collections.abc import Iterable

from manypeaks.results import Trial
from manypeaks.transport.renewer import Renewer
from manypeaks_proto import manypeaks_pb2 as pb

_Hold = tuple[int, str]
"""A trial's attempt and ticket."""


class Holdings:
    """The user never has two trials of one id at a time, or `tell(id, value)` could mix them up.

    The server does hand out a second one after it was restored from a backup. That one is kept
    back until the first is settled, and then goes back to the server.
    """

    def __init__(self, session: str, renewer: Renewer) -> None:
        self._session, self._renewer = session, renewer
        self._lock = threading.Lock()
        self._held: dict[int, _Hold] = {}
        self._kept_back: dict[int, _Hold] = {}
        self._untold: dict[int, str] = {}
        """Tickets of trials that were released or refused. A result may yet come for them."""

    def __contains__(self, id: int) -> bool:
        return id in self._held

    def ids(self) -> list[int]:
        return list(self._held)

    def hold(self, id: int) -> _Hold:
        """What to send with a result or a release. The server reads 0 and "" as not known."""
        return self._held.get(id) or (0, self._untold.get(id, ""))

    def take(self, trials: list[Trial], lease: float) -> list[Trial]:
        """Hold trials that were just handed out. Return those that the user may have."""
        usable = []
        with self._lock:
            for trial in trials:
                hold = trial.attempt, trial.ticket
                if self._held.get(trial.id, hold)[1] == trial.ticket:
                    self._held[trial.id] = hold
                    self._untold.pop(trial.id, None)
                    usable.append(trial)
                else:
                    self._kept_back[trial.id] = hold
            if trials and lease:
                self._renewer.hold(self._session, [(t.id, t.ticket) for t in trials], lease)
        return usable

    def settle(self, ids: Iterable[int], *, told: bool) -> list[pb.Hold]:
        """Stop holding trials. Return what was kept back for them, which the caller releases."""
        ended, freed = [], []
        with self._lock:
            for id in ids:
                if held := self._held.pop(id, None):
                    ended.append((id, held[1]))
                    if not told:
                        self._untold[id] = held[1]
                if kept := self._kept_back.pop(id, None):
                    ended.append((id, kept[1]))
                    freed.append(pb.Hold(id=id, attempt=kept[0], ticket=kept[1]))
            self._renewer.drop(self._session, ended)
        return freed
