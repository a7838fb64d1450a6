"""The explorer, in which plots follow a parameter as it is nudged."""
