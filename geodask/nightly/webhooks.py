"""Who hears of a study, and the form in which each chat service takes a message."""

import hashlib
import html
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from urllib3.exceptions import LocationParseError
from urllib3.util import parse_url

from geodask.errors import InputError
from geodask.io.text import read_text
from geodask.study.file import load_study

_SERVICES = {
    "slack": ("hooks.slack.com", "hooks.slack-gov.com"),
    "teams": ("webhook.office.com", "outlook.office.com", "logic.azure.com", "api.powerplatform.com"),
    "google_chat": ("chat.googleapis.com",),
}
_MOST_CHARACTERS, _MOST_LINES = 3500, 60  # Slack splits a text at 4,000 characters, and Teams refuses 28 kB


@dataclass(frozen=True)
class Webhook:
    url: str
    form: str | None = None

    @property
    def digest(self) -> str:
        """By which a record knows it again, without the secret."""
        return hashlib.sha256(self.url.encode(errors="replace")).hexdigest()[:16]

    def body(self, alert: dict[str, Any]) -> dict[str, Any]:
        """None of these lets a name in the text become a link or call a channel."""
        lines = alert["text"][:_MOST_CHARACTERS].splitlines()[:_MOST_LINES]
        lines += ["…"] * (lines != alert["text"].splitlines())
        match self.form or self._service():
            case "slack":
                return {"text": html.escape("\n".join(lines), quote=False), "mrkdwn": False}
            case "google_chat":  # it refuses any other key, and has no escapes
                return {"text": "```\n" + "\n".join(lines).replace("`", "'").replace("<", "<\u200b") + "\n```"}
            case "teams":  # a TextBlock would take the text for Markdown
                blocks = [{"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": x}]} for x in lines if x]
                card = {"$schema": "http://adaptivecards.io/schemas/adaptive-card.json", "type": "AdaptiveCard"}
                card_with_text = card | {"version": "1.2", "body": blocks}
                attached = {"contentType": "application/vnd.microsoft.card.adaptive", "contentUrl": None}
                return {"type": "message", "attachments": [attached | {"content": card_with_text}]}
        return alert

    def _service(self) -> str:
        try:
            host = f".{parse_url(self.url).host}"
        except LocationParseError:  # which the post reports
            return "json"
        return next((name for name, own in _SERVICES.items() if host.endswith(tuple(f".{x}" for x in own))), "json")


class Subject(NamedTuple):
    """What an alert needs of a study, even of one that cannot be loaded, since that must be reported too."""

    name: str
    webhook: Webhook | None
    is_loaded: bool

    @classmethod
    def of(cls, study: Path) -> "Subject":
        try:
            source = load_study(study)
        except InputError:
            return cls._in_the_text(study)
        settings = source.study.assessment
        return cls(
            source.name,
            Webhook(settings.webhook, settings.webhook_format) if settings.webhook else None,
            bool(source.keys),
        )

    @classmethod
    def _in_the_text(cls, study: Path) -> "Subject":
        try:
            text = read_text(study)
        except InputError:
            text = ""
        name = _value("name", ".+?", re.split(r"(?m)^\s*\[", text)[0])
        url, form = _value("webhook", r"https?://[^\s\"']+", text), _value("webhook_format", r"\w+", text)
        return cls(name or study.stem, Webhook(url, form) if url else None, False)


def _value(key: str, pattern: str, text: str) -> str | None:
    found = re.search(rf"""^[^#\n]*\b{key}\s*=\s*(["'])({pattern})\1""", text, re.MULTILINE)
    return found[2] if found else None
