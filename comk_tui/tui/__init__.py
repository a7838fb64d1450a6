"""`comk-tui`. It starts runs as detached processes, and only watches their folders."""
