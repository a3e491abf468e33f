"""Who may call a server, and how the line is protected. Every transport asks here."""

import hashlib
import logging
import ssl
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from manypeaks_proto.addresses import is_loopback, split_address
from manypeaks_proto.errors import InvalidInput, PermissionDenied, Unauthenticated
from manypeaks_proto.tokens import READ_TOKEN_VARIABLE, TOKEN_VARIABLE, find_tokens

log = logging.getLogger(__name__)

_SHORT_TOKEN = 16


def writes(call: str) -> bool:
    """Whether a call of the protocol can change something. Ask does: it spends budget."""
    return not call.startswith(("Get", "List"))


@dataclass(frozen=True)
class Tls:
    """A certificate chain and its private key, as PEM files."""

    certificate: Path
    key: Path

    def __post_init__(self) -> None:
        # gRPC would say only that it cannot listen.
        try:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(self.certificate, self.key, password="")
        except ssl.SSLError:
            raise InvalidInput(
                f"{self.certificate} and {self.key} are not a certificate and its key. Both must "
                "be PEM files, and the key must have no passphrase."
            ) from None
        except OSError as error:
            raise InvalidInput(
                f"cannot read {self.certificate} and {self.key}: {str(error.strerror).lower()}"
            ) from None


class Access:
    """With no token at all, anyone who can reach the server may make any call."""

    def __init__(
        self,
        tokens: Iterable[str] = (),
        read_tokens: Iterable[str] = (),
        tls: Tls | None = None,
        insecure: bool = False,
    ) -> None:
        tokens, read_tokens = set(tokens), set(read_tokens)
        if tokens & read_tokens:
            raise InvalidInput("a read-only token must differ from the read-write tokens")
        # Only digests are compared, so the time that a comparison takes says nothing of a token.
        self._may_write = {_digest(token): token in tokens for token in tokens | read_tokens}
        self._has_short_token = any(len(token) < _SHORT_TOKEN for token in tokens | read_tokens)
        self.needs_token = bool(self._may_write)
        self.tls, self._insecure = tls, insecure

    @classmethod
    def load(
        cls,
        token_file: Path | None = None,
        read_token_file: Path | None = None,
        tls_cert: Path | None = None,
        tls_key: Path | None = None,
        insecure: bool = False,
    ) -> Self:
        """From the options of `manypeaks serve`. The environment stands in for a token file."""
        if (tls_cert is None) != (tls_key is None):
            raise InvalidInput("TLS needs both --tls-cert and --tls-key")
        return cls(
            find_tokens(TOKEN_VARIABLE, token_file),
            find_tokens(READ_TOKEN_VARIABLE, read_token_file),
            Tls(tls_cert, tls_key) if tls_cert and tls_key else None,
            insecure,
        )

    def check(self, authorization: str | None, write: bool) -> None:
        """Let a call in, or raise. `authorization` is the header: "Bearer TOKEN"."""
        if not self.needs_token:
            return
        scheme, _, token = (authorization or "").strip().partition(" ")
        if scheme.lower() != "bearer":
            raise Unauthenticated(
                f"this server needs a token: set {TOKEN_VARIABLE} or {TOKEN_VARIABLE}_FILE, or "
                "send the header 'authorization: Bearer TOKEN'"
            )
        may_write = self._may_write.get(_digest(token.strip()))
        if may_write is None:
            raise Unauthenticated("the token is not one of this server's; check it")
        if write and not may_write:
            raise PermissionDenied("the token is read-only; this call needs a read-write token")

    def check_listen(self, address: str) -> None:
        """Refuse to open an unguarded port to other machines. Call it before listening."""
        if is_loopback(split_address(address)[0]):
            return
        if not (self.needs_token or self._insecure):
            raise InvalidInput(
                f"on {address}, anyone on the network could read, change and delete sessions. "
                f"Give a token with --token-file or {TOKEN_VARIABLE}, or say --insecure."
            )
        if not self.needs_token:
            log.warning("anyone who can reach %s can read, change and delete sessions", address)
        elif not self.tls:
            log.warning("tokens reach %s unencrypted; see --tls-cert", address)
        if self._has_short_token:
            log.warning("a token of fewer than %d characters can be guessed", _SHORT_TOKEN)


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()
