"""Lists in pages that stay below gRPC's message limit."""

from collections.abc import Iterable
from typing import TypeVar

from google.protobuf.message import Message

from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.errors import InvalidInput
from manypeaks_server import limits
from manypeaks_server.api import messages
from manypeaks_server.session.definition import Definition
from manypeaks_server.session.records import Trial
from manypeaks_server.storage.store import StoredSession

M = TypeVar("M", bound=Message)


def size(page_size: int) -> int:
    if page_size < 0:
        raise InvalidInput(f"page_size must be 0 or more; got {page_size}")
    return min(page_size or limits.PAGE_ITEMS, limits.PAGE_ITEMS)


def position(token: str) -> int:
    if token and not (token.isascii() and token.isdigit() and len(token) < 19):
        raise InvalidInput("page_token must be the next_page_token of an earlier reply")
    return int(token or 0)


def next_token(position: int, total: int) -> str:
    return str(position) if position < total else ""


def fitting(items: Iterable[M]) -> list[M]:
    """The first items, as many as fit in a page, and at least one."""
    page: list[M] = []
    room = limits.PAGE_BYTES
    for item in items:
        room -= item.ByteSize() + 8
        if room < 0 and page:
            break
        page.append(item)
    return page


def trials(
    request: pb.ListTrialsRequest,
    definition: Definition,
    stored: StoredSession,
    last_id: int,
    pending: list[int],
    at_once: int,
) -> pb.ListTrialsResponse:
    """The token is the last id that was looked at. Ids have no gaps, so a page is a range."""
    if request.state not in pb.TrialState.values():
        raise InvalidInput(f"state {request.state} is unknown")
    if request.every < 0 or (request.every > 1 and request.state):
        raise InvalidInput("every must be 0 or more, and cannot be combined with state")
    every, count, after = request.every or 1, size(request.page_size), position(request.page_token)
    count = min(count, at_once)
    if request.newest_first:
        first = min(after - 1, last_id) if after else last_id
        ids = range(first // every * every, 0, -every)
    else:
        ids = range((after // every + 1) * every, last_id + 1, every)

    if request.state == pb.TRIAL_STATE_PENDING:
        wanted = sorted((id for id in pending if id in ids), reverse=request.newest_first)
    elif request.state == pb.TRIAL_STATE_FAILED:
        wanted = stored.failed_ids_in(ids, count + 1)
    else:
        wanted = list(ids[: count + 1])
    found: list[Trial] = stored.by_id(wanted[:count])
    found.sort(key=lambda trial: trial.id, reverse=request.newest_first)
    page = fitting(messages.trial(trial, definition, request.residuals) for trial in found)
    return pb.ListTrialsResponse(
        trials=[trial for trial in page if request.state in (0, trial.state)],
        next_page_token=str(page[-1].id) if page and len(page) < len(wanted) else "",
    )
