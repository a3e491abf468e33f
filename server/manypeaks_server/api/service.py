"""The protocol's calls, message in and message out. gRPC, HTTP and `manypeaks.open` all come here.

Each method is named after its call, and raises the errors of `manypeaks_proto.errors`.
"""

import logging
import time
from collections.abc import Callable, Iterator
from itertools import islice, repeat
from typing import Any, TypeVar

from manypeaks_algorithms import registry
from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.calls import method_name
from manypeaks_proto.errors import Error, InvalidInput, NotOwner
from manypeaks_proto.values import get_scalars
from manypeaks_server import limits
from manypeaks_server.api import messages, paging
from manypeaks_server.api.asks import Asks, Connected
from manypeaks_server.runtime import loading
from manypeaks_server.runtime.sessions_in_memory import SessionsInMemory
from manypeaks_server.session import amendments, fronts, reports, tickets
from manypeaks_server.session.definition import Definition, check_name
from manypeaks_server.session.ledger import Ledger
from manypeaks_server.session.margins import Estimator, check_amount
from manypeaks_server.session.session import Session
from manypeaks_server.storage.store import Store

log = logging.getLogger(__name__)

T = TypeVar("T")


class Service:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.sessions = SessionsInMemory(store)
        self._asks = Asks(self.sessions)
        self.observe: Callable[[str, str, float], None] | None = None
        """Hears of each call: its name, its status code and the seconds that it took."""

    def handle(self, call: str, request: Any, connected: Connected = lambda: True) -> Any:
        """Answer the call that the protocol names `call`. Only a manypeaks error comes out."""
        code, start = "OK", time.perf_counter()
        try:
            if call in ("Ask", "Tell"):
                return getattr(self, method_name(call))(request, connected)
            return getattr(self, method_name(call))(request)
        except Error as error:
            code = "MOVED" if isinstance(error, NotOwner) else error.code
            raise
        except Exception as fault:
            code = Error.code
            log.exception("%s failed", call)
            raise Error(f"the server failed on {call} ({fault!r}); its log says more") from fault
        finally:
            if self.observe:
                self.observe(call, code, time.perf_counter() - start)

    @property
    def waiting_asks(self) -> int:
        return self._asks.waiting

    def drain(self) -> None:
        """Let waiting asks return now, before a stop."""
        self._asks.drain()

    def close(self) -> None:
        self.drain()
        self.sessions.close()

    def create_session(self, request: pb.CreateSessionRequest) -> pb.CreateSessionResponse:
        name = request.session
        # Only here: a stored one is larger, by its defaults and a raised budget, and must load.
        limits.check(request.definition.ByteSize(), limits.DEFINITION_BYTES, "bytes of definition")
        definition = Definition(request.definition)

        def join(session: Session) -> pb.Session:
            replace = request.replace_fingerprint
            session.redefine(session.definition.joined_by(definition, name, replace))
            return _described(session)

        with self.sessions.use(name) as host:  # which may refuse, so it comes before storing
            if self.store.find(name) is None:
                new = Session(name, definition, Ledger(None))
                new.start_clock()
                self.store.create(name, loading.settings_of(new), new.status())
                log.info("session '%s' is created, with %s", name, definition.message.algorithm)
            return pb.CreateSessionResponse(session=host.call(join))

    def get_session(self, request: pb.GetSessionRequest) -> pb.GetSessionResponse:
        return pb.GetSessionResponse(session=self._call(request.session, _described))

    def list_sessions(self, request: pb.ListSessionsRequest) -> pb.ListSessionsResponse:
        if request.page_token:
            check_name(request.page_token, "page_token")
        count = paging.size(request.page_size)
        rows = self.store.sessions(after=request.page_token, limit=count + 1)
        page = paging.fitting(
            pb.Session(
                name=row.name,
                uid=row.settings.uid,
                definition=loading.definition_of(row, lenient=True),
                status=messages.status(row.status),
            )
            for row in rows[:count]
        )
        token = page[-1].name if len(page) < len(rows) else ""
        return pb.ListSessionsResponse(sessions=page, next_page_token=token)

    def delete_session(self, request: pb.DeleteSessionRequest) -> pb.DeleteSessionResponse:
        with self.sessions.use(request.session) as host:
            id = host.delete(request.session_uid)
        if id is not None:
            log.info("session '%s' is deleted", request.session)
            self.store.purge(id)
        return pb.DeleteSessionResponse()

    def raise_budget(self, request: pb.RaiseBudgetRequest) -> pb.RaiseBudgetResponse:
        if not (request.endless or request.HasField("budget")):
            raise InvalidInput("give the new budget, or set endless")

        def raise_it(session: Session) -> pb.Status:
            budget = None if request.endless else request.budget
            session.redefine(session.definition.with_budget(budget))
            return messages.status(session.status())

        return pb.RaiseBudgetResponse(status=self._call(request.session, raise_it))

    def ask(self, request: pb.AskRequest, connected: Connected) -> pb.AskResponse:
        return self._asks.tell_and_ask(request.session, None, request, connected).ask

    def tell(self, request: pb.TellRequest, connected: Connected) -> pb.TellResponse:
        limits.check(len(request.results), limits.BATCH, "results in one call")
        told = messages.outcomes(request.results)

        def tell(session: Session) -> list[int]:
            _check_meant_for(session, request)
            return session.tell(told)

        if request.HasField("ask"):
            return self._asks.tell_and_ask(request.session, tell, request.ask, connected)
        return pb.TellResponse(superseded=self._call(request.session, tell))

    def renew(self, request: pb.RenewRequest) -> pb.RenewResponse:
        limits.check(len(request.ids), limits.BATCH, "trials in one call")
        if request.tickets and len(request.tickets) != len(request.ids):
            raise InvalidInput(
                f"there are {len(request.ids)} ids and {len(request.tickets)} tickets; "
                "give a ticket for each id, or none"
            )
        presented = list(zip(request.ids, request.tickets or repeat(""), strict=False))

        def renew(session: Session) -> list[int]:
            own = {id for id, ticket in presented if tickets.fits(session, id, ticket)}
            renewed = own.difference(session.renew(own))
            return [id for id in request.ids if id not in renewed]

        return pb.RenewResponse(lost=self._call(request.session, renew))

    def release(self, request: pb.ReleaseRequest) -> pb.ReleaseResponse:
        limits.check(len(request.trials), limits.BATCH, "trials in one call")

        def release(session: Session) -> int:
            tickets.check_session(session, request.session_uid)
            own = [hold for hold in request.trials if tickets.fits(session, hold.id, hold.ticket)]
            holds = {hold.id: hold.attempt for hold in own}
            chosen = dict.fromkeys(session.ledger.pending, 0) if request.all else holds
            return session.release(chosen, request.failure[: limits.FAILURE_LENGTH])

        return pb.ReleaseResponse(released=self._call(request.session, release))

    def retry(self, request: pb.RetryRequest) -> pb.RetryResponse:
        limits.check(len(request.ids), limits.BATCH, "trials in one call")
        reopened = self._call(request.session, lambda s: amendments.retry(s, request.ids))
        return pb.RetryResponse(reopened=reopened)

    def correct(self, request: pb.CorrectRequest) -> pb.CorrectResponse:
        limits.check(len(request.results), limits.BATCH, "results in one call")
        told = messages.outcomes(request.results)

        def correct(session: Session) -> None:
            _check_meant_for(session, request)
            amendments.correct(session, told)

        self._call(request.session, correct)
        return pb.CorrectResponse()

    def import_trials(self, request: pb.ImportTrialsRequest) -> pb.ImportTrialsResponse:
        limits.check(len(request.runs), limits.BATCH, "runs in one call")
        runs = [
            (get_scalars(run.params), messages.outcome(run, number))
            for number, run in enumerate(request.runs, 1)
        ]
        imported = self._call(
            request.session, lambda s: amendments.import_runs(s, runs, request.check_only)
        )
        return pb.ImportTrialsResponse(imported=imported)

    def list_trials(self, request: pb.ListTrialsRequest) -> pb.ListTrialsResponse:
        with self.sessions.use(request.session) as host:
            found = host.call(
                lambda s: (
                    s.definition,
                    host.stored,
                    s.ledger.last_id,
                    list(s.ledger.pending),
                    s.ledger.trials_at_once,
                )
            )
        return paging.trials(request, *found)  # outside the session's turn: workers go on

    def list_optima(self, request: pb.ListOptimaRequest) -> pb.ListOptimaResponse:
        start, count = paging.position(request.page_token), paging.size(request.page_size)
        within = request.within if request.HasField("within") else None
        worse_by = request.worse_by if request.HasField("worse_by") else None
        check_amount(worse_by)
        if with_margins := request.margins or worse_by is not None:
            count = min(count, limits.MARGINS_AT_ONCE)

        def look(session: Session) -> tuple[Iterator[pb.Optimum], int]:
            found, definition = reports.optima(session, within), session.definition
            some = found[start : start + min(count, session.ledger.trials_at_once)]
            page = paging.fitting(
                messages.optimum(design, definition, request.residuals)
                for design in reports.designs(session, some)
            )
            if not with_margins:
                return iter(page), len(found)
            estimator = Estimator(definition, session.sampler.search)
            margins = (estimator.margins(optimum, worse_by) for optimum in some)
            return map(messages.add_margins, page, margins), len(found)

        optima, total = self._report(request.session, look)
        page = paging.fitting(optima)  # margins are worked out here, so that workers go on
        token = paging.next_token(start + len(page), total)
        return pb.ListOptimaResponse(optima=page, next_page_token=token, total=total)

    def list_front(self, request: pb.ListFrontRequest) -> pb.ListFrontResponse:
        start, count = paging.position(request.page_token), paging.size(request.page_size)
        if request.minimize and request.minimize == request.maximize:
            raise InvalidInput("name different outputs to minimize and to maximize")
        ways = (request.minimize, 1.0), (request.maximize, -1.0)
        others = {name: sign for name, sign in ways if name}
        if others:
            with self.sessions.use(request.session) as host:
                found = host.call(
                    lambda s: (s.definition, host.stored, s.ledger.last_id, s.ledger.trials_at_once)
                )
            front = fronts.against(others, *found)  # outside the session's turn: workers go on
        else:
            front = self._report(request.session, fronts.of_goals)
        chosen = front.choose(request.where, request.best, request.count)
        some = chosen[start : start + count]
        page = paging.fitting(messages.design(design, front.definition) for design in some)
        token = paging.next_token(start + len(page), len(chosen))
        return pb.ListFrontResponse(designs=page, next_page_token=token, total=len(chosen))

    def list_niches(self, request: pb.ListNichesRequest) -> pb.ListNichesResponse:
        start, count = paging.position(request.page_token), paging.size(request.page_size)

        def look(session: Session) -> pb.ListNichesResponse:
            found = sorted(session.sampler.search.niches(), key=lambda niche: niche.cost)
            some = found[start : start + count]
            page = paging.fitting(messages.niche(niche, session.definition) for niche in some)
            token = paging.next_token(start + len(page), len(found))
            return pb.ListNichesResponse(niches=page, next_page_token=token)

        return self._call(request.session, look)

    def get_progress(self, request: pb.GetProgressRequest) -> pb.GetProgressResponse:
        def look(session: Session) -> pb.GetProgressResponse:
            held = (trial for trial in session.ledger.pending.values() if trial.lease is not None)
            leases = [
                pb.Lease(
                    id=trial.id,
                    worker=trial.worker,
                    attempt=trial.attempt,
                    seconds_left=session.leases.seconds_left(trial.id),
                )
                for trial in islice(held, 1_000)
            ]
            several, search = session.definition.goals, session.sampler.search
            present = reports.milestone(session.definition, search, reports.results(session))
            return pb.GetProgressResponse(
                milestones=[messages.milestone(present)],
                leases=leases,
                seconds_left=host.seconds_left(session.status()),
                outlook=None if several else messages.outlook(reports.outlook(session)),
            )

        with self.sessions.use(request.session) as host:
            response = host.report(look)
        [present] = response.milestones
        past = [m for m in host.stored.milestones() if m.results < present.results]
        response.milestones.extend(map(messages.milestone, past))
        response.milestones.sort(key=lambda milestone: milestone.results)
        return response

    def list_algorithms(self, request: pb.ListAlgorithmsRequest) -> pb.ListAlgorithmsResponse:
        return pb.ListAlgorithmsResponse(algorithms=map(messages.algorithm, registry.ALGORITHMS))

    def _call(self, name: str, function: Callable[[Session], T]) -> T:
        with self.sessions.use(name) as host:
            return host.call(function)

    def _report(self, name: str, function: Callable[[Session], T]) -> T:
        with self.sessions.use(name) as host:
            return host.report(function)


def _described(session: Session) -> pb.Session:
    status = messages.status(session.status())
    return pb.Session(
        name=session.name, uid=session.uid, definition=session.definition.message, status=status
    )


def _check_meant_for(session: Session, request: pb.TellRequest | pb.CorrectRequest) -> None:
    tickets.check_session(session, request.session_uid)
    tickets.check_results(session, ((result.id, result.ticket) for result in request.results))
