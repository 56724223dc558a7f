"""What a field has produced, from tables and from Eclipse's summary files."""
