"""A file's bytes as lines of text, however it was saved."""

import codecs
import hashlib
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from extractor.errors import InputError, refusal
from extractor.network.measurement import Source
from extractor.readers import limits

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "is a zip archive or a spreadsheet workbook. Unpack it, or save the sheet as CSV.",
    b"\xd0\xcf\x11\xe0": "is an Office document. Save the sheet as CSV.",
    b"\x1f\x8b": "is compressed with gzip. Unpack it first.",
    b"%PDF": "is a PDF. Paste its table into a text file.",
    **{
        bytes(
            [0x80, protocol]
        ): "is a Python pickle, which can run code and is never loaded. Save it as Touchstone."
        for protocol in range(2, 6)
    },
}
_CONTROL = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028\u2029]")
# Field solvers comment on every row; the head of a file is what describes it.
_COMMENTS_KEPT = 200
_COMMENT_LENGTH = 1000


@dataclass(frozen=True)
class TextFile:
    """`path` is as the user gave it, for messages. Line n of the file is `lines[n - 1]`."""

    path: str
    lines: list[str]
    sha256: str = ""

    def source(self, format_name: str) -> Source:
        return Source(Path(self.path).name, self.sha256, format_name)

    def refusal(self, line: int | None, cause: str) -> InputError:
        return refusal(self.path, line, cause)


def load_text(path: str | os.PathLike[str]) -> TextFile:
    name = os.fsdecode(path)
    data = _read_bytes(name)
    sha256 = hashlib.sha256(data).hexdigest()
    text = _decode(name, data)
    del data
    if "\x00" in text and "\x00" in (text := text.rstrip("\x00\x1a\r\n")):
        raise refusal(name, None, "is a binary file, not text.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # DOS's end-of-file byte, and the byte-order marks that joining files leaves inside.
    text = text.replace("\x1a", "").replace("\ufeff", "")
    if not text or text.isspace():
        raise refusal(name, None, "is empty.")
    limits.check_limit(name, text.count("\n"), limits.MAX_LINES, "lines")
    lines = text.split("\n")
    limits.check_limit(name, max(map(len, lines)), limits.MAX_LINE_LENGTH, "characters on one line")
    return TextFile(name, lines, sha256)


def printable(text: str) -> str:
    """Control characters written out, so that a file cannot steer a terminal."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def excerpt(text: str) -> str:
    """A piece of the file, quoted for a message."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:40] + "...")


def kept_comments(comments: Iterable[str]) -> tuple[str, ...]:
    kept: list[str] = []
    for comment in comments:
        if text := comment[:_COMMENT_LENGTH].strip():
            kept.append(printable(text))
        if len(kept) == _COMMENTS_KEPT:
            break
    return tuple(kept)


def _read_bytes(name: str) -> bytes:
    if os.path.isdir(name):
        raise refusal(name, None, "is a folder. Name a file in it.")
    try:
        with open(name, "rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            limits.check_limit(name, size, limits.MAX_FILE_BYTES, "bytes")
            # A pipe has no size to go by.
            data = stream.read(size or limits.MAX_FILE_BYTES + 1)
    except InputError:
        raise
    except FileNotFoundError as error:
        raise refusal(name, None, "no such file.") from error
    except (OSError, ValueError) as error:
        raise refusal(name, None, f"cannot be read ({getattr(error, 'strerror', None) or error}).") from error
    limits.check_limit(name, len(data), limits.MAX_FILE_BYTES, "bytes")
    return data


def _decode(name: str, data: bytes) -> str:
    for start, cause in _NOT_TEXT.items():
        if data.startswith(start):
            raise refusal(name, None, cause)
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding := encoding or _unmarked_utf16(data[:4096]):
        return data.removesuffix(b"\x1a" * (len(data) % 2)).decode(encoding, "replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Numbers and keywords are ASCII in every code page, so a wrong one can only mar a comment.
        return data.decode("cp1252", "replace")


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 5 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
