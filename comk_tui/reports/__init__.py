"""Putting estimates into a `Result`, under the keys that every method and kind shares."""
