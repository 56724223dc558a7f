"""The shape of a field: maps, well paths, picks, and the blocking of logs into layers."""
