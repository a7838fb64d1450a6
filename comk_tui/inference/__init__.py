"""Choosing between models by how well they match: objectives, optimisers and searches."""
