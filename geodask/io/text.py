"""From the bytes of a file to text: the one place that knows about encodings and line ends."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import BinaryIO

import chardet

from geodask.errors import InputError, suggest, warn
from geodask.io.limits import LONGEST_LINE, check_text_size

# A table has too few words to tell one code page from another. Digits are the same in all of them.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_SIGNATURES = {
    b"PK\x03\x04": "a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook of the old kind, or one with a password",
    b"\x5d\x17\x0d\xb2": "an object in SGeMS's own format",
    b"\x1f\x8b": "a gzip archive",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_INSPECTED = 4096
_BLOCK = 2**20


def read_text(path: str | PathLike[str], *, has_lines: bool = True) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with every line end as ``\\n``."""
    path = Path(path)
    content = _read_bytes(path, has_lines)
    for signature, kind in _SIGNATURES.items():
        if content.startswith(signature):
            raise InputError(f"{path} is {kind}, not text. Save its data as CSV or in GSLIB's format.")
    # DOS programs end a file with Ctrl-Z, and joined files carry a mark in the middle.
    text = _decode(content, path).replace("\ufeff", "").rstrip("\x1a")
    if "\0" in text or _CONTROL.search(text, 0, _INSPECTED):
        raise _no_text(path)
    return re.sub(r"\r\r\n|\r\n?", "\n", text) if "\r" in text else text


def read_start(path: Path, size: int = 16) -> bytes:
    """The first bytes, by which a format is known."""
    if path.is_fifo():
        return b""  # What is read from a pipe is gone.
    with _opened(path) as file:
        return file.read(size)


def _read_bytes(path: Path, has_lines: bool) -> bytes:
    blocks, size, unbroken = [], 0, 0
    with _opened(path) as file:
        check_text_size(path, path.stat().st_size)
        while block := file.read(_BLOCK):
            blocks.append(block)
            check_text_size(path, size := size + len(block))  # a pipe has no size beforehand
            last_break = max(block.rfind(b"\n"), block.rfind(b"\r"))
            unbroken = len(block) - last_break - 1 if last_break >= 0 else unbroken + len(block)
            if has_lines and unbroken > LONGEST_LINE:
                line = 1 + sum(part.count(b"\n") for part in blocks)
                raise InputError(
                    f"{path}, line {line} is longer than {LONGEST_LINE:,} bytes. Put each row on a line of its own."
                )
    return b"".join(blocks)


@contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        with path.open("rb") as file:
            yield file
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. {_advice_for_missing(path)}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path and its permissions.") from None


def _advice_for_missing(path: Path) -> str:
    if not path.parent.is_dir():
        return f"There is no folder {path.parent}; check the path."
    alike = sorted(other.name for other in path.parent.glob("*") if other.is_file())
    advice = suggest(path.name, alike)
    return advice if advice.endswith("?") else "Check the path."


def _decode(content: bytes, path: Path) -> str:
    whole = content.rstrip(b"\x1a")  # in a short file, DOS's Ctrl-Z would count as a sign of binary data
    found = chardet.detect(whole, include_encodings=_ENCODINGS, max_bytes=len(content) + 1, compat_names=False)
    if found["encoding"] is None:
        raise _no_text(path)
    try:
        text = content.decode(found["encoding"])
    except UnicodeDecodeError:
        raise _no_text(path) from None
    if found["encoding"] == "cp1252" and not text.isascii():
        warn(
            f"{path} is not UTF-8, and is read as Western European (Windows-1252). "
            "If names look wrong, save the file as UTF-8."
        )
    return text


def _no_text(path: Path) -> InputError:
    return InputError(f"{path} is binary, cut off or in an unknown encoding. Save it again as plain text (UTF-8).")
