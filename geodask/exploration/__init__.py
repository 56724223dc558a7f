"""The oil that is left to find in a province."""
