"""A field's wells: their logs, paths and picks, matched by name."""
