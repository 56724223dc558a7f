"""The TLS keys of one run's cluster. Whoever lacks them can neither hand it a task nor join it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from geodask.errors import InputError

_REMEDY = "Give keys_folder: one that the workers see, and that can keep a file from other users."


class Keys(NamedTuple):
    """A key and its certificate: their text, or the paths of their files."""

    key: str
    certificate: str

    def settings(self) -> dict[str, Any]:
        """The arguments of Dask's `Security`. The certificate is its own authority, so no other is accepted."""
        settings = {"require_encryption": True, "tls_ca_file": self.certificate}
        for role in ("client", "scheduler", "worker"):
            settings |= {f"tls_{role}_key": self.key, f"tls_{role}_cert": self.certificate}
        return settings


def make_keys() -> Keys:
    """Not Dask's `Security.temporary`, whose certificate a host refuses if its clock is a second behind."""
    from cryptography import x509
    from cryptography.hazmat.primitives.asymmetric import ec
    from cryptography.hazmat.primitives.hashes import SHA256
    from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

    key, name, now = (
        ec.generate_private_key(ec.SECP256R1()),
        x509.Name.from_rfc4514_string("CN=geodask"),
        datetime.now(UTC),
    )
    certificate = x509.CertificateBuilder(
        name, name, key.public_key(), x509.random_serial_number(), now - timedelta(days=1), now + timedelta(days=365)
    ).sign(key, SHA256())
    return Keys(
        key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()).decode(),
        certificate.public_bytes(Encoding.PEM).decode(),
    )


@contextmanager
def written_to(keys: Keys, parent: Path) -> Iterator[Keys]:
    """Keep the keys in a folder that the user alone can open, for workers that a queue starts later."""
    try:
        private = TemporaryDirectory(prefix=".geodask-keys-", dir=parent.absolute(), ignore_cleanup_errors=True)
    except OSError as error:
        raise InputError(f"the workers' keys cannot be written in {parent}: {error.strerror}. {_REMEDY}") from None
    with private as folder:
        if os.name == "posix" and Path(folder).stat().st_mode & 0o077:
            raise InputError(f"other users could read the workers' keys in {parent}. {_REMEDY}")
        paths = [Path(folder, f"{name}.pem") for name in keys._fields]
        for path, text in zip(paths, keys, strict=True):
            path.touch(0o600)
            path.write_text(text)
        yield Keys(*map(str, paths))
