"""The work on a grid: batches of realizations tile by tile, their maps, and their sums."""
