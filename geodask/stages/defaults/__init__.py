"""What a geomodeller would do where a study does not say: Sw by height, properties within facies, a base on its top."""

NEEDS = ("grid", "zones", "logs")
