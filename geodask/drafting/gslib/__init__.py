"""Studies from the parameter files of GSLIB's programs (Deutsch and Journel)."""
