"""The solver of `core` as machine code, which is compiled once for all models and kept on disk."""
