"""Elementary functions of vectors, without branches."""

from __future__ import annotations

import math
import operator
from types import SimpleNamespace

import numpy as np

from tidalmpi.kernels.traced import SINGLE
from tidalmpi.kernels.vector import NUMBER, Lanes, formula


class _Layout:
    """The bits of a floating-point number, and the terms that its series need."""

    def __init__(self, bits: int, log_terms: int, exp_terms: int) -> None:
        real = np.finfo(f"f{bits // 8}")
        self.mantissa, self.bias = real.nmant, real.maxexp - 1
        self.integers_only = 2.0**real.nmant  # from here up, the last bit counts units
        numbers = np.array([1, math.sqrt(0.5), self.integers_only], real.dtype)
        self.one, self.root_half, self.integers_only_bits = numbers.view(f"i{bits // 8}").tolist()
        self.log_series = [2 / math.log(2) / (2 * k + 1) for k in range(log_terms)]
        self.exp_series = [math.log(2) ** k / math.factorial(k) for k in range(exp_terms)]


_LAYOUTS = {64: _Layout(64, 8, 12), 32: _Layout(32, 4, 7)}


@formula(NUMBER)
def spread(number: float) -> Lanes:
    """The same number in every lane."""
    return number


@formula(NUMBER, SINGLE)
def single(number: float) -> Lanes:
    """The same in single precision."""
    return number


@formula(NUMBER)
def summed(x: Lanes) -> Lanes:
    """The sum of the lanes, in every lane."""
    return x.across(operator.add)


@formula(NUMBER)
def minimum(a: Lanes, b: Lanes) -> Lanes:
    return b.where_above(a, a, b)


@formula(NUMBER)
def maximum(a: Lanes, b: Lanes) -> Lanes:
    return a.where_above(b, a, b)


@formula(NUMBER)
def magnitude(x: Lanes) -> Lanes:
    return x.call("fabs")


@formula(NUMBER)
def where_positive(test: Lanes, chosen: Lanes, otherwise: Lanes) -> Lanes:
    return test.where_above(0.0, chosen, otherwise)


@formula(NUMBER)
def inverse_root(x: Lanes) -> Lanes:
    """1/√x to round-off, and NaN for a negative x."""
    guess = x.estimate_inverse_root()
    if guess is None:
        return 1.0 / x.call("sqrt")
    miss = 1.0 - x * guess * guess
    return guess + guess * miss * (0.5 + miss * (0.375 + miss * 0.3125))  # (1 − miss)^(−1/2)


@formula(NUMBER)
def root(x: Lanes) -> Lanes:
    return x.call("sqrt")


@formula(NUMBER)
def rough_inverse_root(x: Lanes) -> Lanes:
    """1/√x to at least three digits, for a positive x."""
    return x.estimate_inverse_root() or 1.0 / x.call("sqrt")


@formula(NUMBER)
def rough_root(x: Lanes) -> Lanes:
    """√x to at least three digits, for a positive x."""
    guess = x.estimate_inverse_root()
    return x.call("sqrt") if guess is None else x * guess


@formula(NUMBER)
def power(x: Lanes, exponent: Lanes) -> Lanes:
    """x to any power, nearly to round-off, and NaN unless x > 0. LLVM has no vector `pow`."""
    return x.where_above(0.0, _exp2(exponent * _log2(x)), math.nan)


def _log2(x: Lanes) -> Lanes:
    """Split x into 2^k × a number between √½ and √2, whose logarithm is a short series."""
    real = _LAYOUTS[x.precision.bits]
    shifted = x.bits("add", real.one - real.root_half)
    biased = shifted.bits("lshr", real.mantissa).bits("or_", real.integers_only_bits)
    mantissa = shifted.bits("and_", 2**real.mantissa - 1).bits("add", real.root_half)
    z = (mantissa - 1.0) / (mantissa + 1.0)
    series = _polynomial(z * z, real.log_series)
    return biased - (real.integers_only + real.bias) + z * series


def _exp2(x: Lanes) -> Lanes:
    real = _LAYOUTS[x.precision.bits]
    biased = x + (real.integers_only + real.bias)
    fraction = x - (biased - (real.integers_only + real.bias))
    return _polynomial(fraction, real.exp_series) * biased.bits("shl", real.mantissa)


def _polynomial(x: Lanes, coefficients: list[Lanes]) -> Lanes:
    """Estrin's scheme, whose chain of dependent operations is shorter than Horner's."""
    if len(coefficients) == 1:
        return coefficients[0]
    pairs = [
        low + x * high for low, high in zip(coefficients[::2], coefficients[1::2], strict=False)
    ]
    return _polynomial(x * x, pairs + coefficients[2 * len(pairs) :])


# For a formula that is written once, to run on arrays with numpy and on vectors with this.
LIKE_NUMPY = SimpleNamespace(
    sqrt=root,
    log=lambda x: math.log(2) * _log2(x),
    exp=lambda x: _exp2(x * (1 / math.log(2))),
    minimum=lambda a, b: minimum(a, a.like(b)),
    maximum=maximum,
)
