"""How deep the oil may reach, as far as the study's own numbers tell."""

import math
from collections.abc import Mapping

from geodask.inputs.keys import DistributionSection
from geodask.terms.keys import Contact, ParameterKey, ReservesSection


def deepest_contact(reserves: ReservesSection | None, parameters: Mapping[str, ParameterKey]) -> float:
    """Give a depth below which no rock counts."""
    if reserves is None:
        return -math.inf
    if reserves.levels == "elevation":
        return math.inf
    contacts = [reserves.term_in(each, "contact") for each in reserves.compartments.values()] or [reserves.contact]
    return max(_deepest(parameters.get(each) if isinstance(each, str) else each) for each in contacts)


def _deepest(contact: Contact | None) -> float:
    if not isinstance(contact, DistributionSection):
        return contact if isinstance(contact, float) else math.inf
    if contact.values:
        return max(contact.values)
    if contact.max is not None:
        return contact.max
    if contact.std and contact.mean is not None:
        return contact.mean + 3 * contact.std
    if contact.p90 is None or contact.p10 is None:
        return math.inf
    return max(contact.p90, contact.p10) + abs(contact.p10 - contact.p90)
