"""A stage from outside the package."""
