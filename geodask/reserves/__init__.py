"""From simulated properties to volumes."""
