"""The asyncio client."""

import asyncio
import inspect
import threading

import pytest

import manypeaks
from manypeaks import aio
from manypeaks_server.server import Server
from tests.problems import PLANE, himmelblau
from tests.support import eventually


@pytest.fixture(params=["open", "connect"])
def opening(request, tmp_path):
    """Makes a client, again and again, of the same sessions."""
    if request.param == "open":
        yield lambda: aio.open(tmp_path / "data")
    else:
        with Server(tmp_path / "data", "127.0.0.1:0") as server:
            yield lambda: aio.connect(server.address, patience=10)


def run(opening, body, **settings):
    async def main():
        async with opening() as client:
            return await body(await client.create_session("s", PLANE, **RANDOM | settings))

    return asyncio.run(main())


RANDOM = {"algorithm": "random", "seed": 1}


@pytest.mark.parametrize("name", ["Client", "Session"])
def test_it_has_the_same_methods(name):
    blocking, awaitable = getattr(manypeaks, name), getattr(aio, name)
    for method in {m for m in vars(blocking) if not m.startswith("_")} - {"trial_messages"}:
        theirs, ours = getattr(blocking, method), getattr(awaitable, method)
        assert inspect.signature(ours).parameters == inspect.signature(theirs).parameters
        assert inspect.iscoroutinefunction(ours) or inspect.isasyncgenfunction(ours)


def test_each_method_works(opening, tmp_path):
    async def main():
        client = await opening()
        session = await client.create_session("s", PLANE, budget=4, **RANDOM)
        session.worker = "rig 7"
        assert [trial.worker for trial in await session.ask(9)] == ["rig 7"] * 4
        assert await session.tell(1, 5.0, outputs={"g": 1})
        await session.tell_many(values={2: 4.0})
        await session.fail(3, message="no mesh")
        assert (await session.release(4), await session.retry()) == (1, 1)
        await session.correct(1, 3.0)
        await session.withdraw(2)
        await session.raise_budget(6)
        assert await session.status() == manypeaks.Status(1, 1, 2, 6, False)
        assert [optimum.value for optimum in await session.optima(within=1)] == [3]
        assert await session.niches() == []
        assert [trial async for trial in session.stream_trials()] == await session.trials()
        await session.export(tmp_path / "out.csv")
        other = await client.create_session("t", PLANE)
        assert await other.import_file(tmp_path / "out.csv", skip_outside=True) == 2
        assert await other.import_runs([await session.trial(1)]) == 0
        await client.delete_session("t")
        assert list(await client.sessions()) == ["s"] and "auto" in await client.algorithms()
        with pytest.raises(manypeaks.NotFound):
            await client.session("t")
        await client.close()
        await client.close()
        with pytest.raises(manypeaks.Unavailable, match="closed"):
            await session.status()

    asyncio.run(main())


def test_many_tasks_share_a_session(opening):
    async def body(session):
        together = asyncio.Barrier(40)  # more than asyncio's own threads

        async def work():
            async for trial in session:
                await together.wait()
                await session.tell(trial.id, himmelblau(**trial.params))

        await asyncio.gather(*(work() for _ in range(40)))
        return await session.trials()

    trials = run(opening, body, budget=80)
    assert len(trials) == 80
    assert all(t.attempt == 1 and t.value == himmelblau(**t.params) for t in trials)


def test_a_loop_waits_for_a_trial_without_blocking_other_tasks(opening):
    async def body(session):
        await session.ask()
        waiting = asyncio.ensure_future(anext(aiter(session)))
        await asyncio.sleep(0.1)
        assert not waiting.done()
        await session.release(1)
        return await waiting

    assert run(opening, body, budget=1).attempt == 2


@pytest.mark.parametrize("how", ["break", "raise", "cancel", "keep the loop"])
def test_leaving_a_loop_hands_its_trial_back(opening, how):
    kept = []

    async def leave(session):
        if how == "keep the loop":
            kept.append(aiter(session))
            return await anext(kept[0])
        async for _ in session:
            if how == "break":
                break
            if how == "raise":
                raise asyncio.CancelledError
            asyncio.current_task().cancel()
            await asyncio.sleep(60)

    run(opening, lambda session: asyncio.wait([asyncio.create_task(leave(session))]), lease=0)
    [trial] = run(opening, lambda session: session.ask())
    assert (trial.id, trial.attempt) == (1, 2)


def test_a_cancelled_ask_hands_back_what_comes_too_late(opening):
    async def body(session):
        await session.ask()
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(session.ask(wait=30), 0.2)
        await session.release(1)
        while (await session.trial(1)).attempt < 2:  # until the cancelled ask has got it
            await asyncio.sleep(0.01)
        return await session.ask(wait=30)

    assert [trial.id for trial in run(opening, body, budget=1, lease=0)] == [1]


def test_a_result_is_stored_though_its_task_is_cancelled_and_the_client_closed(opening):
    async def body(session):
        await session.ask()
        telling = asyncio.create_task(session.tell(1, 2.5))
        await asyncio.sleep(0)
        telling.cancel()

    run(opening, body)
    assert run(opening, lambda session: session.trial(1)).value == 2.5


def test_opening_that_is_cancelled_leaves_nothing_open(monkeypatch, tmp_path):
    started, cancelled = threading.Event(), threading.Event()

    class SlowPath:
        def __fspath__(self):
            started.set()
            cancelled.wait(60)
            return str(tmp_path)

    async def main():
        task = asyncio.ensure_future(aio.open(SlowPath()))
        await asyncio.to_thread(started.wait, 60)
        task.cancel()
        await asyncio.wait([task])
        cancelled.set()

    closed, close = [], manypeaks.Client.close
    monkeypatch.setattr(manypeaks.Client, "close", lambda self: closed.append(close(self)))
    asyncio.run(main())
    eventually(lambda: closed)
    manypeaks.open(tmp_path).close()
