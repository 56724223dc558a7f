"""The parts of a report: its first page, and the pages' layouts and figures as plain HTML and data."""
