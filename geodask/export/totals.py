"""A table with a row for each realization: its totals, their parts, and the terms that were drawn for it."""

import xarray as xr

from geodask.errors import InputError
from geodask.export.source import Source
from geodask.store.run import GIVEN_HISTORY
from geodask.store.summary import leading_total


def totals_table(source: Source, *, has_text: bool) -> dict[str, xr.DataArray]:
    """Without text, a scenario goes by its place in the study, from 1."""
    if "totals" not in source:
        raise InputError(f"{source.location} has no totals, as nothing in it was simulated. Export its maps.")
    columns = {"realization": source["totals"]["realization"]}
    if source.scenarios:
        names = list(source.findings["scenarios"])
        for column, stored in (("scenario", "scenario"), (f"scenario_{GIVEN_HISTORY}", GIVEN_HISTORY)):
            if f"scenarios/{stored}" in source:
                dealt = source["scenarios"][stored].values.tolist()
                columns[column] = xr.DataArray(dealt if has_text else [names.index(name) + 1 for name in dealt])
    groups = [source[path] for path in ("totals", "reserves", "parameters", "options") if path in source]
    if "forecast/remaining_by_well" in source:
        by_well = source["forecast"]["remaining_by_well"]
        groups.append(by_well.to_dataset(name=f"{leading_total(source.findings)}_by_well"))
    for group in groups:
        for name, array in group.data_vars.items():
            if array.dims == ("realization",):
                title = array.attrs.get("title", str(name))
                columns[f"parameter {title}" if title in columns else title] = array
            elif array.dims[0] == "realization":
                parts = enumerate(array[array.dims[1]].to_numpy())
                columns |= {f"{name}_{part}".replace("_by_", "_", 1): array[:, index] for index, part in parts}
    return columns
