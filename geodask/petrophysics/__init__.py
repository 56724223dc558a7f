"""What a geomodeller makes of the logs before blocking: the net rock, and the keys that a study leaves out."""
