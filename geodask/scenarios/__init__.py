"""Weighted alternatives of a study, joined into one ensemble."""
