"""Exact simulation and slow-manifold reduction of stochastic gene circuits."""

__version__ = "0.1.0"

# The stable interface is the command line and the file formats. Every module here is internal.
__all__ = ["__version__"]
