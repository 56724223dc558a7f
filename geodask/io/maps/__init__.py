"""What lies in plan: rasters and outlines."""
