"""Water saturation by height above the free-water level: curves that are fitted to the logs, or given."""
