"""Draws plot descriptions: in the terminal, and to files."""
