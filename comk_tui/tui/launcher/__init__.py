"""Choosing, editing and starting experiments."""
