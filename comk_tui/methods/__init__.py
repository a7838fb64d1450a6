"""The numerical methods, a folder each. None knows the name of a species.

A folder's `__init__` declares what the method takes (see `declaration`), and imports nothing slow.
Beside it are the method's set-up, its kernel or solver, and its diagnostics. The modules at this
level are the set-up that several methods share.
"""
