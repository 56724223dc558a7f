"""The readings of all the variables, side by side, before any is blocked."""
