"""What a server counts, in Prometheus's text format."""

from collections.abc import Iterator
from itertools import product

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from manypeaks_proto.calls import CALLS
from manypeaks_proto.errors import CODES
from manypeaks_server.api.service import Service

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_CODES = ("OK", "MOVED", *CODES)
_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 2.5, 10, 60)


class Metrics(Collector):
    """Counts a service's calls from now on. A server without a metrics page pays nothing."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._registry = registry = CollectorRegistry()
        self._calls = Counter(
            "manypeaks_calls", "Calls answered, by status.", ["call", "code"], registry=registry
        )
        self._seconds = Histogram(
            "manypeaks_call_seconds",
            "Time to answer a call, with any wait that an ask allowed.",
            ["call"],
            buckets=_SECONDS,
            registry=registry,
        )
        for call, code in product(CALLS, _CODES):  # a rate misses a counter's first appearance
            self._calls.labels(call, code)
        ProcessCollector(registry=registry)
        registry.register(self)
        service.observe = self._observe

    def render(self) -> bytes:
        """It reads no storage and waits for no session, so it answers in any trouble."""
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        statuses = self._service.sessions.statuses()
        yield GaugeMetricFamily("manypeaks_sessions", "Sessions in memory.", len(statuses))
        yield GaugeMetricFamily(
            "manypeaks_waiting_asks", "Asks that wait for a trial.", self._service.waiting_asks
        )
        yield GaugeMetricFamily(
            "manypeaks_commit_wait_seconds",
            "How long the commit under way has taken so far.",
            self._service.store.commit_wait,
        )
        trials = GaugeMetricFamily(
            "manypeaks_trials", "Trials of each session in memory.", labels=["session", "state"]
        )
        budgets = GaugeMetricFamily(
            "manypeaks_budget", "The budget of each that has one.", labels=["session"]
        )
        finished = GaugeMetricFamily(
            "manypeaks_finished", "1 for each that is finished, else 0.", labels=["session"]
        )
        for name, status in statuses.items():
            for state in "done", "failed", "pending", "imported":
                trials.add_metric([name, state], getattr(status, state))
            if status.budget is not None:
                budgets.add_metric([name], status.budget)
            finished.add_metric([name], bool(status.reason))
        yield from (trials, budgets, finished)

    def _observe(self, call: str, code: str, seconds: float) -> None:
        self._calls.labels(call, code).inc()
        self._seconds.labels(call).observe(seconds)
