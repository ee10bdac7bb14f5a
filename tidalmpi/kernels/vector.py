"""The vector type: a number, a 3-vector or a 3×3 matrix for each of several shells or particles.

Kernels use `+ - * / @` on these as on floats and arrays. Each operation becomes an LLVM vector
instruction, which LLVM fits to whatever registers the CPU has. Only this module, `traced` and
`memory` know about LLVM: elsewhere, `@formula` turns a plain numpy expression into vector code.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from tidalmpi.kernels.cache import Function
from tidalmpi.kernels.traced import DOUBLE, Precision, Traced

# Names for annotations: the values exist only inside compiled code.
Lanes = Any
Vector = Any
Matrix = Any
Triple = tuple[Lanes, Lanes, Lanes]


class Form(NamedTuple):
    """`entries` are those that may be other than zero. The rest cost nothing."""

    name: str
    shape: tuple[int, ...]
    entries: tuple[int, ...]


NUMBER = Form("Lanes", (), (0,))
VECTOR = Form("Vector", (3,), (0, 1, 2))
PLANAR = Form("PlanarMatrix", (3, 3), (0, 1, 3, 4, 8))  # does not mix z with x or y
MATRIX = Form("Matrix", (3, 3), tuple(range(9)))


class LanesType(types.Type):
    def __init__(self, form: Form, precision: Precision) -> None:
        self.form, self.precision = form, precision
        super().__init__(f"{form.name}{precision.bits}")

    @property
    def size(self) -> int:
        return int(np.prod(self.form.shape))


@register_model(LanesType)
def _model(manager: Any, kind: LanesType) -> Any:
    lanes = kind.precision.reals
    stored = ir.ArrayType(lanes, kind.size) if kind.form.shape else lanes
    return models.PrimitiveModel(manager, kind, stored)


def unpacked(context: Any, builder: ir.IRBuilder, kind: Any, value: Any, like: Precision) -> Any:
    """A numba value as a `Traced`, or an array of them. A plain number fills every lane."""
    if not isinstance(kind, LanesType):
        return Traced.spread(builder, context.cast(builder, value, kind, like.number), like)
    if not kind.form.shape:
        return Traced(builder, value, like)
    entries = [
        builder.extract_value(value, k) if k in kind.form.entries else like.zero
        for k in range(kind.size)
    ]
    return np.array([Traced(builder, entry, like) for entry in entries]).reshape(kind.form.shape)


def packed(builder: ir.IRBuilder, outcome: Any) -> ir.Value:
    if isinstance(outcome, Traced):
        return outcome.value
    return cgutils.pack_array(builder, [entry.value for entry in np.ravel(outcome)])


def _define(
    name: Any,
    body: Callable[..., Any],
    result: Callable[[list[Form]], Form | None],
    arity: int,
    default: Precision = DOUBLE,
) -> None:
    """Tell numba that calling `name` emits `body`, and has the form that `result` gives."""

    class Typing(AbstractTemplate):
        key = name

        def generic(self, arguments: tuple[Any, ...], keywords: Any) -> Any:
            ours = [kind for kind in arguments if not isinstance(kind, types.Number)]
            if len(arguments) != arity or not all(isinstance(kind, LanesType) for kind in ours):
                return None
            precision, *mixed = {kind.precision for kind in ours} or [default]
            form = result([kind.form for kind in ours])
            return LanesType(form, precision)(*arguments) if form and not mixed else None

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        like, pairs = signature.return_type.precision, zip(signature.args, values, strict=True)
        return packed(builder, body(*(unpacked(context, builder, *pair, like) for pair in pairs)))

    infer_global(name, types.Function(Typing))
    if name.__module__ != operator.add.__module__:
        lower_builtin(name, types.VarArg(types.Any))(emit)
        return
    for kinds in np.ndindex(*[2] * arity):
        if any(kinds):
            lower_builtin(name, *[(types.Number, LanesType)[k] for k in kinds])(emit)


def formula(result: Form, precision: Precision = DOUBLE) -> Callable[[Function], Function]:
    """Let kernels call a function written for floats and small arrays, on vectors.

    It works in its arguments' precision, or in `precision` if they are all plain numbers.
    """

    def form(arguments: list[Form]) -> Form:
        return PLANAR if result == MATRIX and _widest(arguments) == PLANAR else result

    def register(function: Function) -> Function:
        _define(function, function, form, function.__code__.co_argcount, precision)
        return function

    return register


def choice(formulas: Sequence[Callable[..., Any]], results: Any) -> Any:
    """Let kernels call one of `formulas` by its number. Each takes three numbers, of which the
    first is a vector, and returns the named tuple `results`."""

    def call(typing: Any, which: Any, first: Any, second: Any, third: Any) -> Any:
        kind = types.NamedUniTuple(first, len(results._fields), results)

        def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
            pairs = zip(signature.args[1:], values[1:], strict=True)
            given = [unpacked(context, builder, *pair, first.precision) for pair in pairs]
            outcome = cgutils.alloca_once(builder, context.get_value_type(kind), zfill=True)
            for number, body in enumerate(formulas):
                with builder.if_then(builder.icmp_signed("==", values[0], values[0].type(number))):
                    builder.store(packed(builder, list(body(*given))), outcome)
            return builder.load(outcome)

        return kind(which, first, second, third), emit

    return intrinsic(call)


def _widest(forms: list[Form]) -> Form | None:
    return max(forms, key=lambda form: len(form.entries), default=None)


def _product(forms: list[Form]) -> Form | None:
    return (_widest(forms), VECTOR, NUMBER)[forms.count(VECTOR)]


for _name in ("add", "sub", "mul", "truediv", "matmul"):
    _rule = _product if _name == "matmul" else _widest
    _define(getattr(operator, _name), getattr(operator, _name), _rule, 2)
    _define(getattr(operator, f"i{_name}"), getattr(operator, _name), _rule, 2)
_define(operator.neg, operator.neg, _widest, 1)


def _reducer(combine: Callable[[Traced, Traced], Traced]) -> Any:
    def reduce(typing: Any, lanes: Any) -> Any:
        def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
            result = Traced(builder, values[0], lanes.precision).across(combine)
            return builder.extract_element(result.value, ir.IntType(32)(0))

        return lanes.precision.number(lanes), emit

    return intrinsic(reduce)


total = _reducer(operator.add)
largest = _reducer(lambda a, b: a.where_above(b, a, b))


@intrinsic
def positive_lanes(typing: Any, lanes: Any) -> Any:
    """An integer with a bit set for each lane that is above zero."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        above = builder.fcmp_ordered(">", values[0], lanes.precision.zero)
        bits = builder.bitcast(above, ir.IntType(lanes.precision.lanes))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(lanes), emit
