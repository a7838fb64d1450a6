"""The phase-plane explorer."""
