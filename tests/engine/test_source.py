import re

import llvmlite.binding
import numba
import pytest

from comk_tui.engine import compiler
from tests.support import network, plan


def source(model, kind="ssa", **keys):
    return plan(kind, model, time={"end": 10}, **keys).task.kernel.source


def test_new_values_compile_nothing():
    changed = source("comk", parameters={"k1": 1e-3, "k4": 1.0, "ks": 1}, initial={"K": 5}, seed=9)
    assert changed == source("comk")


def test_no_text_of_the_user_reaches_generated_code():
    model = network(
        [("-> secret", "=hidden*exp(-secret)"), ("secret ->", "lambda")],
        {"secret": 0},
        {"hidden": 1, "lambda": 2},
        name="title",
    )
    assert not re.search("secret|hidden|lambda|title", source(model))


HILL = network([("-> X", "=1/(1 + (X/9)^n) + exp(-X)"), ("X ->", 1)], {"X": 0}, {"n": 2.5})


@pytest.mark.skipif(not llvmlite.binding.get_host_cpu_features().get("avx2"), reason="needs AVX2")
@pytest.mark.parametrize("model", ["comk", HILL], ids=["comk", "hill"])
def test_kernels_are_vectorised(model):
    namespace = {}
    exec(source(model), namespace)
    step = numba.cfunc(compiler.STEP_SIGNATURE, **compiler.OPTIONS)(namespace["step"])
    code = step.inspect_llvm()
    assert re.search(r"fdiv <[48] x double>", code)
    assert not re.search(r"llvm\.(pow|exp|log)\.", code)
