import pytest

import comk_tui


@pytest.fixture
def gene():
    return comk_tui.build_model(
        [{"equation": "-> X", "rate": "k"}, {"equation": "X ->", "rate": "g"}],
        {"X": "k/g"},
        {"k": 10, "g": 1},
        name="gene",
        bins={"X": {"min": -0.5, "max": 15.5, "count": 16}},
    )
