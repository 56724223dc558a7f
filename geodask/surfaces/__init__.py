"""Smooth surfaces through scattered values (Schagen, 1981)."""
