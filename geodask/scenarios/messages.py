"""What the scenarios have to say, said once."""

from collections.abc import Mapping, Sequence


def attributed(said: Mapping[str, Sequence[str]]) -> list[str]:
    """Give once what every scenario says, and the rest under its scenario's name."""
    told = (
        message if all(message in each for each in said.values()) else f"scenarios.{name}: {message}"
        for name, own in said.items()
        for message in own
    )
    return list(dict.fromkeys(told))
