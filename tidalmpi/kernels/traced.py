"""A vector while it is being compiled: arithmetic on it writes LLVM instructions."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types

from tidalmpi.kernels.cache import HAS_AVX, HAS_AVX512, LANES, SINGLE_LANES

_INDEX = ir.IntType(32)
# Fused multiply-adds, and no more: full fastmath would assume away the NaNs that we look for.
_FLAGS = ("contract", "nsz")


@dataclass(frozen=True)
class Precision:
    bits: int
    lanes: int

    @property
    def number(self) -> Any:
        return types.float64 if self.bits == 64 else types.float32

    @property
    def reals(self) -> ir.VectorType:
        return ir.VectorType(ir.DoubleType() if self.bits == 64 else ir.FloatType(), self.lanes)

    @property
    def zero(self) -> ir.Constant:
        """Always the same object, so that products with it can be left out."""
        return _zero(self)


DOUBLE, SINGLE = Precision(64, LANES), Precision(32, SINGLE_LANES)


@functools.cache
def _zero(precision: Precision) -> ir.Constant:
    return ir.Constant(precision.reals, [0.0] * precision.lanes)


def _arithmetic(instruction: str, *, reflected: bool = False) -> Callable[..., Any]:
    def emit(self: Traced, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        operands, zero = (self.value, self.like(other).value), self.precision.zero
        left, right = reversed(operands) if reflected else operands
        if instruction == "fmul" and (left is zero or right is zero):
            return self.holding(zero)  # LLVM may not assume so, as 0 × NaN is NaN
        if instruction in ("fadd", "fsub") and right is zero:
            return self.holding(left)
        return self.holding(getattr(self.builder, instruction)(left, right, flags=_FLAGS))

    return emit


class Traced:
    def __init__(self, builder: ir.IRBuilder, value: ir.Value, precision: Precision) -> None:
        self.builder, self.value, self.precision = builder, value, precision

    @classmethod
    def spread(cls, builder: ir.IRBuilder, number: ir.Value, precision: Precision) -> Traced:
        first = builder.insert_element(ir.Constant(precision.reals, None), number, _INDEX(0))
        return cls(builder, _shuffle(builder, first, first, [0] * precision.lanes), precision)

    __add__ = __radd__ = _arithmetic("fadd")
    __mul__ = __rmul__ = _arithmetic("fmul")
    __sub__, __rsub__ = _arithmetic("fsub"), _arithmetic("fsub", reflected=True)
    __truediv__, __rtruediv__ = _arithmetic("fdiv"), _arithmetic("fdiv", reflected=True)

    def __neg__(self) -> Traced:
        return self.holding(self.builder.fneg(self.value, flags=_FLAGS))

    def holding(self, value: ir.Value) -> Traced:
        return Traced(self.builder, value, self.precision)

    def like(self, number: Traced | float) -> Traced:
        """`number` as a vector."""
        if isinstance(number, Traced):
            return number
        reals = self.precision.reals
        return self.holding(ir.Constant(reals, [float(number)] * reals.count))

    def call(self, name: str) -> Traced:
        """Apply one of LLVM's elementwise functions."""
        name = f"llvm.{name}.v{self.precision.lanes}f{self.precision.bits}"
        return self.holding(_call(self.builder, name, self.value))

    def where_above(self, limit: Any, chosen: Any, otherwise: Any) -> Traced:
        """`chosen` in the lanes that exceed `limit`, and `otherwise` elsewhere or for a NaN."""
        above = self.builder.fcmp_ordered(">", self.value, self.like(limit).value)
        options = (self.like(chosen).value, self.like(otherwise).value)
        return self.holding(self.builder.select(above, *options))

    def bits(self, instruction: str, operand: int) -> Traced:
        """Apply an integer instruction to the bit pattern of each lane."""
        integers = ir.VectorType(ir.IntType(self.precision.bits), self.precision.lanes)
        result = getattr(self.builder, instruction)(
            self.builder.bitcast(self.value, integers),
            ir.Constant(integers, [operand] * integers.count),
        )
        return self.holding(self.builder.bitcast(result, self.precision.reals))

    def across(self, combine: Callable[[Traced, Traced], Traced]) -> Traced:
        """All the lanes combined, in every lane."""
        result, width = self, self.precision.lanes
        while width := width // 2:
            partners = [lane ^ width for lane in range(self.precision.lanes)]
            swapped = _shuffle(self.builder, result.value, result.value, partners)
            result = combine(result, self.holding(swapped))
        return result

    def estimate_inverse_root(self) -> Traced | None:
        """1/√x to 11 bits or more, on a CPU that has a quick instruction for it."""
        bits, lanes = self.precision.bits, self.precision.lanes
        wide = HAS_AVX512 and bits * lanes >= 512
        width = (512 if wide else 256) // bits
        if lanes % width or not (wide or (HAS_AVX and bits == 32)):
            return None
        parts = []
        for first in range(0, lanes, width):
            part = _shuffle(self.builder, self.value, self.value, range(first, first + width))
            if wide:
                name = f"llvm.x86.avx512.rsqrt14.p{'d' if bits == 64 else 's'}.512"
                parts.append(_call(self.builder, name, part, part, ir.IntType(width)(-1)))
            else:
                parts.append(_call(self.builder, "llvm.x86.avx.rsqrt.ps.256", part))
        while len(parts) > 1:
            both = range(2 * parts[0].type.count)
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [_shuffle(self.builder, low, high, both) for low, high in pairs]
        return self.holding(parts[0])


def _call(builder: ir.IRBuilder, name: str, *arguments: ir.Value) -> ir.Value:
    kind = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _shuffle(builder: ir.IRBuilder, low: ir.Value, high: ir.Value, lanes: Any) -> ir.Value:
    mask = ir.Constant(ir.VectorType(_INDEX, len(lanes)), list(lanes))
    return builder.shuffle_vector(low, high, mask)
