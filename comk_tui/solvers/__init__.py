"""Numerical methods, one to a file. None knows the name of a species."""
