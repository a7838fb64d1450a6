"""What a run gives, as plain data, and the folder that keeps it."""
