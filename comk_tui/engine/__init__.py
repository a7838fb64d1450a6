"""The compiled core, which knows no model: lanes, the recorder, kernels and Markov solves.

Importing numba takes a while, so only the modules that are compiled do it: `maths`, `recorder`,
`markov.gth`, `compiler` and the step of `rejection`. The rest only write source code or tables,
and import those when they must.
"""
