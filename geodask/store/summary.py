"""A run's result in a few numbers: what `show --json` prints."""

from typing import Any

import numpy as np

from geodask.model.units import FORECAST_VOLUMES, PERCENTILES, VOLUME_UNIT, field_unit, in_field_unit
from geodask.numerics.arrays import Array
from geodask.store.location import Location
from geodask.store.metadata import as_json, read_attributes
from geodask.store.reading import DamagedStoreError, open_root
from geodask.store.sampling import KNOWN_ERRORS, STORED, Sampling


def summarize(location: Location) -> dict[str, Any]:
    attributes = read_attributes(location)
    summary: dict[str, Any] = {key: attributes[key] for key in ("name", "status", "realizations", "warnings")}
    summary |= {"notes": attributes["notes"], "store": location.address, "totals": {}, "caveats": []}
    if attributes["status"] != "complete":
        return summary | {"progress": attributes.get("progress")}
    root = open_root(location, attributes)
    try:
        levels, scenarios = (root[group][x][:] if group in attributes["contents"] else None for group, x in STORED)
        sampling = Sampling(levels, scenarios, attributes["findings"].get(KNOWN_ERRORS))
        for name in attributes["contents"].get("totals", []):
            if name != "realization":
                array = root["totals"][name]
                summary["totals"][name] = describe_total(array[:], array.attrs["units"], name, sampling)
                if "title" in array.attrs:
                    summary["totals"][name]["title"] = array.attrs["title"]
    except DamagedStoreError:
        raise
    except (KeyError, ValueError, TypeError) as error:
        raise DamagedStoreError(location, f"its totals cannot be read ({error})") from None
    return as_json(summary | attributes["findings"])


def leading_total(findings: dict[str, Any]) -> str | None:
    """Name the volume that a run is known by: what remains, or else what is in place."""
    forecast = findings.get("forecast")
    return FORECAST_VOLUMES[forecast["fluid"]][2] if forecast else findings.get("main_total")


def describe_total(values: Array, unit: str, name: str = "", sampling: Sampling | None = None) -> dict[str, Any]:
    figures = {"mean": float(values.mean())}
    figures |= {label: float(np.quantile(values, level)) for label, level in PERCENTILES.items()}
    described = figures | {"unit": unit, "monte_carlo_error": (sampling or Sampling()).errors(values, name)}
    if unit == VOLUME_UNIT:
        described[field_unit(name)] = {label: in_field_unit(value, name) for label, value in figures.items()}
    return described


def nearest_realizations(totals: Array) -> dict[str, int]:
    """The realization nearest to P90, P50 and P10. Ranks decide, since rounding would decide a tie of distances.

    >>> nearest_realizations(np.array([0.4, 0.1, 0.3, 0.2])) == nearest_realizations(np.array([40, 10, 30, 20]))
    True
    """
    return {
        label: int(np.abs(totals - np.quantile(totals, level, method="nearest")).argmin())
        for label, level in PERCENTILES.items()
    }
