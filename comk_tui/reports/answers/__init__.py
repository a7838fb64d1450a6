"""What each kind found, in a sentence or two and a small table.

An answer is worded from the finished result and the settings alone. It must be true of any model,
and of a run in which any value is missing.
"""
