"""What is booked, as text."""

from typing import Any

from geodask.engine.paragraphs import Paragraph, Summary, Table
from geodask.model.units import field_unit, figure, in_field_unit
from geodask.statement.classes import CLASSES


def booking_title(booking: dict[str, Any]) -> str:
    return f"{CLASSES[booking['class']].title} at {booking['effective_date']}"


def bases_of(booking: dict[str, Any]) -> dict[str, str]:
    """Name the ways in which its volumes are given."""
    share = booking["working_interest"]
    return {"gross": "gross"} | ({"by_interest": f"working interest of {100 * share:g}\u00a0%"} if share < 1 else {})


def booking_paragraphs(summary: Summary) -> list[Paragraph]:
    if not (booking := summary.get("booking")):
        return []
    rows = [
        [f"{fluid}, {title}", field_unit(own["total"])]
        + [figure(in_field_unit(volume, own["total"])) for volume in own[basis].values()]
        for fluid, own in booking["volumes"].items()
        for basis, title in bases_of(booking).items()
    ]
    table = Table([booking_title(booking), "unit", *CLASSES[booking["class"]].categories, "mean"], rows, 2)
    return [table, *filter(None, [" ".join(booking["remarks"])])]
