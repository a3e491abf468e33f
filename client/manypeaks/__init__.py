"""Find every good design of an expensive simulator.

`minimize` and `maximize` optimize a Python function, `fit` its residuals, and `pareto` several of
its outputs. `connect` reaches a server, and `open` keeps sessions in a folder with no server.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from manypeaks_proto.errors import (
    Conflict,
    Error,
    InvalidInput,
    LimitExceeded,
    NotFound,
    PermissionDenied,
    SimulatorChanged,
    TrialGone,
    Unauthenticated,
    Unavailable,
)

if TYPE_CHECKING:
    from manypeaks import aio as aio
    from manypeaks.answers import Margin, Outlook
    from manypeaks.client import Client, connect
    from manypeaks.client import open as open
    from manypeaks.functions import fit, maximize, minimize, pareto
    from manypeaks.results import Design, Margins, Niche, Optimum, Result, Status, TradeOff, Trial
    from manypeaks.session import Session

# Loaded on first use, so that a worker pays for neither the server nor NumPy.
_LAZY = {
    "answers": ("Margin", "Outlook"),
    "client": ("Client", "connect", "open"),
    "functions": ("fit", "maximize", "minimize", "pareto"),
    "results": ("Design", "Margins", "Niche", "Optimum", "Result", "Status", "TradeOff", "Trial"),
    "session": ("Session",),
}

# Without `open`, which `import *` would put in place of Python's own.
__all__ = [
    "Client",
    "Conflict",
    "Design",
    "Error",
    "InvalidInput",
    "LimitExceeded",
    "Margin",
    "Margins",
    "Niche",
    "NotFound",
    "Optimum",
    "Outlook",
    "PermissionDenied",
    "Result",
    "Session",
    "SimulatorChanged",
    "Status",
    "TradeOff",
    "Trial",
    "TrialGone",
    "Unauthenticated",
    "Unavailable",
    "connect",
    "fit",
    "maximize",
    "minimize",
    "pareto",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("manypeaks")
    if name == "aio":
        return import_module("manypeaks.aio")
    for module, names in _LAZY.items():
        if name in names:
            return getattr(import_module(f"manypeaks.{module}"), name)
    raise AttributeError(f"module 'manypeaks' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "aio", "open"]
