"""What is too large for one call: lists that come in pages, and imports that go in parts."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from manypeaks.transport import messages
from manypeaks.transport.channels import Channel
from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.errors import InvalidInput

_RUNS_A_CALL = 2_000


def pages(channel: Channel, name: str, request: Any, field: str) -> Iterator[Any]:
    """The items in `field` of every page of a list call."""
    while True:
        response = channel.call(name, request)
        yield from getattr(response, field)
        if not response.next_page_token:
            return
        request.page_token = response.next_page_token


def import_runs(
    channel: Channel,
    session: str,
    runs: list[pb.EarlierRun],
    progress: Callable[[float], None] | None,
) -> int:
    """Have every part checked before any is added. Return how many runs were new."""
    _check_residual_counts(runs)
    calls, imported = list(messages.in_calls(runs, _RUNS_A_CALL)), 0
    for step, check_only in enumerate((True, False)):
        before = 0
        for some in calls:
            request = pb.ImportTrialsRequest(session=session, runs=some, check_only=check_only)
            try:
                imported += channel.call("ImportTrials", request).imported
            except InvalidInput as error:
                raise _renumbered(error, before) from None
            before += len(some)
            if progress:
                progress((step + before / len(runs)) / 2)
    return imported


def _check_residual_counts(runs: list[pb.EarlierRun]) -> None:
    """The server checks one part at a time, so it cannot see that two parts disagree."""
    expected = 0
    for number, run in enumerate(runs, 1):
        count = len(run.residuals)
        if count and count != (expected := expected or count):
            raise InvalidInput(
                f"run {number}: it has {count:,} residuals, and those before it have {expected:,}"
            )


def _renumbered(error: InvalidInput, before: int) -> InvalidInput:
    """The server counts runs within one call; the user counts them from the very first."""
    return InvalidInput(re.sub(r"^run (\d+)", lambda m: f"run {int(m[1]) + before}", str(error)))
