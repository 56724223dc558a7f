"""Results in the formats of other programs, written a slab at a time."""
