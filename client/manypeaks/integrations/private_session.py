"""A session for a framework that keeps the history itself."""

import weakref
from collections.abc import Mapping
from typing import Any

from manypeaks import client
from manypeaks.session import Session


def private_session(variables: Mapping[str, Any], **settings: Any) -> Session:
    """It is in memory, holds its trials for ever, and ends when it is no longer used."""
    opened = client.open(None)
    try:
        session = opened.create_session("private", variables, lease=0, **settings)
    except BaseException:
        opened.close()
        raise
    weakref.finalize(session, opened.close)
    return session
