"""The page that shows a model."""
