"""What holds of the result of any kind."""

import re

from comk_tui.runner.foresight import is_declared
from comk_tui.runner.job import load_job
from comk_tui.runner.sweep import Sweep


def check_reported(plan, result):
    """It has no key that its plan did not declare, an answer, and a caption for each plot."""
    declared, keys = plan.result_names(), list(result.flat())
    if isinstance(plan, Sweep):
        keys = [
            key for key in result.tables["sweep"] if key not in (*plan.shape, "status", "message")
        ]
    assert [key for key in keys if not is_declared(key, declared)] == []
    answer = result.answer
    assert 0 < len(answer.brief) <= 70
    assert answer.text.endswith(".")
    assert not re.search(r"\b(none(?! can| ended)|None|nan|inf)\b", answer.text), answer.text
    assert len({len(row) for row in answer.table}) <= 1
    assert len(answer.table) <= 13
    assert all(plot.caption.endswith(".") for plot in result.plots)
    assert result.units.keys() == result.tables.keys()


def check_stored(folder):
    check_reported(load_job(folder.experiment_file).plan, folder.result())
