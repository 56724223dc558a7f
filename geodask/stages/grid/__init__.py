"""The grid, its mask and its tiles."""

NEEDS: tuple[str, ...] = ()
