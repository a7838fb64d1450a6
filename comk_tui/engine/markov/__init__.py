"""Markov chains on a grid: stationary distributions, occupation times and times of exit."""
