"""From the bytes of a file to text: the one place that knows about encodings and line ends."""

import codecs
import re
from os import PathLike
from pathlib import Path

from geodask.errors import InputError, suggest, warn

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SIGNATURES = {
    b"PK\x03\x04": "a zip archive or an Excel workbook",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "a gzip archive",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_UNDECODED = re.compile(r"[\udc80-\udcff]+")
_INSPECTED = 4096


def read_text(path: str | PathLike[str]) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with every line end as ``\\n``."""
    path = Path(path)
    content = _read_bytes(path)
    for signature, kind in _SIGNATURES.items():
        if content.startswith(signature):
            raise InputError(f"{path} is {kind}, not text. Unpack it, or save it as CSV.")
    # DOS programs end a file with Ctrl-Z, and joined files carry a mark in the middle.
    text = _decode(content, path).replace("\ufeff", "").rstrip("\x1a")
    if "\0" in text or _CONTROL.search(text, 0, _INSPECTED):
        raise InputError(f"{path} is binary or damaged, not text. Save it again as plain text (UTF-8).")
    return re.sub(r"\r\r\n|\r\n?", "\n", text) if "\r" in text else text


def _read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. {_mend_for_missing(path)}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path and its rights.") from None


def _mend_for_missing(path: Path) -> str:
    if not path.parent.is_dir():
        return f"There is no folder {path.parent}; check the path."
    alike = sorted(other.name for other in path.parent.glob("*") if other.is_file())
    advice = suggest(path.name, alike)
    return advice if advice.endswith("?") else "Check the path."


def _decode(content: bytes, path: Path) -> str:
    marked = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    encoding = marked or _unmarked_encoding(content[:_INSPECTED])
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        if marked or encoding != "utf-8":
            raise InputError(
                f"{path} starts as {encoding.upper()} but is cut off or damaged. Save it again as UTF-8."
            ) from None
    return _decode_legacy(content, path)


def _decode_legacy(content: bytes, path: Path) -> str:
    """Digits are the same in every code page, so a wrong guess can garble a name but never a number."""
    if b"\0" in content:
        return "\0"  # Binary: the caller refuses it, and a warning about code pages would mislead.
    # One pasted byte should not garble the rest of a UTF-8 file.
    text = content.decode("utf-8", errors="surrogateescape")
    stray = next(_UNDECODED.finditer(text))
    line = len(content[: len(text[: stray.start()].encode()) + 1].splitlines())
    warn(
        f"{path}, line {line} is not UTF-8, and is read as Western European (Windows-1252). "
        "If names look wrong, save the file as UTF-8."
    )
    return _UNDECODED.sub(lambda run: run[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text)


def _unmarked_encoding(start: bytes) -> str:
    """In UTF-16, every other byte of a Latin text is zero."""
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > 0.4 * len(start) and min(even, odd) < 0.05 * len(start):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
