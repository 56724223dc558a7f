"""From readings to samples: cleaned, blocked, declustered and transformed."""
