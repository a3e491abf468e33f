"""A client's handle on one session."""

import logging
import os
import socket
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any, NoReturn

from manypeaks.answers import Outlook
from manypeaks.results import Design, Margins, Niche, Optimum, Status, Trial
from manypeaks.tables import exporting, importing
from manypeaks.transport import batches, margin_messages, messages
from manypeaks.transport.channels import OWN_CLIENT, Channel
from manypeaks.transport.holdings import Holdings
from manypeaks.transport.renewer import Renewer
from manypeaks_proto import fields
from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.definitions import from_definition
from manypeaks_proto.errors import Error, InvalidInput, NotFound, TrialGone
from manypeaks_proto.values import as_list, as_mapping, as_number, as_text, as_whole, shown

log = logging.getLogger("manypeaks")

_WAIT_SECONDS = 20.0
_HAND_BACK_SECONDS = 2.0
_UNTOLD_SHOWN = 10
_EMBEDDED_LOOP = "loop in "


@dataclass
class _Loop:
    """One `for trial in session`."""

    current: int | None = None
    """The id of the trial that the loop's body has, until it is told."""
    next: list[Trial] | None = None
    """What came back with that tell."""
    untold: list[int] = field(default_factory=list)
    """The first trials that the body left without a result."""


class Session:
    """One optimization. Every method can be called from any thread.

    It stands for the very session that was joined. If another client deletes that and creates one
    of the same name, asking and telling raise `NotFound`.
    """

    def __init__(
        self, channel: Channel, renewer: Renewer, deletions: Counter[str], described: pb.Session
    ) -> None:
        self._channel = channel
        self.name, self.uid = described.name, described.uid
        """The uid tells it from every other session that had or will have its name."""
        self._deletions, self._deletions_before = deletions, deletions[self.name]
        self.definition = from_definition(described.definition)
        """The keyword arguments of `create_session`, as they were when this handle was made."""
        self.worker = f"{socket.gethostname()[:100]}:{os.getpid()}"
        """The name that is shown beside the trials asked for here."""
        self._names = [variable.name for variable in described.definition.variables]
        self._holdings = Holdings(self.name, renewer)
        self._thread = threading.local()

    def __repr__(self) -> str:
        return f"<manypeaks.Session {self.name!r}>"

    def __reduce__(self) -> NoReturn:
        raise InvalidInput(OWN_CLIENT)

    def __iter__(self) -> Iterator[Trial]:
        """Give trials until the session is finished, waiting when there is none just now.

        Leaving the loop early hands back the trial that has no result yet.
        """
        worker = self.worker if self._channel.remote else self._take_over_from_dead_loops()
        loop = self._thread.loop = _Loop()
        try:
            while True:
                trials, loop.next = loop.next, None
                if not trials:
                    request = self._ask_request(1, _WAIT_SECONDS, worker=worker)
                    response = self._call("Ask", request)
                    if response.finished:
                        return
                    trials = self._take(response)
                    if not trials:
                        self._warn_of_untold(loop)
                for trial in trials:
                    loop.current = trial.id
                    yield trial
                    if trial.id in self._holdings:
                        untold = [id for id in loop.untold if id in self._holdings]
                        loop.untold = [*untold, trial.id][:_UNTOLD_SHOWN]
                    loop.current = None
        finally:
            unused = [loop.current, *(trial.id for trial in loop.next or [])]
            loop.current = None
            self.hand_back(id for id in unused if id is not None)

    def ask(self, count: int = 1, *, wait: float = 0, lease: float | None = None) -> list[Trial]:
        """Return at most `count` trials; none if there are none to give within `wait` seconds.

        Their leases are renewed in the background until they are told or released. `lease` replaces
        the session's own, and 0 holds them for ever, even after this process has ended.
        """
        if as_whole(count, "count", 2**31) < 0:
            raise InvalidInput(f"count must be 0 or more; got {count}")
        request = self._ask_request(int(count), as_number(wait, "wait"))
        if lease is not None:
            request.lease_seconds = as_number(lease, "lease")
        return self._take(self._call("Ask", request)) if count else []

    def tell(
        self,
        id: int,
        value: float | None = None,
        outputs: Mapping[str, float] | None = None,
        *,
        residuals: Iterable[float] | None = None,
        ticket: str = "",
    ) -> bool:
        """Store a trial's value, and any named outputs. NaN or an infinity fails the trial.

        In a fit, give `residuals` in place of the value: as many each time, in the same order.
        With several goals, give only `outputs`.

        Returns once that is on disk: True, or False if another worker's result came first.

        It raises `TrialGone` if the id now names another trial, as after a restore from a backup.
        For that check, pass `trial.ticket` if the trial was asked for through another `Session`.
        """
        return not self._tell([messages.value_result(id, value, outputs, residuals)], ticket)

    def tell_many(
        self,
        values: Mapping[int, float] | None = None,
        outputs: Mapping[int, Mapping[str, float]] | None = None,
        *,
        residuals: Mapping[int, Iterable[float]] | None = None,
    ) -> list[int]:
        """Store values by trial id; in a fit residuals, and with several goals only outputs.

        Returns the ids for which another worker's result came first.
        """
        has_goals = bool(self.definition["goals"])
        if (residuals is None and not has_goals) or values is not None:
            values = as_mapping(values, "values", "{trial.id: 1.5}")
        lists = as_mapping(residuals or {}, "residuals", "{trial.id: [0.1, -0.2]}")
        outputs = as_mapping(outputs or {}, "outputs", '{trial.id: {"stress": 212.0}}')
        given = dict.fromkeys(outputs if has_goals else lists) | dict(values or {})
        results = [
            messages.value_result(id, v, outputs.get(id), lists.get(id)) for id, v in given.items()
        ]
        superseded, gone = [], []
        for some in messages.in_calls(results):
            try:
                superseded += self._tell(some)
            except TrialGone:  # which must not cost the other trials their results
                for result in some:
                    try:
                        superseded += self._tell([result])
                    except TrialGone:
                        gone.append(result.id)
        if gone:
            raise TrialGone(
                f"trials {shown(gone)} are gone: since they were handed out, session "
                f"'{self.name}' was created anew or restored from a backup. The other results "
                "were stored."
            )
        return superseded

    def fail(
        self,
        id: int,
        message: str = "",
        outputs: Mapping[str, float] | None = None,
        *,
        ticket: str = "",
    ) -> bool:
        """Record that a trial has no value. It counts as worse than any. Returns as `tell` does.

        Give any `outputs` of constraints that are known. They show the search which way to go.
        """
        return not self._tell([messages.failure_result(id, message, outputs)], ticket)

    def release(self, ids: Iterable[int] | int | None = None, *, failure: str = "") -> int:
        """Hand trials back to be handed out again; with no ids, all that any worker holds.

        With a `failure`, it counts as one of the trial's three attempts. Returns their number.
        """
        if ids is not None:
            return self._release(_ids(ids), failure)
        self._holdings.settle(self._holdings.ids(), told=False)
        text = messages.failure_text(failure)
        request = pb.ReleaseRequest(all=True, failure=text, session_uid=self._uid)
        return int(self._call("Release", request).released)

    def hand_back(self, ids: Iterable[int]) -> None:
        """For a worker that is leaving: release those of these trials that it still holds.

        It neither waits long nor fails. If the server is away, their leases run out instead.
        """
        with suppress(Error):
            self._release([id for id in ids if id in self._holdings], "", _HAND_BACK_SECONDS)

    def retry(self, ids: Iterable[int] | int | None = None) -> int:
        """Reopen these failed trials, or all of them, at no cost in budget. Returns how many."""
        chosen = None if ids is None else _ids(ids)
        return 0 if chosen == [] else int(self._call("Retry", pb.RetryRequest(ids=chosen)).reopened)

    def correct(
        self,
        id: int,
        value: float | None = None,
        outputs: Mapping[str, float] | None = None,
        *,
        residuals: Iterable[float] | None = None,
    ) -> None:
        """Replace a trial's result. Outputs that are not given stay as they are."""
        self._correct(messages.value_result(id, value, outputs, residuals))

    def withdraw(self, id: int, message: str = "withdrawn") -> None:
        """Take back a wrong value. The trial counts as failed, and `retry` can run it again."""
        self._correct(messages.failure_result(id, message))

    def raise_budget(self, budget: int | None) -> None:
        """Give the session a larger budget, or with None no end."""
        request = pb.RaiseBudgetRequest(endless=True)
        if budget is not None:
            request.budget = as_whole(budget, "budget")
        self._call("RaiseBudget", request)

    def import_runs(
        self, runs: Iterable[Any], progress: Callable[[float], None] | None = None
    ) -> int:
        """Add earlier runs, spending no budget. Return how many the session did not have yet.

        Each is a `Trial`, `(params, value)` or `(params, value, outputs)`; a value of None is a
        failure. If one is refused, none is added. `progress` is called with the share that is done.
        In a fit, each has its residuals in place of the value, and with several goals its outputs.
        """
        checked = []
        is_fit, has_goals = self.definition["goal"] == "fit", bool(self.definition["goals"])
        for number, run in enumerate(runs, 1):
            try:
                if not (isinstance(run, Trial) and run.state == "pending"):
                    checked.append(messages.earlier_run(run, is_fit, has_goals))
            except InvalidInput as error:
                raise InvalidInput(f"run {number}: {error}") from None
        return batches.import_runs(self._channel, self.name, checked, progress)

    def import_file(
        self,
        /,
        path: str | PathLike[str],
        *,
        value: str | None = None,
        outputs: Sequence[str] = (),
        sheet: str | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
        skip_outside: bool = False,
        progress: Callable[[float], None] | None = None,
    ) -> int:
        """Add the runs in a CSV, JSON Lines or xlsx file, all or none. Return how many were new.

        Parameters
        ----------
        value
            The heading of the value's column; by default "value" or "objective".
        outputs
            Further columns to keep as outputs, besides those that constraints need.
        sheet, encoding, decimal
            An xlsx file's sheet, the encoding, and "." or ",", where the file does not show them.
        skip_outside
            Leave out rows that lie beyond the bounds or choices, rather than refuse the file.
        progress
            Called with the share that is done, from 0 to 1.
        """
        found = importing.of_file(
            Path(path),
            self.definition,
            value=value,
            outputs=[outputs] if isinstance(outputs, str) else outputs,
            sheet=sheet,
            encoding=encoding,
            decimal=decimal,
            any_choice=skip_outside,
            progress=progress,
        )
        return found.add_to(self, skip_outside, progress)

    def export(
        self,
        path: str | PathLike[str],
        format: str | None = None,
        *,
        designs: Sequence[Design] | None = None,
    ) -> None:
        """Write every trial as "csv" or "jsonl"; by default, as the file's ending says.

        With `designs`, from `front`, it writes only those, each with its family.
        """
        exporting.export_file(self, path, format, designs)

    def status(self) -> Status:
        return messages.status(self._call("GetSession", pb.GetSessionRequest()).session.status)

    def optima(self, within: float | None = None, *, residuals: bool = False) -> list[Optimum]:
        """One entry a basin, best first; with `within`, only those within it of the best value.

        In a fit, they come with their `residuals` on request.
        """
        limit = None if within is None else as_number(within, "within")
        request = pb.ListOptimaRequest(within=limit, residuals=residuals)
        found = self._pages("ListOptima", request, "optima")
        unique = {
            optimum.trial_id: optimum for optimum in found
        }  # the list can shift between pages
        return [messages.optimum(optimum, self._names) for optimum in unique.values()]

    def margins(self, worse_by: float | None = None, count: int = 10) -> list[Margins]:
        """Estimate how far each variable of the best optima can move, at no cost in trials.

        Parameters
        ----------
        worse_by
            A margin ends where the value is worse by this amount, or sooner at a bound or a
            constraint. By default about 1% of how far a typical trial is from the best.
        count
            For how many optima, best first.
        """
        worse_by, count = margin_messages.checked(worse_by, count)
        request = pb.ListOptimaRequest(margins=True, worse_by=worse_by, page_size=count)
        return [
            margin_messages.margins(message, messages.optimum(message, self._names))
            for message in islice(self._pages("ListOptima", request, "optima"), count)
            if message.HasField("worse_by")
        ]

    def outlook(self) -> Outlook | None:
        """Whether more trials are likely to pay. None with several goals."""
        progress = self._call("GetProgress", pb.GetProgressRequest())
        if not progress.HasField("outlook"):
            return None
        return Outlook(**fields.of_message(progress.outlook, Outlook))

    def front(
        self,
        count: int | None = None,
        *,
        where: str = "",
        best: str = "",
        minimize: str = "",
        maximize: str = "",
    ) -> list[Design]:
        """The designs on the trade-off, from the best in the first goal to the worst.

        Parameters
        ----------
        count
            Only so many, well spread: the ends, one of each family, and then between them. A
            single one is the compromise. With `best`, the first ones.
        where
            Only designs for which this holds: `"mass <= 2.5 and hz >= 40"`. It can name outputs
            and variables.
        best
            A goal's name: only the best design of each family in this goal, best first.
        minimize, maximize
            For a session with one goal: an output to set against the value, where lower or where
            higher is better. The first goal is then called "value".
        """
        request = messages.front_request(
            count, where=where, best=best, minimize=minimize, maximize=maximize
        )
        found = {one.trial_id: one for one in self._pages("ListFront", request, "designs")}
        return [messages.design(design, self._names) for design in found.values()]

    def niches(self) -> list[Niche]:
        """The regions that the algorithm works on, best first."""
        found = self._pages("ListNiches", pb.ListNichesRequest(), "niches")
        return [messages.niche(niche, self._names) for niche in found]

    def trials(
        self,
        state: str | None = None,
        *,
        newest_first: bool = False,
        limit: int | None = None,
        residuals: bool = False,
    ) -> list[Trial]:
        """Every trial in order, or those in one state: "pending", "done" or "failed".

        In a fit, they come with their `residuals` on request.
        """
        if limit is not None and as_whole(limit, "limit", 2**31) < 0:
            raise InvalidInput(f"limit must be 0 or more; got {limit}")
        page_size = None if state == "done" else limit  # a page of done trials can come up short
        return list(islice(self._trials(state, newest_first, page_size, residuals), limit))

    def trial(self, id: int) -> Trial:
        """One trial, by its id; in a fit, with its residuals."""
        if (id := messages.trial_id(id)) >= 1:
            # Its first multiple is itself.
            request = pb.ListTrialsRequest(every=id, page_size=1, residuals=True)
            for trial in self._call("ListTrials", request).trials:
                return messages.trial(trial, self._names)
        raise NotFound(f"there is no trial {id} in session '{self.name}'")

    def stream_trials(self) -> Iterator[Trial]:
        """Every trial in order, residuals and all, with only a page of them in memory at a time."""
        return self._trials(None, False, None, True)

    def trial_messages(self) -> Iterator[pb.Trial]:
        """As `stream_trials`, in the protocol's own form."""
        return self._pages("ListTrials", pb.ListTrialsRequest(residuals=True), "trials")

    def _trials(
        self, state: str | None, newest_first: bool, size: int | None, residuals: bool
    ) -> Iterator[Trial]:
        request = pb.ListTrialsRequest(
            state=messages.state(state),
            newest_first=newest_first,
            page_size=size or 0,
            residuals=residuals,
        )
        return (
            messages.trial(t, self._names) for t in self._pages("ListTrials", request, "trials")
        )

    @property
    def _uid(self) -> str:
        """A program that deleted the session itself may go on with the next of its name."""
        return self.uid if self._deletions[self.name] == self._deletions_before else ""

    def _call(self, name: str, request: Any, patience: float | None = None) -> Any:
        request.session = self.name
        return self._channel.call(name, request, patience)

    def _pages(self, name: str, request: Any, field: str) -> Iterator[Any]:
        request.session = self.name
        return batches.pages(self._channel, name, request, field)

    def _ask_request(self, count: int, wait: float, worker: str | None = None) -> pb.AskRequest:
        return pb.AskRequest(
            count=count,
            wait_seconds=wait,
            # Ids that rise with time keep the server's index of them cheap to write.
            request_id=f"{time.time_ns():x}{os.urandom(10).hex()}",
            worker=worker or self.worker,
            compact=True,
            session_uid=self._uid,
        )

    def _take(self, response: pb.AskResponse) -> list[Trial]:
        trials = messages.handed_out(response, self._names)
        return self._holdings.take(trials, response.lease_seconds)

    def _tell(self, results: list[pb.Result], ticket: str = "") -> list[int]:
        """`ticket` is for a single result, whose trial may not be the one held under its id."""
        ids = []
        for result in results:
            result.attempt, result.ticket = self._holdings.hold(result.id)
            if ticket and ticket != result.ticket:
                result.attempt, result.ticket = 0, as_text(ticket, "ticket")
            else:
                ids.append(result.id)
        request = pb.TellRequest(results=results, session_uid=self._uid)
        # Within a loop, the next trial comes back with the tell, which saves a round trip.
        loop = getattr(self._thread, "loop", None)
        if not (loop and loop.current in ids and self._channel.remote):
            loop = None
        else:
            request.ask.CopyFrom(self._ask_request(1, wait=0))
        try:
            response = self._call("Tell", request)
        except TrialGone:
            if len(results) == 1:
                self._settle(ids, told=False)
            raise
        self._settle(ids, told=True)
        if loop:
            loop.current, loop.next = None, self._take(response.ask)
        return list(response.superseded)

    def _correct(self, result: pb.Result) -> None:
        self._call("Correct", pb.CorrectRequest(results=[result], session_uid=self._uid))

    def _settle(self, ids: list[int], *, told: bool) -> None:
        if kept_back := self._holdings.settle(ids, told=told):
            with suppress(Error):  # their leases run out instead
                self._release_holds(kept_back, "", _HAND_BACK_SECONDS)

    def _release(self, ids: list[int], failure: str, patience: float | None = None) -> int:
        holds = []
        for id in ids:
            attempt, ticket = self._holdings.hold(id)
            holds.append(pb.Hold(id=id, attempt=attempt, ticket=ticket))
        self._settle(ids, told=False)
        return self._release_holds(holds, failure, patience)

    def _release_holds(self, holds: list[pb.Hold], failure: str, patience: float | None) -> int:
        text, released = messages.failure_text(failure), 0
        for some in messages.in_calls(holds):
            request = pb.ReleaseRequest(trials=some, failure=text, session_uid=self._uid)
            released += self._call("Release", request, patience).released
        return released

    def _warn_of_untold(self, loop: _Loop) -> None:
        """Their leases are renewed, so a loop that skipped them would wait in silence for ever."""
        if ids := [id for id in loop.untold if id in self._holdings]:
            log.warning(
                "the loop over session '%s' waits for trials that it left without a result, such "
                "as %s. Each needs tell, fail or release.",
                *(self.name, ids),
            )
        loop.untold.clear()

    def _take_over_from_dead_loops(self) -> str:
        """Hand back what a loop held when its process died. Return this process's name for loops.

        Only one process at a time has a folder open, so another's loop need not be waited out.
        """
        own = _EMBEDDED_LOOP + self.worker
        leases = self._call("GetProgress", pb.GetProgressRequest()).leases
        others = [lease for lease in leases if lease.worker != own]
        self._release([lease.id for lease in others if lease.worker.startswith(_EMBEDDED_LOOP)], "")
        return own


def _ids(ids: Iterable[int] | int) -> list[int]:
    listed = as_list(ids, "ids") if isinstance(ids, Iterable) else [ids]
    return [messages.trial_id(id) for id in listed]
