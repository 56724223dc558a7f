"""The thin net beds in a cell of shale count for their own facies, in the shares that the logs show."""

from collections.abc import Mapping

import numpy as np

from geodask.numerics.arrays import Array
from geodask.reserves.terms import NetFacies
from geodask.volumes.booking import Booking


def credited(table: Mapping[str, Array], booking: Booking) -> Mapping[str, Array]:
    """`table` has each total as (realization, zone, compartment, patch, facies). The gross rock stays as it is."""
    volumes, shares = booking.volumes, booking.reservoir.net.shares
    if not (facies := volumes.facies) or not shares:
        return table
    zones, compartments, _, count = volumes.shape
    credits = np.tile(np.eye(count), (zones, compartments, 1, 1))
    for number, share in shares.items():
        term, logs = booking.stated[number]["net_to_gross"], booking.reservoir.readings.logs[share.variable]
        if isinstance(term, NetFacies) and term.facies == facies.variable and term.facies in logs.values:
            masses = np.nan_to_num(logs.lengths * logs.values[share.variable]) * logs.is_placed
            codes = logs.commonest(term.facies)[logs.groups], logs.values[term.facies]
            rows = (masses > 0) & ~np.isin(codes[0], term.net) & np.isin(codes, facies.codes).all(axis=0)
            seen = np.zeros((len(volumes.layers) or 1, count, count))
            np.add.at(seen, (logs.zones[rows], *np.searchsorted(facies.codes, codes)[:, rows]), masses[rows])
            sums = seen.sum(axis=2, keepdims=True)
            credits[:, number] = np.where(sums > 0, seen / np.maximum(sums, 1e-300), np.eye(count))
    gross = [fluid.chain[0] for fluid in volumes.fluids]
    return {total: x if total in gross else np.einsum("rzcpf,zcfg->rzcpg", x, credits) for total, x in table.items()}
