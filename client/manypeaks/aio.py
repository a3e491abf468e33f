"""The client for asyncio programs: the same methods, to be awaited.

    async with manypeaks.aio.connect("127.0.0.1:7325") as client:
        session = await client.session("wing")
        async for trial in session:
            await session.tell(trial.id, await simulate(**trial.params))

Calls run on threads, over the blocking client. So the two cannot drift apart, and leases are
renewed even while a simulator blocks the event loop.
"""

import asyncio
from collections.abc import AsyncIterator, Callable, Coroutine, Generator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial, wraps
from itertools import islice
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

from manypeaks import client, session
from manypeaks.results import Trial
from manypeaks_proto.errors import Error, Unavailable

P = ParamSpec("P")
T = TypeVar("T")

_WAIT_SECONDS = 5.0
_MOST_CALLS_AT_ONCE = 4_000  # threads are made only as they are needed
_CLOSING_SECONDS = 2.0


class _Calls:
    """The threads of one client, and what must be seen to before it closes."""

    def __init__(self) -> None:
        self._threads = ThreadPoolExecutor(_MOST_CALLS_AT_ONCE, "manypeaks-aio")
        self._under_way: set[Future[Any]] = set()
        self.in_loops: set[tuple[session.Session, int]] = set()
        """The trials that the bodies of `async for` loops have."""

    def start(self, function: Callable[[], T]) -> Future[T]:
        try:
            return self._threads.submit(function)
        except RuntimeError:
            raise Unavailable("the client is closed") from None

    def see_through(self, function: Callable[[], T]) -> Future[T]:
        """Start a call that closing waits for, a little."""
        future = self.start(function)
        self._under_way.add(future)
        future.add_done_callback(self._under_way.discard)
        return future

    def hand_back(self, blocking: session.Session, ids: list[int]) -> None:
        with suppress(Unavailable):
            self.see_through(partial(blocking.hand_back, ids))

    def close(self, blocking: client.Client) -> None:
        wait(self._under_way.copy(), _CLOSING_SECONDS)
        # Python ends a loop that was left only when it collects it, which may be too late.
        for holder, id in self.in_loops.copy():
            holder.hand_back([id])
        self._threads.shutdown(wait=False)
        blocking.close()


