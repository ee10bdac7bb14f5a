"""Vectors to and from the rows of an array, in that array's precision.

A one-dimensional array is a chain of tiles, each of whose rows is one vector wide. There, a
column is a place: the tile's start, plus a lane for one particle of it.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from tidalmpi.kernels.cache import inlined
from tidalmpi.kernels.traced import DOUBLE, SINGLE, Precision, Traced
from tidalmpi.kernels.vector import NUMBER, VECTOR, Form, LanesType, Triple, packed, unpacked


def _precision(array: Any) -> Precision:
    return DOUBLE if array.dtype == types.float64 else SINGLE


def _address(context: Any, builder: ir.IRBuilder, signature: Any, values: Any, below: int) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, values[0])
    row, column = (context.cast(builder, values[k], signature.args[k], types.intp) for k in (1, 2))
    row = builder.add(row, row.type(below))
    if kind.ndim == 2:
        return cgutils.get_item_pointer(context, builder, kind, array, [row, column])
    down = builder.mul(row, row.type(_precision(kind).lanes))
    return builder.gep(builder.gep(array.data, [column]), [down])


def _loading(kind: LanesType, one_lane: bool = False) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        precision, entries = kind.precision, []
        for k in range(kind.size):
            at = _address(context, builder, signature, values, k)
            if one_lane:
                entries.append(Traced.spread(builder, builder.load(at), precision))
            else:
                at = builder.bitcast(at, precision.reals.as_pointer())
                value = builder.load(at, align=precision.bits // 8)
                entries.append(Traced(builder, value, precision))
        return packed(builder, entries if kind.form.shape else entries[0])

    return emit


def _loader(form: Form, one_lane: bool) -> Any:
    def load(typing: Any, array: Any, row: Any, column: Any) -> Any:
        kind = LanesType(form, _precision(array))
        return kind(array, row, column), _loading(kind, one_lane)

    return intrinsic(load)


def _storer(one_lane: bool) -> Any:
    def store(typing: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
        def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
            entries = np.ravel(unpacked(context, builder, value, values[3], _precision(array)))
            for k in getattr(value, "form", NUMBER).entries:
                at, stored = _address(context, builder, signature, values, k), entries[k].value
                if one_lane:
                    stored = builder.extract_element(stored, ir.IntType(32)(0))
                at = builder.bitcast(at, stored.type.as_pointer())
                builder.store(stored, at, align=_precision(array).bits // 8)

        return types.void(array, row, column, value), emit

    return intrinsic(store)


# Each takes an array, a row and a column. A vector or a matrix takes three or nine rows.
load, load_vector = _loader(NUMBER, False), _loader(VECTOR, False)
store = _storer(False)
# These put the one entry at that column in every lane, or the first lane there.
load_one, load_one_vector = _loader(NUMBER, True), _loader(VECTOR, True)
store_one = _storer(True)


@intrinsic
def load_matrix(typing: Any, array: Any, row: Any, column: Any, like: Any) -> Any:
    """A matrix that has its zeros where `like` has."""
    return like(array, row, column, like), _loading(like)


@inlined
def load_three(array: np.ndarray, row: int, column: int) -> Triple:
    return load(array, row, column), load(array, row + 1, column), load(array, row + 2, column)


@inlined
def store_three(array: np.ndarray, row: int, column: int, values: Triple) -> None:
    store(array, row, column, values[0])
    store(array, row + 1, column, values[1])
    store(array, row + 2, column, values[2])


# For each pattern of eight bits, the numbers of those that are set.
_SET_BITS = [[k for k in range(8) if bits >> k & 1] for bits in range(256)]
_SET_BITS_TABLE = np.array([row + [0] * (8 - len(row)) for row in _SET_BITS], np.uint32)


@intrinsic
def append_lanes(typing: Any, places: Any, count: Any, first: Any, chosen: Any) -> Any:
    """Add `first` + the number of each set bit of `chosen` to a list, and return its new length.

    There is no branch to mispredict. It may write a vector's width past that length.
    """

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        data = context.make_array(places)(context, builder, values[0]).data
        length, start, bits = (
            context.cast(builder, values[k], signature.args[k], types.int64) for k in (1, 2, 3)
        )
        eight, kind = ir.VectorType(ir.IntType(32), 8), types.Array(types.uint32, 2, "C")
        table = context.make_constant_array(builder, kind, _SET_BITS_TABLE)
        rows = builder.bitcast(
            context.make_array(kind)(context, builder, table).data, eight.as_pointer()
        )
        start = builder.insert_element(
            eight(None), builder.trunc(start, eight.element), eight.element(0)
        )
        start = builder.shuffle_vector(start, start, eight([0] * 8))
        for lane in range(0, SINGLE.lanes, 8):
            byte = builder.and_(builder.lshr(bits, bits.type(lane)), bits.type(255))
            numbers = builder.add(
                builder.load(builder.gep(rows, [byte]), align=4), eight([lane] * 8)
            )
            at = builder.bitcast(builder.gep(data, [length]), eight.as_pointer())
            builder.store(builder.add(numbers, start), at, align=4)
            length = builder.add(length, builder.ctpop(byte))
        return length

    return types.int64(places, count, first, chosen), emit
