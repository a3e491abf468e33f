"""What the dashboard costs: to draw a long session, and to a worker while it is open.

    python -m benchmarks.service.dashboard [--rounds 7] [--seconds 25]

The server is a process of its own, and the browser is the Chromium on PATH. Each round measures
both sides in turn, and the tables have the medians. The worker simulates nothing, so it feels all
that the server and the browser take from it. CPU times are read on Linux only.
"""

import argparse
import math
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from urllib.request import ProxyHandler, build_opener

import numpy as np
from playwright.sync_api import Browser, Page, sync_playwright

import manypeaks

VARIABLES = {f"x{index}": (-5, 5) for index in range(10)}
SIZES = 1_000, 100_000
DRAWING_SECONDS = 0.5
"""How long after its last reply a refresh is taken to go on."""
REQUEST_TIMES = """performance.getEntriesByType("resource").map((request) =>
    [request.startTime, request.responseEnd].map((ms) => (performance.timeOrigin + ms) / 1000))"""

Figures = dict[str, float]


def rastrigin(params: Mapping[str, float]) -> float:
    return sum(x * x - 10 * math.cos(2 * math.pi * x) + 10 for x in params.values())


@contextmanager
def server() -> Iterator[tuple[str, str]]:
    """Its gRPC address and its URL."""
    with tempfile.TemporaryDirectory() as data:
        arguments = "serve", "--data", data, "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0"
        command = [sys.executable, "-m", "manypeaks", *arguments]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            assert process.stdout
            try:
                address, url = (process.stdout.readline().split()[-1] for _ in range(2))
                yield address, url
            finally:
                process.terminate()


def server_cpu(url: str) -> float:
    with build_opener(ProxyHandler({})).open(f"{url}/metrics") as reply:
        found = re.search(rb"^process_cpu_seconds_total (\S+)", reply.read(), re.MULTILINE)
    return float(found[1]) if found else math.nan


def filled(client: manypeaks.Client, size: int) -> manypeaks.Session:
    session = client.create_session(str(size), VARIABLES, algorithm="random", seed=1)
    for _ in range(size // 500):
        session.tell_many({trial.id: rastrigin(trial.params) for trial in session.ask(500)})
    return session


def drawing(browser: Browser, url: str, name: str) -> Figures:
    """From an empty tab with an empty cache until everything is on the screen."""
    with browser.new_context() as context:
        page = context.new_page()
        tools = context.new_cdp_session(page)
        tools.send("Performance.enable", {"timeDomain": "threadTicks"})
        cpu, start = server_cpu(url), time.perf_counter()
        page.goto(f"{url}/#/{name}")
        page.wait_for_function("() => document.querySelector('#connection').textContent === 'Live'")
        page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        seconds = time.perf_counter() - start
        used = {m["name"]: m["value"] for m in tools.send("Performance.getMetrics")["metrics"]}
        return {
            "time to draw, ms": 1e3 * seconds,
            "CPU of the page, ms": 1e3 * used["TaskDuration"],
            "CPU of the server, ms": 1e3 * (server_cpu(url) - cpu),
        }


def work_for(session: manypeaks.Session, seconds: float) -> list[float]:
    """The time of each result, by the clock that the browser has too."""
    times, end = [], time.time() + seconds
    for trial in session:
        session.tell(trial.id, rastrigin(trial.params))
        times.append(time.time())
        if times[-1] >= end:
            break
    return times


def watch(page: Page, url: str, name: str) -> None:
    page.goto(f"{url}/#/{name}")
    page.get_by_text("Live").wait_for()


def working(
    browser: Browser, url: str, session: manypeaks.Session, seconds: float, watched: bool
) -> Figures:
    with browser.new_context() as context:
        page = context.new_page()
        if watched:
            watch(page, url, session.name)
        cpu = server_cpu(url)
        times = work_for(session, seconds)
        return {
            "trials a second": (len(times) - 1) / (times[-1] - times[0]),
            "CPU of the server a trial, µs": 1e6 * (server_cpu(url) - cpu) / len(times),
        }


def refreshing(browser: Browser, url: str, session: manypeaks.Session, seconds: float) -> None:
    """Compare the worker's pace with its own between refreshes, which a busy machine sways less."""
    with browser.new_context() as context:
        page = context.new_page()
        watch(page, url, session.name)
        page.evaluate("performance.setResourceTimingBufferSize(1e6)")
        times = work_for(session, seconds)
        requests = page.evaluate(REQUEST_TIMES)
    counts, edges = np.histogram(times, round(100 * seconds))
    busy = np.zeros(len(counts), np.bool_)
    for start, end in requests:
        busy |= (edges[1:] > start) & (edges[:-1] < end + DRAWING_SECONDS)
    refreshes = np.count_nonzero(busy[1:] & ~busy[:-1])
    print(
        f"\nOver {seconds:.0f} s with {refreshes} refreshes, the worker's pace was "
        f"{counts.mean() / counts[~busy].mean():.3f} of that between them."
    )


def compare(sides: Mapping[str, Callable[[], Figures]], rounds: int) -> None:
    results: dict[str, list[Figures]] = {name: [] for name in sides}
    for number in range(rounds):
        for name in list(sides)[:: -1 if number % 2 else 1]:
            results[name].append(sides[name]())
    first, second = results.values()
    print(f"\n| | {' | '.join(sides)} | ratio | ratio's range |\n|---|---|---|---|---|")
    for measure in first[0]:
        medians = [statistics.median(one[measure] for one in side) for side in (first, second)]
        ratios = [b[measure] / a[measure] for a, b in zip(first, second, strict=True)]
        print(
            f"| {measure} | {medians[0]:.0f} | {medians[1]:.0f} | {statistics.median(ratios):.2f} "
            f"| {min(ratios):.2f} to {max(ratios):.2f} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=7)
    # The page can pause for 10 s, so a shorter round might have no refresh in it.
    parser.add_argument("--seconds", type=float, default=25, help="of work, for each side a round")
    given = parser.parse_args()
    chromium = shutil.which("chromium") or sys.exit("this benchmark needs chromium on PATH")
    with server() as (address, url), manypeaks.connect(address) as client, sync_playwright() as p:
        sessions = [filled(client, size) for size in SIZES]
        browser = p.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        draw = partial(drawing, browser, url)
        draw(sessions[0].name)  # the browser's own start is not the page's cost
        compare({f"{int(s.name):,} trials": partial(draw, s.name) for s in sessions}, given.rounds)
        work = partial(working, browser, url, sessions[-1], given.seconds)
        compare({"closed": partial(work, False), "open": partial(work, True)}, given.rounds)
        refreshing(browser, url, sessions[-1], given.rounds * given.seconds)


if __name__ == "__main__":
    main()
