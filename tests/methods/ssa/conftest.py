import pytest

from tests.methods.ssa.forcing import forced


# Each model costs a scalar kernel a compilation, and test_algorithms.py shows that it takes the
# lanes' very paths.
@pytest.fixture(params=["lanes", "rejection", pytest.param("scalar", marks=pytest.mark.slow)])
def algorithm(request):
    with forced(request.param):
        yield request.param
