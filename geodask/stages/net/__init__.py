"""Net rock is told from the rest in the logs, before they are blocked. A volume's terms keep their correlations."""

NEEDS = ("grid", "zones", "defaults", "contacts")
