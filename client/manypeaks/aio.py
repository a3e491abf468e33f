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
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import wraps
from itertools import islice
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

from manypeaks import client, session
from manypeaks.results import Trial
from manypeaks_proto.errors import Error

P = ParamSpec("P")
T = TypeVar("T")

_WAIT_SECONDS = 5.0
_MOST_CALLS_AT_ONCE = 4_000  # threads are made only as they are needed


class _Wrapper:
    def __init__(self, blocking: Any, threads: ThreadPoolExecutor) -> None:
        self._blocking, self._threads = blocking, threads

    async def _run(self, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        # Shielded, so that a result is still sent if the task that tells it is cancelled.
        return await asyncio.shield(
            asyncio.wrap_future(self._threads.submit(function, *args, **kwargs))
        )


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

    def __init__(self, blocking: session.Session, threads: ThreadPoolExecutor) -> None:
        super().__init__(blocking, threads)
        self.name, self.definition = blocking.name, blocking.definition

    tell = _awaitable(session.Session.tell)
    tell_many = _awaitable(session.Session.tell_many)
    fail = _awaitable(session.Session.fail)
    release = _awaitable(session.Session.release)
    retry = _awaitable(session.Session.retry)
    correct = _awaitable(session.Session.correct)
    withdraw = _awaitable(session.Session.withdraw)
    raise_budget = _awaitable(session.Session.raise_budget)
    import_runs = _awaitable(session.Session.import_runs)
    import_file = _awaitable(session.Session.import_file)
    export = _awaitable(session.Session.export)
    status = _awaitable(session.Session.status)
    optima = _awaitable(session.Session.optima)
    niches = _awaitable(session.Session.niches)
    trial = _awaitable(session.Session.trial)
    trials = _awaitable(session.Session.trials)

    async def ask(
        self, count: int = 1, *, wait: float = 0, lease: float | None = None
    ) -> list[Trial]:
        """As `manypeaks.Session.ask`. If it is cancelled, the trials are handed back."""
        asking = self._threads.submit(self._blocking.ask, count, wait=wait, lease=lease)
        try:
            return await asyncio.wrap_future(asking)
        except asyncio.CancelledError:
            asking.add_done_callback(self._hand_back_unwanted)
            raise

    async def stream_trials(self) -> AsyncIterator[Trial]:
        trials = self._blocking.stream_trials()
        while page := await self._run(lambda: list(islice(trials, 1_000))):
            for trial in page:
                yield trial

    async def __aiter__(self) -> AsyncIterator[Trial]:
        while True:
            trials = await self.ask()
            if not trials and (await self.status()).finished:
                return
            for trial in trials or await self.ask(wait=_WAIT_SECONDS):
                try:
                    yield trial
                except BaseException:  # the loop was left early
                    with suppress(RuntimeError):  # and the client is closed already
                        await self._run(self._blocking.hand_back, [trial.id])
                    raise

    def _hand_back_unwanted(self, asking: Future[list[Trial]]) -> None:
        with suppress(Error, RuntimeError):
            if not asking.cancelled():
                self._threads.submit(self._blocking.hand_back, [t.id for t in asking.result()])


def _giving_session(
    method: Callable[Concatenate[Any, P], session.Session],
) -> Callable[Concatenate[Any, P], Coroutine[Any, Any, Session]]:
    @wraps(method)
    async def call(self: _Wrapper, /, *args: P.args, **kwargs: P.kwargs) -> Session:
        return Session(await self._run(method, self._blocking, *args, **kwargs), self._threads)

    return call


class Client(_Wrapper):
    """See `manypeaks.Client`."""

    create_session = _giving_session(client.Client.create_session)
    session = _giving_session(client.Client.session)
    sessions = _awaitable(client.Client.sessions)
    delete_session = _awaitable(client.Client.delete_session)
    algorithms = _awaitable(client.Client.algorithms)

    async def close(self) -> None:
        await asyncio.to_thread(self._blocking.close)
        self._threads.shutdown(wait=False)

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
        blocking = await asyncio.to_thread(self._make)
        self._client = Client(blocking, ThreadPoolExecutor(_MOST_CALLS_AT_ONCE, "manypeaks-aio"))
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
