import pytest

from comk_tui.results.result import Result
from comk_tui.runner.expect import judge, parse_expectations

RESULT = Result("s")
RESULT.put("mean.K", 105.0, 2.0)
RESULT.put("duration", 36_000.0, time=True)
RESULT.put("wait_mean", float("nan"), time=True)
RESULT.put("points", [{"type": "fold"}])


def verdict(table):
    ((key, expectation),) = parse_expectations(table, "s").items()
    return judge(RESULT, key, expectation)


@pytest.mark.parametrize(
    ("table", "passed"),
    [
        ({"mean.K": {"value": 100, "rel": 0.051}}, True),
        ({"mean.K": {"value": 100, "rel": 0.049}}, False),
        ({"mean": {"K": {"Value": 100, "abs": 5}}}, True),
        ({"mean.K": {"value": 100, "se": 3}}, True),
        ({"mean.K": {"value": 100, "se": 2}}, False),
        ({"mean.K": {"min": 106}}, False),
        ({"duration": {"min": "9 h", "max": "11 h"}}, True),
        ({"duration": {"value": "9 h", "abs": "30 min"}}, False),
        ({"wait_mean": {"min": 0}}, False),
        ({"points.1.type": {"equals": "fold"}}, True),
        ({"points.1.type": {"max": 1}}, False),
    ],
)
def test_verdicts(table, passed):
    assert verdict(table).passed is passed


def test_verdicts_read_well():
    assert vars(verdict({"duration": {"max": "9 h"}})) == {
        "key": "duration",
        "wanted": "at most 9 h",
        "got": "10 h",
        "passed": False,
    }
    assert "did you mean 'mean.K'?" in verdict({"mean.k": {"min": 0}}).got
