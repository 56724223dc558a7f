"""The version, and a digest of the code. Reading them imports nothing heavy."""

import hashlib
from functools import cache
from pathlib import Path

VERSION = "0.3.0"
# These ship inside the package, and change no result.
_BESIDE_THE_CODE = ("configs", "dashboards")


@cache
def code_digest() -> str:
    """Hash the source files. The digest changes with any edit, and is the same for a clone and for its wheel."""
    root, digest = Path(__file__).parent, hashlib.sha256()
    for name in sorted(path.relative_to(root).as_posix() for path in root.rglob("*.py")):
        if name.partition("/")[0] not in _BESIDE_THE_CODE and not Path(name).name.startswith("."):
            digest.update(name.encode() + b"\0" + (root / name).read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()[:12]


def describe_code(version: str, code: str | None) -> str:
    """Name a version with its code digest, which a store written by 0.1.0 lacks."""
    return f"{version} (code {code})" if code else version