class _Wrapper:
    def __init__(self, blocking: Any, calls: _Calls) -> None:
        self._blocking, self._calls = blocking, calls

    async def _run(self, function: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T:
        # Shielded, so that a result is still sent if the task that tells it is cancelled.
        future = self._calls.see_through(partial(function, *args, **kwargs))
        return await asyncio.shield(asyncio.wrap_future(future))


def _awaitable(
    method: Callable[Concatenate[Any, P], T],
) -> Callable[Concatenate[Any, P], Coroutine[Any, Any, T]]:
    @wraps(method)
    async def call(self: _Wrapper, /, *args: P.args, **kwargs: P.kwargs) -> T:
        return await self._run(method, self._blocking, *args, **kwargs)

    return call


class Session(_Wrapper):
    """See `manypeaks.Session`."""

    _blocking: session.Session

    def __init__(self, blocking: session.Session, calls: _Calls) -> None:
        super().__init__(blocking, calls)
        self.name, self.definition = blocking.name, blocking.definition

    def __repr__(self) -> str:
        return f"<manypeaks.aio.Session {self.name!r}>"

    @property
    def worker(self) -> str:
        return self._blocking.worker

    @worker.setter
    def worker(self, name: str) -> None:
        self._blocking.worker = name

    tell = _awaitable(session.Session.tell)
    tell_many = _awaitable(session.Session.tell_many)
    fail = _awaitable(session.Session.fail)
    release = _awaitable(session.Session.release)
    hand_back = _awaitable(session.Session.hand_back)
    retry = _awaitable(session.Session.retry)
    correct = _awaitable(session.Session.correct)
    withdraw = _awaitable(session.Session.withdraw)
    raise_budget = _awaitable(session.Session.raise_budget)
    import_runs = _awaitable(session.Session.import_runs)
    import_file = _awaitable(session.Session.import_file)
    export = _awaitable(session.Session.export)
    status = _awaitable(session.Session.status)
    optima = _awaitable(session.Session.optima)
    front = _awaitable(session.Session.front)
    margins = _awaitable(session.Session.margins)
    outlook = _awaitable(session.Session.outlook)
    niches = _awaitable(session.Session.niches)
    trial = _awaitable(session.Session.trial)
    trials = _awaitable(session.Session.trials)

    async def ask(
        self, count: int = 1, *, wait: float = 0, lease: float | None = None
    ) -> list[Trial]:
        """As `manypeaks.Session.ask`. If it is cancelled, the trials are handed back."""
        asking = self._calls.start(partial(self._blocking.ask, count, wait=wait, lease=lease))
        try:
            return await asyncio.wrap_future(asking)
        except asyncio.CancelledError:
            asking.add_done_callback(self._hand_back_unwanted)
            raise

    async def stream_trials(self) -> AsyncIterator[Trial]:
        trials = self._blocking.stream_trials()
        size = 20 if self.definition["goal"] == "fit" else 1_000  # residuals can be many
        while page := await self._run(lambda: list(islice(trials, size))):
            for trial in page:
                yield trial

    async def __aiter__(self) -> AsyncIterator[Trial]:
        while True:
            trials = await self.ask()
            if not trials and (await self.status()).finished:
                return
            for trial in trials or await self.ask(wait=_WAIT_SECONDS):
                self._calls.in_loops.add((self._blocking, trial.id))
                try:
                    yield trial
                except BaseException:  # the loop was left early
                    self._calls.hand_back(self._blocking, [trial.id])
                    raise
                finally:
                    self._calls.in_loops.discard((self._blocking, trial.id))

    def _hand_back_unwanted(self, asking: Future[list[Trial]]) -> None:
        with suppress(Error):
            if not asking.cancelled():
                self._calls.hand_back(self._blocking, [trial.id for trial in asking.result()])


def _giving_session(
    method: Callable[Concatenate[Any, P], session.Session],
) -> Callable[Concatenate[Any, P], Coroutine[Any, Any, Session]]:
    @wraps(method)
    async def call(self: _Wrapper, /, *args: P.args, **kwargs: P.kwargs) -> Session:
        return Session(await self._run(method, self._blocking, *args, **kwargs), self._calls)

    return call


class Client(_Wrapper):
    """See `manypeaks.Client`."""

    create_session = _giving_session(client.Client.create_session)
    session = _giving_session(client.Client.session)
    sessions = _awaitable(client.Client.sessions)
    delete_session = _awaitable(client.Client.delete_session)
    algorithms = _awaitable(client.Client.algorithms)

    async def close(self) -> None:
        await asyncio.shield(asyncio.to_thread(self._calls.close, self._blocking))

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()


class _Opening:
    """A client to come: await it, or use it in `async with`."""

    def __init__(self, make: Callable[[], client.Client]) -> None:
        self._make = make

    def __await__(self) -> Generator[Any, None, Client]:
        return self.__aenter__().__await__()

    async def __aenter__(self) -> Client:
        calls = _Calls()
        making = calls.start(self._make)

        def close_unwanted(made: Future[client.Client]) -> None:
            if not made.cancelled() and not made.exception():
                made.result().close()  # or it would keep its folder locked

        try:
            self._client = Client(await asyncio.wrap_future(making), calls)
        except asyncio.CancelledError:
            making.add_done_callback(close_unwanted)
            raise
        return self._client

    async def __aexit__(self, *_: object) -> None:
        await self._client.close()


def _opening(function: Callable[P, client.Client]) -> Callable[P, _Opening]:
    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> _Opening:
        return _Opening(lambda: function(*args, **kwargs))

    return call


connect = _opening(client.connect)
open = _opening(client.open)
