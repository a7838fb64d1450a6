"""The compiled core, which knows no method: lanes, the recorder, generated code and Markov solves.

Importing numba takes a while, so only the modules that are compiled do it: `maths`, `recorder`,
`markov.gth` and `compiler`. The rest only write source code, and import those when they must.
"""
