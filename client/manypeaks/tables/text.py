"""Decodes users' files, however an editor, Windows or a spreadsheet saved them."""

import codecs
from dataclasses import dataclass
from pathlib import Path

from manypeaks_proto.errors import InvalidInput

LEGACY_ENCODING = "cp1252"

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


@dataclass(frozen=True)
class Decoded:
    """A file's text, with its line ends as they were, and how it was saved."""

    text: str
    encoding: str
    mark: bytes = b""
    guessed: bool = False
    """The file is in some legacy code page, so letters outside ASCII may have been misread."""

    def encode(self, text: str) -> bytes:
        """Save `text` the way this file was saved. Its own text gives its own bytes."""
        return self.mark + text.encode(self.encoding, "surrogateescape")


def detect(head: bytes) -> tuple[str | None, bytes]:
    """Return the encoding that a file's first bytes show, if any, and its byte-order mark."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding, mark
    # Digits and Latin letters have a zero as their high byte in UTF-16.
    even, odd = head[0:4096:2].count(0), head[1:4096:2].count(0)
    if max(even, odd) * 4 > min(len(head), 4096) and min(even, odd) * 8 <= max(even, odd):
        return ("utf-16-le" if odd > even else "utf-16-be"), b""
    return None, b""


def decode(data: bytes, encoding: str | None = None, *, name: str = "the file") -> Decoded:
    """Decode a whole file. A byte-order mark outranks `encoding`, which outranks any guess."""
    shown, mark = detect(data)
    encoding = shown if mark else encoding or shown
    body = data[len(mark) :]
    if encoding is None:
        try:
            return Decoded(body.decode(), "utf-8")
        except UnicodeDecodeError:
            text = body.decode(LEGACY_ENCODING, "surrogateescape")
            return Decoded(text, LEGACY_ENCODING, guessed=True)
    try:
        return Decoded(body.decode(encoding), encoding, mark)
    except LookupError:
        raise InvalidInput(
            f"unknown encoding {encoding!r}; some known ones are utf-8, cp1251 and shift_jis"
        ) from None
    except UnicodeDecodeError as error:
        line = body[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InvalidInput(
            f"{name}, line {line}: this is not valid {encoding} text; save the file as UTF-8"
        ) from None


def decode_piece(data: bytes, encoding: str | None) -> str:
    """Decode any piece of a program's output, given what `detect` made of its start.

    It never fails. A log can mix encodings, so each line that is not UTF-8 falls back by itself.
    """
    if encoding is not None:
        return data.decode(encoding, "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        lines = data.splitlines(keepends=True)
        if len(lines) == 1:
            return data.decode(LEGACY_ENCODING, "replace")
        return "".join(decode_piece(line, None) for line in lines)


def read(path: Path, encoding: str | None = None) -> Decoded:
    """Read and decode a file, or raise `InvalidInput` with the cause."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InvalidInput(f"cannot read {path}: {error.strerror}") from None
    return decode(data, encoding, name=str(path))


def unix_lines(text: str) -> str:
    """Turn Windows and old Mac line ends into plain ones."""
    return text.replace("\r\n", "\n").replace("\r", "\n")
