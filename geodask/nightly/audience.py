"""Which webhook hears of which of a company's fields. One may be a partner's, so a doubt is settled by silence."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from geodask.nightly.webhooks import Webhook


@dataclass(frozen=True)
class Audience:
    webhooks: Mapping[str, Webhook]  # those that are known tonight, by their digests
    named: Mapping[str, str]  # the digest of the one that each field names, or last named
    is_divided: bool

    @classmethod
    def of(cls, fields: Mapping[str, Webhook | None], nights: Sequence[dict[str, Any]]) -> Self:
        """A study that is cut short or gone must not leave a partner's webhook as the only one."""
        last = nights[-1].get("audience", {}) if nights else {}
        named = last.get("named", {}) | {name: own.digest for name, own in fields.items() if own}
        are_several = len({named[name] for name in fields if name in named}) > 1
        is_divided = are_several or (last.get("is_divided", False) and not all(name in named for name in fields))
        return cls({own.digest: own for own in fields.values() if own}, named, is_divided)

    @property
    def as_recorded(self) -> dict[str, Any]:
        return {"named": self.named, "is_divided": self.is_divided}

    def is_heard(self, field: str) -> bool:
        """Tell whether anyone is to hear of it, tonight or once a study is mended."""
        return field in self.named or (bool(self.named) and not self.is_divided)

    def hears(self, digest: str, field: str) -> bool:
        return self.named[field] == digest if field in self.named else not self.is_divided
