"""Reaching sessions: on a server, or in a folder."""

from collections import Counter
from collections.abc import Mapping, Sequence
from os import PathLike
from os.path import expanduser
from typing import Any, NoReturn, Self

from manypeaks.results import Status
from manypeaks.session import Session
from manypeaks.transport import messages
from manypeaks.transport.batches import pages
from manypeaks.transport.channels import OWN_CLIENT, Channel, EmbeddedChannel, GrpcChannel
from manypeaks.transport.renewer import Renewer
from manypeaks.transport.routes import Routes
from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.addresses import DEFAULT_ADDRESS
from manypeaks_proto.definitions import KEYS, to_definition
from manypeaks_proto.errors import Error, InvalidInput, NotFound, Unavailable
from manypeaks_proto.values import as_number, as_text, get_scalar

_LONGEST_WAIT_SECONDS = 1e9  # gRPC takes a deadline of infinity for one that has passed
_NO_SESSION = "none"  # a uid that no session has


def connect(
    address: str | Sequence[str] = DEFAULT_ADDRESS,
    *,
    token: str | None = None,
    tls_ca: str | PathLike[str] | None = None,
    timeout: float = 10.0,
    patience: float | None = None,
) -> "Client":
    """Connect to a server.

    Parameters
    ----------
    address
        HOST:PORT, or tls://HOST:PORT. Servers that share a database are given as a list, or with
        commas between them, and are tried in turn.
    token
        By default MANYPEAKS_TOKEN, or else the file that MANYPEAKS_TOKEN_FILE names. "" for none.
    tls_ca
        A PEM file with the certificates to trust in place of the system's. It turns TLS on. By
        default MANYPEAKS_TLS_CA; "" for none.
    timeout
        Seconds to wait for the first answer.
    patience
        From then on, a call that cannot get through is tried again until the server is back, or
        for this many seconds, after which it raises `Unavailable`.
    """
    first_wait = _seconds(timeout, "timeout")
    channel = GrpcChannel(Routes(address, token, tls_ca), _seconds(patience, "patience"))
    try:
        channel.call("ListSessions", pb.ListSessionsRequest(page_size=1), patience=first_wait)
    except BaseException:
        channel.close()
        raise
    return Client(channel)


def open(data: str | PathLike[str] | None) -> "Client":
    """Keep sessions in a folder, with no server. One process at a time can have it open.

    It is the storage that `manypeaks serve --data` uses. With None, nothing is stored.
    """
    return Client(EmbeddedChannel(None if data is None else expanduser(data)))


