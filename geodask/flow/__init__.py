"""From a realization to a run of OPM Flow: coarse cells, wells, fluids, the deck and the process."""
