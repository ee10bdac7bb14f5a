"""The vector type: one number, or one 3×3 matrix, for each of LANES neighbouring shells.

Kernels use `+ - * / @` on these as on floats and arrays. Each operation becomes an LLVM vector
instruction, which LLVM fits to whatever registers the CPU has. Only this module and `memory`
know about LLVM: elsewhere, `@formula` turns a plain numpy expression into vector code.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from tidalmpi.kernels.cache import HAS_AVX512, LANES, Function

# Names for annotations: the values exist only inside compiled code.
Lanes = Any
Matrix = Any
Triple = tuple[Lanes, Lanes, Lanes]

DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_INDEX = ir.IntType(32)
_ZERO = ir.Constant(DOUBLES, [0.0] * LANES)
# Fused multiply-adds, and no more: full fastmath would assume away the NaNs that we look for.
_FLAGS = ("contract", "nsz")


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


class _MatrixType(types.Type):
    """`entries` are those of the nine that may be other than zero. The rest cost nothing."""

    def __init__(self, name: str, entries: tuple[int, ...]) -> None:
        self.entries = entries
        super().__init__(name)


LANES_TYPE = _LanesType()
MATRIX_TYPE = _MatrixType("Matrix", tuple(range(9)))
PLANAR_TYPE = _MatrixType("PlanarMatrix", (0, 1, 3, 4, 8))  # does not mix z with x or y
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, DOUBLES))
register_model(_MatrixType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.ArrayType(DOUBLES, 9))
)


def _arithmetic(instruction: str, *, reflected: bool = False) -> Callable[..., Any]:
    def emit(self: Traced, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        operands = (self.value, self.like(other).value)
        left, right = reversed(operands) if reflected else operands
        if instruction == "fmul" and (left is _ZERO or right is _ZERO):
            return Traced(self.builder, _ZERO)  # LLVM may not assume so, as 0 × NaN is NaN
        if instruction in ("fadd", "fsub") and right is _ZERO:
            return Traced(self.builder, left)
        return Traced(self.builder, getattr(self.builder, instruction)(left, right, flags=_FLAGS))

    return emit


class Traced:
    """A vector during compilation: arithmetic on it writes instructions."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder, self.value = builder, value

    __add__ = __radd__ = _arithmetic("fadd")
    __mul__ = __rmul__ = _arithmetic("fmul")
    __sub__, __rsub__ = _arithmetic("fsub"), _arithmetic("fsub", reflected=True)
    __truediv__, __rtruediv__ = _arithmetic("fdiv"), _arithmetic("fdiv", reflected=True)

    def __neg__(self) -> Traced:
        return Traced(self.builder, self.builder.fneg(self.value, flags=_FLAGS))

    def like(self, number: Traced | float) -> Traced:
        """`number` as a vector."""
        if isinstance(number, Traced):
            return number
        return Traced(self.builder, ir.Constant(DOUBLES, [float(number)] * LANES))

    def call(self, name: str) -> Traced:
        """Apply one of LLVM's elementwise functions."""
        return Traced(self.builder, _call(self.builder, f"llvm.{name}.v{LANES}f64", self.value))

    def where_above(self, limit: Any, chosen: Any, otherwise: Any) -> Traced:
        """`chosen` in the lanes that exceed `limit`, and `otherwise` elsewhere or for a NaN."""
        above = self.builder.fcmp_ordered(">", self.value, self.like(limit).value)
        options = (self.like(chosen).value, self.like(otherwise).value)
        return Traced(self.builder, self.builder.select(above, *options))

    def bits(self, instruction: str, operand: int) -> Traced:
        """Apply an integer instruction to the bit pattern of each lane."""
        pattern = self.builder.bitcast(self.value, _INTEGERS)
        result = getattr(self.builder, instruction)(
            pattern, ir.Constant(_INTEGERS, [operand] * LANES)
        )
        return Traced(self.builder, self.builder.bitcast(result, DOUBLES))

    def estimate_inverse_root(self) -> Traced | None:
        """1/√x to 14 bits, on a CPU that has a quick instruction for it."""
        if not HAS_AVX512 or LANES not in (8, 16, 32):
            return None
        parts = []
        for first in range(0, LANES, 8):
            part = _shuffle(self.builder, self.value, self.value, range(first, first + 8))
            every_lane = ir.Constant(ir.IntType(8), -1)
            name = "llvm.x86.avx512.rsqrt14.pd.512"
            parts.append(_call(self.builder, name, part, part, every_lane))
        while len(parts) > 1:
            both = range(2 * parts[0].type.count)
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [_shuffle(self.builder, low, high, both) for low, high in pairs]
        return Traced(self.builder, parts[0])


