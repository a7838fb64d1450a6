"""Reaction networks: their expressions, their file format, and the built-in ones."""
