"""The errors that a call can end in. Each knows the gRPC status code that carries it."""


class Error(Exception):
    """The base of every manypeaks error. Its message names the cause and the fix."""

    code = "INTERNAL"


class InvalidInput(Error, ValueError):
    """The call or the file is wrong. Nothing was changed."""

    code = "INVALID_ARGUMENT"


class NotFound(Error, LookupError):
    """There is no such session or trial."""

    code = "NOT_FOUND"


class Conflict(Error):
    """The call contradicts what is stored. Nothing was changed."""

    code = "ALREADY_EXISTS"


class SimulatorChanged(Conflict):
    """The session's results came from a simulator with another fingerprint."""

    code = "FAILED_PRECONDITION"


class LimitExceeded(Error):
    """The call asks for more than the server allows."""

    code = "RESOURCE_EXHAUSTED"


class Unavailable(Error):
    """The server cannot be reached, or cannot store just now. The same call may work later."""

    code = "UNAVAILABLE"


def from_code(code: str, message: str) -> Error:
    """Make the error that a status code's name stands for."""
    for kind in (InvalidInput, NotFound, Conflict, SimulatorChanged, LimitExceeded, Unavailable):
        if kind.code == code:
            return kind(message)
    return Error(message)
