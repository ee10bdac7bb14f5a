"""Elementary functions of vectors, without branches."""

from __future__ import annotations

import math

import numpy as np

from tidalmpi.kernels.vector import LANES_TYPE, Lanes, formula

_MANTISSA_BITS = 52
_ONE = int(np.float64(1).view(np.int64))
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_INTEGERS_ONLY = 2.0**_MANTISSA_BITS  # from here up, a double's last bit counts units
_INTEGERS_ONLY_BITS = int(np.float64(_INTEGERS_ONLY).view(np.int64))
_BIAS = 1023


@formula(LANES_TYPE)
def spread(number: float) -> Lanes:
    """The same number in every lane."""
    return number


@formula(LANES_TYPE)
def maximum(a: Lanes, b: Lanes) -> Lanes:
    return a.where_above(b, a, b)


@formula(LANES_TYPE)
def magnitude(x: Lanes) -> Lanes:
    return x.call("fabs")


@formula(LANES_TYPE)
def where_positive(test: Lanes, chosen: Lanes, otherwise: Lanes) -> Lanes:
    return test.where_above(0.0, chosen, otherwise)


@formula(LANES_TYPE)
def inverse_root(x: Lanes) -> Lanes:
    """1/√x to round-off, and NaN for a negative x."""
    guess = x.estimate_inverse_root()
    if guess is None:
        return 1.0 / x.call("sqrt")
    miss = 1.0 - x * guess * guess
    return guess + guess * miss * (0.5 + miss * (0.375 + miss * 0.3125))  # (1 − miss)^(−1/2)


@formula(LANES_TYPE)
def rough_root(x: Lanes) -> Lanes:
    """√x to at least four digits, for a positive x."""
    guess = x.estimate_inverse_root()
    return x.call("sqrt") if guess is None else x * guess


@formula(LANES_TYPE)
def power(x: Lanes, exponent: Lanes) -> Lanes:
    """x to any power, to 1e-13, and NaN unless x is positive. LLVM has no vector `pow`."""
    return x.where_above(0.0, _exp2(exponent * _log2(x)), math.nan)


def _log2(x: Lanes) -> Lanes:
    """Split x into 2^k × a number between √½ and √2, whose logarithm is a short series."""
    shifted = x.bits("add", _ONE - _ROOT_HALF)
    biased = shifted.bits("lshr", _MANTISSA_BITS).bits("or_", _INTEGERS_ONLY_BITS)
    mantissa = shifted.bits("and_", 2**_MANTISSA_BITS - 1).bits("add", _ROOT_HALF)
    z = (mantissa - 1.0) / (mantissa + 1.0)
    series = _polynomial(z * z, [2 / math.log(2) / (2 * k + 1) for k in range(8)])
    return biased - (_INTEGERS_ONLY + _BIAS) + z * series


def _exp2(x: Lanes) -> Lanes:
    biased = x + (_INTEGERS_ONLY + _BIAS)
    fraction = x - (biased - (_INTEGERS_ONLY + _BIAS))
    series = _polynomial(fraction, [math.log(2) ** k / math.factorial(k) for k in range(12)])
    return series * biased.bits("shl", _MANTISSA_BITS)


def _polynomial(x: Lanes, coefficients: list[Lanes]) -> Lanes:
    """Estrin's scheme, whose chain of dependent operations is shorter than Horner's."""
    if len(coefficients) == 1:
        return coefficients[0]
    pairs = [
        low + x * high for low, high in zip(coefficients[::2], coefficients[1::2], strict=False)
    ]
    return _polynomial(x * x, pairs + coefficients[2 * len(pairs) :])
