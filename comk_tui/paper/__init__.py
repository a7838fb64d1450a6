"""`comk reproduce`: the figures and claims of arXiv:1505.02928. Only this package knows them."""
