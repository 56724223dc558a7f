"""Simulation methods. Each prepares once for a tile, then draws batches of realizations."""
