"""Alerts wait in the history's folder until the webhook has taken them."""

import json
import re
import time
import urllib.error
import urllib.parse
import urllib.request
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from http.client import HTTPException
from pathlib import Path
from typing import Any

from geodask.errors import InputError
from geodask.io.text import read_text
from geodask.store.location import Location

_TIMEOUT_SECONDS, _MOST_REDIRECTS = 15, 4
_PAUSES = (0, 1, 4)  # seconds before each attempt
_MOVED, _WORTH_A_RETRY = (301, 302, 307, 308), (408, 425, 429)
# Some services answer a POST that they have taken with "see other".
_TAKEN = 303
_WEBHOOK = re.compile(r"""^[^#\n]*\bwebhook\s*=\s*["'](https?://[^\s"']+)["']""", re.MULTILINE)


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """Leaves redirects to the caller. Python would follow one with a GET, and lose the alert."""

    def redirect_request(self, *_: Any) -> None:
        return None


@dataclass(frozen=True)
class Outbox:
    folder: Path
    log: Callable[[str], None]

    def add(self, content: dict[str, Any]) -> None:
        file = Location.of(self.folder / f"{time.time_ns()}-{uuid.uuid4().hex[:6]}.json")
        file.write(json.dumps(content).encode())
        file.sync()

    def deliver(self, url: str) -> None:
        """Send the alerts, oldest first. One that is refused holds up no others; a service that is down does."""
        for file in sorted(self.folder.glob("*.json")):
            for pause in _PAUSES:
                time.sleep(pause)
                fault, may_pass = _post(url, file.read_bytes())
                if not (fault and may_pass):
                    break
            if not fault:
                file.unlink(missing_ok=True)
                continue
            # The URL is often a secret, so it stays out of the log.
            self.log(f"The webhook could not be called: {fault}. The alert is kept for the next assessment.")
            if may_pass:
                return


def _post(url: str, content: bytes) -> tuple[str | None, bool]:
    """Post an alert. Give what went wrong, if anything, and whether a later attempt may succeed."""
    for _ in range(_MOST_REDIRECTS):
        try:
            request = urllib.request.Request(url, content, {"Content-Type": "application/json"})
            urllib.request.build_opener(_NoRedirects).open(request, timeout=_TIMEOUT_SECONDS).close()
        except urllib.error.HTTPError as error:
            moved = urllib.parse.urljoin(url, error.headers.get("Location", ""))
            if error.code in _MOVED and moved.startswith(("https://", url.partition(":")[0] + "://")):
                url = moved
                continue
            return (
                None if error.code == _TAKEN else f"it answered {error.code}",
                error.code >= 500 or error.code in _WORTH_A_RETRY,
            )
        except (OSError, ValueError, HTTPException) as error:
            return str(getattr(error, "reason", type(error).__name__)), True
        return None, False
    return "it redirects in a circle", False


def webhook_in(study: Path) -> str | None:
    """Find the webhook in the text of a study that cannot be loaded, since that failure must be reported too."""
    try:
        found = _WEBHOOK.search(read_text(study))
    except InputError:
        return None
    return found and found[1]