class Client:
    """Made by `connect` or `open`. Close it when done, or use it in a `with` block."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        """Makes any call of the protocol, for what has no method here."""
        self._renewer = Renewer(channel)
        self._deletions: Counter[str] = Counter()

    def create_session(
        self,
        name: str,
        variables: Mapping[str, Any],
        *,
        goal: str = "minimize",
        loss: str | None = None,
        curves: Mapping[str, Mapping[str, Any]] | None = None,
        goals: Mapping[str, str] | None = None,
        near: float | None = None,
        budget: int | None = None,
        seed: int | None = None,
        algorithm: str = "auto",
        options: Mapping[str, Any] | None = None,
        lease: float | None = None,
        constraints: Mapping[str, Any] | None = None,
        require: Sequence[str] | None = None,
        noise: bool = False,
        precision: float | None = None,
        guesses: Sequence[Mapping[str, Any]] | None = None,
        stop: Mapping[str, float] | None = None,
        fingerprint: str = "",
        replace_fingerprint: bool = False,
    ) -> Session:
        """Create a session, or join the one of that name if its definition is the same.

        Parameters
        ----------
        name
            Up to 128 printable characters, with no slash or backslash.
        variables
            By name: a `(low, high)` pair, or a mapping with `low`, `high` and perhaps `scale`,
            `step`, `periodic` and `resolution`, or with `choices`. On joining, only `resolution`
            may differ.
        goal
            "minimize", "maximize", or "fit", in which each result is a list of residuals.
        loss
            The value of a fit: the sum of the residuals' "squares" (the default), the sum of their
            "absolute" values, or the "max" of those.
        curves
            The measured points of a fit, to draw each fit's curve beside them:
            `{"flow": {"axis": "time", "at": [0, 60], "measured": [1.2, 3.4], "uncertainty": 0.1}}`.
            Each point then has one residual, in order: (simulated - measured) / uncertainty.
        goals
            In place of `goal`, two to four outputs to trade off:
            `{"mass": "minimize", "hz": "maximize"}`. Each result is then outputs with no value.
        near
            With `goals`: a family of designs that comes this close to the front is listed too, as a
            share of each goal's span; 0.01 by default. On joining, it replaces the stored one.
        budget
            How many trials to hand out, failed ones included; None for no end. On joining, a larger
            one raises it.
        seed
            The same seed and order of results give the same points. By default one is drawn.
        algorithm
            One of those that `algorithms` lists.
        options
            The algorithm's options by name: `{"population": 50}`.
        lease
            Seconds that a trial is held without a sign of life from its worker; 60 by default, and
            0 for ever. On joining, it replaces the stored one.
        constraints
            Limits on outputs that are told with each value: `{"stress": {"high": 250}}`.
        require
            Rules on the variables: `["a + 1 <= b", "c + d == 1"]`. No trial that is handed out
            breaks one.
        noise
            The same point gives a different value each time. Promising points are repeated, and
            each optimum has a mean and a standard error.
        precision
            Differences in value below this do not matter. No trial is spent on them, and optima
            with only a smaller hill between them are one. 0 by default. On joining, it replaces
            the stored one.
        guesses
            Params to evaluate first: `[{"x": 1.5}]`.
        stop
            Reasons to finish early: a `target` value, `seconds`, or a number of converged `optima`.
            On joining, they replace the stored ones.
        fingerprint
            Any text that identifies the simulator.
        replace_fingerprint
            Store this fingerprint even if the session has another.

        Returns
        -------
        Session
            Ask it for trials, and tell it their values.

        Raises
        ------
        InvalidInput
            If a setting is wrong. Nothing is created.
        Conflict
            If the session exists with another definition. The message names the difference.
        SimulatorChanged
            If it exists with another fingerprint.

        Examples
        --------
        >>> with manypeaks.open(None) as client:
        ...     session = client.create_session("bowl", {"x": (-5, 5)}, budget=20)
        ...     for trial in session:
        ...         stored = session.tell(trial.id, trial.params["x"] ** 2)
        """
        arguments = locals()
        definition = to_definition({key: arguments[key] for key in KEYS})
        request = pb.CreateSessionRequest(
            session=_name(name), definition=definition, replace_fingerprint=replace_fingerprint
        )
        return self._handle(self.channel.call("CreateSession", request).session)

    def session(self, name: str) -> Session:
        """Join a session that exists."""
        request = pb.GetSessionRequest(session=_name(name))
        return self._handle(self.channel.call("GetSession", request).session)

    def sessions(self) -> dict[str, Status]:
        """Where each session stands, by name."""
        found = pages(self.channel, "ListSessions", pb.ListSessionsRequest(), "sessions")
        return {session.name: messages.status(session.status) for session in found}

    def delete_session(self, name: str) -> None:
        """Delete a session and all its trials, if it exists."""
        request = pb.DeleteSessionRequest(session=_name(name), session_uid=self._uid_of(name))
        self.channel.call("DeleteSession", request)
        self._renewer.drop(name)
        self._deletions[name] += 1

    def algorithms(self) -> dict[str, dict[str, Any]]:
        """Each algorithm's `summary` and `options`, by name."""
        found = self.channel.call("ListAlgorithms", pb.ListAlgorithmsRequest()).algorithms
        return {
            algorithm.name: {
                "summary": algorithm.summary,
                "options": {option.name: _option(option) for option in algorithm.options},
            }
            for algorithm in found
        }

    def close(self) -> None:
        """Stop renewing leases. Calls that are still being tried end with `Unavailable`."""
        self._renewer.close()
        self.channel.close()

    def __reduce__(self) -> NoReturn:
        raise InvalidInput(OWN_CLIENT)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _uid_of(self, name: str) -> str:
        """With it, a deletion that is repeated late spares the next session of that name."""
        try:
            return self.session(name).uid
        except NotFound:
            return _NO_SESSION
        except Unavailable:
            raise
        except Error:  # a session that cannot be loaded can still be deleted
            return ""

    def _handle(self, described: pb.Session) -> Session:
        return Session(self.channel, self._renewer, self._deletions, described)


def _seconds(given: object, what: str) -> float | None:
    """None is no end."""
    if given is None:
        return None
    if not (seconds := as_number(given, what)) >= 0:
        raise InvalidInput(f"{what} must be 0 or more seconds; got {seconds}")
    return min(seconds, _LONGEST_WAIT_SECONDS)


def _name(name: object) -> str:
    return as_text(name, "a session's name")


def _option(option: pb.AlgorithmOption) -> dict[str, Any]:
    default = get_scalar(option.default_value) if option.HasField("default_value") else None
    return {"description": option.description, "accepts": option.accepts, "default": default}
