"""The password. The server knows each session, so signing out ends it for any copy of its cookie, and for its tabs."""

import asyncio
import secrets
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from weakref import WeakSet

from bokeh.server.auth_provider import AuthProvider
from tornado.template import Template
from tornado.web import RequestHandler
from tornado.websocket import WebSocketHandler

_DAYS, _SECONDS_AFTER_A_MISS = 14, 0.5
_FORM = Template(Path(__file__).with_name("login.html").read_text(encoding="utf-8"))


@dataclass
class _Session:
    ends: float = field(default_factory=lambda: time.time() + _DAYS * 86_400)
    sockets: WeakSet[WebSocketHandler] = field(default_factory=WeakSet)


class _Page(RequestHandler):
    def initialize(self, gate: "Password") -> None:
        self.gate = gate

    def set_default_headers(self) -> None:
        self.set_header("Cache-Control", "no-store")


class _SignIn(_Page):
    """Its address has the query of the link that led to it. Every address is relative, for a proxy's sake."""

    def get(self, message: str = "") -> None:
        self.write(_FORM.generate(message=message))

    async def post(self) -> None:
        given = self.get_body_argument("password", "", strip=False)
        if not secrets.compare_digest(given.encode(), self.gate.password.encode(errors="surrogateescape")):
            await asyncio.sleep(_SECONDS_AFTER_A_MISS)
            return self.get("Invalid password.")
        self.gate.sessions[token := secrets.token_urlsafe(32)] = _Session()
        self.set_cookie(self.gate.cookie, token, expires_days=_DAYS, httponly=True, samesite="Lax")
        self.redirect(f"./?{self.request.query}", status=303)


class _SignOut(_Page):
    def get(self) -> None:
        session = self.gate.sessions.pop(self.get_cookie(self.gate.cookie) or "", _Session())
        for socket in list(session.sockets):
            socket.close()
        self.clear_cookie(self.gate.cookie)
        self.redirect("./login")


class Password(AuthProvider):
    def __init__(self, password: str, port: int) -> None:
        # A browser gives a host's cookies to all its ports.
        self.password, self.cookie, self.sessions = password, f"geodask-{port}", dict[str, _Session]()
        super().__init__()

    @property
    def routes(self) -> list[Any]:
        return [("/login", _SignIn, {"gate": self}), ("/logout", _SignOut, {"gate": self})]

    @property
    def get_user(self) -> Any:
        return self._user

    @property
    def get_login_url(self) -> Any:
        return lambda handler: f"/login?{handler.request.query}"

    def _user(self, handler: RequestHandler) -> str | None:
        session = self.sessions.get(handler.get_cookie(self.cookie) or "")
        if not session or session.ends < time.time():
            return None
        if isinstance(handler, WebSocketHandler):
            session.sockets.add(handler)
        return "geodask"
