"""Well logs, and their placing in space."""
