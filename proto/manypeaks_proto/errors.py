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


class TrialGone(Conflict):
    """The result is for a trial that the session does not have: its id now names another."""

    code = "ABORTED"


class LimitExceeded(Error):
    """The call asks for more than the server allows."""

    code = "RESOURCE_EXHAUSTED"


class Unavailable(Error):
    """The server cannot be reached, or cannot store just now. The same call may work later."""

    code = "UNAVAILABLE"


class NotOwner(Unavailable):
    """Another server owns the session. Clients call that one instead."""

    def __init__(self, message: str, owner: str = "") -> None:
        super().__init__(message)
        self.owner = owner
        """Its HOST:PORT, or empty if it has none."""


class Unauthenticated(Error):
    """The server needs a token, and got none or a wrong one."""

    code = "UNAUTHENTICATED"


class PermissionDenied(Error):
    """The token is read-only, and the call could change something."""

    code = "PERMISSION_DENIED"


_BY_CODE: dict[str, type[Error]] = {
    kind.code: kind
    for kind in (
        InvalidInput,
        NotFound,
        Conflict,
        SimulatorChanged,
        TrialGone,
        LimitExceeded,
        Unavailable,
        Unauthenticated,
        PermissionDenied,
    )
}
CODES = (Error.code, *_BY_CODE)


def from_code(code: str, message: str) -> Error:
    """Make the error that a status code's name stands for."""
    return _BY_CODE.get(code, Error)(message)
