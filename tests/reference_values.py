"""The equations as the paper prints them (arXiv:1505.02928), to compare derived ones with."""

import functools
from types import SimpleNamespace

import sympy

TABLE_1 = SimpleNamespace(
    k1=0.00021875, k2=0.1875, k3=0.2, k4=0, k5=0.0015, k6=0.2, k7=0.005, k8=1e-4, k9=0.005,
    k10=1e-4, k11=2.02e-6, km11=5e-4, k12=0.05, k13=4.5e-6, km13=5e-5, k14=4e-5, kk=5000, ks=833,
)  # fmt: skip
TOTAL = 500


def seven_variables(RK, RS, A, MK, MS, K, S, p=TABLE_1):
    """Equation II.2."""
    return [
        p.k1 + p.k2 * K**2 / (p.kk**2 + K**2) - p.k7 * RK,
        p.k4 + p.k5 / (1 + (K / p.ks) ** 5) - p.k9 * RS,
        -p.k11 * K * A + (p.km11 + p.k12) * MK - p.k13 * S * A + (p.km13 + p.k14) * MS,
        p.k11 * K * A - (p.km11 + p.k12) * MK,
        p.k13 * S * A - (p.km13 + p.k14) * MS,
        -p.k11 * K * A + p.km11 * MK + p.k3 * RK - p.k8 * K,
        -p.k13 * S * A + p.km13 * MS + p.k6 * RS - p.k10 * S,
    ]


def three_variables(K, S, Q, p=TABLE_1):
    """Equation II.3."""
    gamma = (p.km11 + p.k12) / p.k11
    binding = p.k13 * gamma * S * Q / (gamma + K)
    made = p.k3 / p.k7 * (p.k1 + p.k2 * K**2 / (p.kk**2 + K**2))
    return [
        made - p.k12 * K * Q / (gamma + K) - p.k8 * K,
        p.k5 * p.k6 / p.k9 / (1 + (K / p.ks) ** 5) - p.k10 * S - binding + p.km13 * (TOTAL - Q),
        (p.k14 + p.km13) * (TOTAL - Q) - binding,
    ]


@functools.cache
def manifold(order):
    """Q_n(K, S), by the formula (A − B)/(C − D) of appendix B."""
    K, S = sympy.symbols("K S")
    p, Q = TABLE_1, sympy.Integer(0)
    gamma = (p.km11 + p.k12) / p.k11
    for _ in range(order):
        dK, dS = Q.diff(K), Q.diff(S)
        made = p.k3 / p.k7 * (p.k1 + p.k2 * K**2 / (p.kk**2 + K**2))
        A = (p.k14 + p.km13) * TOTAL - dK * (made - p.k8 * K)
        B = dS * (p.km13 * TOTAL + p.k5 * p.k6 / p.k9 / (1 + (K / p.ks) ** 5) - p.k10 * S)
        C = p.k13 * gamma * S / (gamma + K) + p.k14 + p.km13 - dK * p.k12 * K / (gamma + K)
        D = dS * (p.k13 * gamma * S / (gamma + K) + p.km13)
        Q = (A - B) / (C - D)
    return sympy.lambdify((K, S), Q, cse=True, docstring_limit=0)
