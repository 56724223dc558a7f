"""Answers that are worked out from finished stores."""
