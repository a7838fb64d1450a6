"""The compiled core.

Importing numba takes a while, so only the modules that are compiled do it: `maths`, `recorder`,
`elimination` and `compiler`. The rest only write source code, and import those when they must.
"""
