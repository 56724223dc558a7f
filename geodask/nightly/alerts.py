"""Alerts wait in the history's folder until the webhook has taken them."""

import json
import urllib.parse
import urllib.request
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from http import HTTPStatus
from pathlib import Path
from typing import Any, NamedTuple, Self

import urllib3
from urllib3.util import parse_url

from geodask.nightly.webhooks import Webhook
from geodask.store.location import Location

_TIMEOUT_SECONDS = 15


class _UnsafeRedirect(Exception):
    pass


class _GuardedRetry(urllib3.Retry):
    """urllib3 would follow a redirect to any host, and a 303 without the alert."""

    def increment(self, method: Any = None, url: Any = None, response: Any = None, *others: Any, **named: Any) -> Self:
        if response and (location := response.get_redirect_location()):
            if response.status == HTTPStatus.SEE_OTHER:
                raise _UnsafeRedirect("it answered 303")
            if not _is_same_server(url, moved := urllib.parse.urljoin(url, location)):
                server = parse_url(moved).netloc
                raise _UnsafeRedirect(f"it redirects to another server, {server}. If that is right, change webhook")
        return super().increment(method, url, response, *others, **named)


_RETRY = _GuardedRetry(
    connect=2,
    read=2,
    status=2,
    other=2,
    redirect=3,
    allowed_methods=["POST"],
    status_forcelist=[408, 425, 429, *range(500, 600)],
    backoff_factor=2,
    raise_on_redirect=False,
    raise_on_status=False,
    respect_retry_after_header=False,  # it may ask for hours
)


class Waiting(NamedTuple):
    alert: dict[str, Any]
    on_delivery: Callable[[], None]


@dataclass
class Outbox:
    folder: Path
    is_ours: bool = False  # only the holder of the history's lock sends what is in the folder
    in_memory: list[Waiting] = field(default_factory=list)  # those that could not be written

    def add(self, name: str, alert: dict[str, Any]) -> None:
        """Adding an alert again under its name changes nothing. Names rise with time."""
        file = Location.of(self.folder / f"{name}.json")
        file.write(json.dumps(alert).encode())
        file.sync()

    def waiting(self) -> list[Waiting]:
        found = []
        for file in sorted(self.folder.glob("*.json")) if self.is_ours else ():
            with suppress(OSError, ValueError):
                found.append(Waiting(json.loads(file.read_bytes()), partial(file.unlink, missing_ok=True)))
        return found + self.in_memory


def deliver(waiting: Sequence[Waiting], webhook: Webhook, log: Callable[[str], None]) -> None:
    """Send the alerts, oldest first. One that is refused holds up no others; a service that is down does."""
    for alert, on_delivery in waiting:
        content = json.dumps(webhook.body(alert), ensure_ascii=False).encode(errors="replace")
        fault, may_pass = _post(webhook.url, content)
        if not fault:
            with suppress(OSError):
                on_delivery()
            continue
        # The URL is often a secret, so it stays out of the log.
        log(f"The webhook could not be called: {fault}. The alert is kept for the next assessment.")
        if may_pass:
            return


def _post(url: str, content: bytes) -> tuple[str | None, bool]:
    """Post an alert. Give what went wrong, if anything, and whether a later attempt may succeed."""
    request: dict[str, Any] = {"body": content, "headers": {"Content-Type": "application/json; charset=UTF-8"}}
    try:
        with _connections(url) as connections:
            answer = connections.request("POST", url, retries=_RETRY, timeout=_TIMEOUT_SECONDS, **request)
    except _UnsafeRedirect as error:
        return str(error), False
    except urllib3.exceptions.MaxRetryError as error:
        return str(error.reason), True
    except (urllib3.exceptions.HTTPError, ValueError) as error:  # their text has the URL
        return type(error).__name__, False
    fault = None if 200 <= answer.status < 300 else f"it answered {answer.status}"
    return fault, answer.status in _RETRY.status_forcelist


def _is_same_server(url: str, moved: str) -> bool:
    """The same scheme, host and port, or the step from plain HTTP up to HTTPS on their usual ports.

    >>> [_is_same_server("http://a/x", to) for to in ("https://a/y", "http://a:81", "ftp://a")]
    [True, False, False]
    >>> [_is_same_server("https://a", to) for to in ("https://A:443", "http://a", "https://b")]
    [True, False, False]
    """
    old, new = parse_url(url), parse_url(moved)
    doors = [(each.scheme, each.port or {"http": 80, "https": 443}.get(each.scheme or "")) for each in (old, new)]
    return old.host == new.host and (doors[0] == doors[1] or doors == [("http", 80), ("https", 443)])


def _connections(url: str) -> urllib3.PoolManager:
    """urllib3 does not itself heed `https_proxy` and `no_proxy`."""
    target = parse_url(url)
    proxy = urllib.request.getproxies().get(target.scheme or "")
    if not proxy or urllib.request.proxy_bypass(target.netloc or ""):
        return urllib3.PoolManager()
    through = parse_url(proxy if "://" in proxy else f"http://{proxy}")
    login = urllib3.make_headers(proxy_basic_auth=through.auth and urllib.parse.unquote(through.auth))
    return urllib3.ProxyManager(through.url, proxy_headers=login)
