"""Smaller systems of equations, derived from a network."""
