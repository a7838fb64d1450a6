"""What is computed from solutions: densities, divergences, estimates, fixed points."""
