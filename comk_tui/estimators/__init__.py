"""Densities, episodes, waits and their errors. Plain data goes in, and plain data comes out."""
