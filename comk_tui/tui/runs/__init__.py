"""Watching, browsing and comparing runs."""