def _call(builder: ir.IRBuilder, name: str, *arguments: ir.Value) -> ir.Value:
    kind = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _shuffle(builder: ir.IRBuilder, low: ir.Value, high: ir.Value, lanes: Any) -> ir.Value:
    mask = ir.Constant(ir.VectorType(_INDEX, len(lanes)), list(lanes))
    return builder.shuffle_vector(low, high, mask)


def traced(context: Any, builder: ir.IRBuilder, kind: Any, value: ir.Value) -> Any:
    if isinstance(kind, _MatrixType):
        entries = [
            builder.extract_value(value, k) if k in kind.entries else _ZERO for k in range(9)
        ]
        return np.array([Traced(builder, entry) for entry in entries]).reshape(3, 3)
    if kind != LANES_TYPE:
        number = context.cast(builder, value, kind, types.float64)
        first = builder.insert_element(ir.Constant(DOUBLES, None), number, _INDEX(0))
        value = _shuffle(builder, first, first, [0] * LANES)
    return Traced(builder, value)


def _define(
    name: Any, body: Callable[..., Any], result: Callable[[tuple[Any, ...]], Any], arity: int
) -> None:
    """Tell numba that calling `name` emits `body`, and has the type that `result` gives."""

    class Typing(AbstractTemplate):
        key = name

        def generic(self, arguments: tuple[Any, ...], keywords: Any) -> Any:
            known = all(isinstance(a, (_LanesType, _MatrixType, types.Number)) for a in arguments)
            kind = result(arguments) if known and len(arguments) == arity else None
            return kind(*arguments) if kind else None

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        pairs = zip(signature.args, values, strict=True)
        outcome = body(*(traced(context, builder, kind, value) for kind, value in pairs))
        if signature.return_type == LANES_TYPE:
            return outcome.value
        return cgutils.pack_array(builder, [entry.value for entry in outcome.flat])

    infer_global(name, types.Function(Typing))
    if name.__module__ != operator.add.__module__:
        lower_builtin(name, types.VarArg(types.Any))(emit)
        return
    for kinds in np.ndindex(*[3] * arity):
        if any(kinds):
            lower_builtin(name, *[(types.Number, _LanesType, _MatrixType)[k] for k in kinds])(emit)


def formula(result: Any) -> Callable[[Function], Function]:
    """Let kernels call a function written for floats and 3×3 arrays, on vectors."""

    def kind(arguments: tuple[Any, ...]) -> Any:
        planar = result == MATRIX_TYPE and _widest(arguments) == PLANAR_TYPE
        return PLANAR_TYPE if planar else result

    def register(function: Function) -> Function:
        _define(function, function, kind, function.__code__.co_argcount)
        return function

    return register


def _widest(arguments: tuple[Any, ...]) -> Any:
    return next(
        (kind for kind in (MATRIX_TYPE, PLANAR_TYPE, LANES_TYPE) if kind in arguments), None
    )


for _name in ("add", "sub", "mul", "truediv", "matmul"):
    _define(getattr(operator, _name), getattr(operator, _name), _widest, 2)
    _define(getattr(operator, f"i{_name}"), getattr(operator, _name), _widest, 2)
_define(operator.neg, operator.neg, _widest, 1)


def _reducer(combine: Callable[[Traced, Traced], Traced]) -> Any:
    def reduce(typing: Any, lanes: Any) -> Any:
        def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
            result, width = Traced(builder, values[0]), LANES
            while width := width // 2:
                partners = [lane ^ width for lane in range(LANES)]
                swapped = _shuffle(builder, result.value, result.value, partners)
                result = combine(result, Traced(builder, swapped))
            return builder.extract_element(result.value, _INDEX(0))

        return types.float64(lanes), emit

    return intrinsic(reduce)


total = _reducer(operator.add)
largest = _reducer(lambda a, b: a.where_above(b, a, b))
