"""Exact simulation by rejection (Thanh, Priami and Zunino, J. Chem. Phys. 141:134116, 2014).

Each count has an interval around it, and each propensity has bounds that hold throughout those
intervals. Candidates come at the rate of the summed upper bounds, and one is accepted with the
chance propensity / upper bound. This is thinning, so it is exact. A step touches only the counts
that it changes, and bounds are worked out again only when a count leaves its interval.

The step reads the model from tables, so it is compiled once. It is part of the engine since it
reads lanes, and since only the engine's files make up the key of the compiler's cache.
"""
