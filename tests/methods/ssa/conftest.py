from tests.methods.ssa.forcing import algorithm  # noqa: F401
