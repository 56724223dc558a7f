"""What the sections of a study are made of, and the files that they name."""
