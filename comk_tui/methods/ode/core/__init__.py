"""The solver itself. It knows no model: that comes as tables, so it is compiled only once.

These functions run as they are, in Python, and as machine code, with the same bits. So they keep to
what `native` can translate: loops over the numbers and arrays of dataclasses. They allocate
nothing, raise nothing, and do without `:=`, which numba can mistype. Where a value may be NaN they
avoid `min` and `max`, and they divide only by what cannot be 0 or is read from an array, since
Python's own floats would raise. The dataclasses' static methods, which set things up, run only in
Python.
"""
