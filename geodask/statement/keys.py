"""The keys of [booking]."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import Strict, create_model

from geodask.inputs.keys import Positive, Section, key

_CLASS = key("`reserves` are commercial, `contingent` resources are discovered, and `prospective` ones are not.")
# No attribute of a class can be written as `class`.
_FIELDS: Any = {"class": (Literal["reserves", "contingent", "prospective"], _CLASS)}
_WithItsClass: Any = create_model("_WithItsClass", __base__=Section, **_FIELDS)


class BookingSection(_WithItsClass):
    working_interest: Positive = key("Your share of the field, as a fraction.", 1.0, le=1)
    effective_date: Annotated[date, Strict(False)] | None = key(
        "For a field without `[production]`. Left out: the day of the run.", None
    )

    @property
    def kind(self) -> str:
        return str(getattr(self, "class"))
