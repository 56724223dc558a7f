"""The keys of a `[variables.NAME]` table."""
