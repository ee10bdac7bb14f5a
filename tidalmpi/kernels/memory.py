"""Vectors to and from the rows of an array."""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from tidalmpi.kernels.cache import inlined
from tidalmpi.kernels.vector import DOUBLES, LANES_TYPE, Triple, traced


def _address(context: Any, builder: ir.IRBuilder, signature: Any, values: Any, row: int) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    indices = [context.cast(builder, values[k], signature.args[k], types.intp) for k in (1, 2)]
    indices[0] = builder.add(indices[0], indices[0].type(row))
    pointer = cgutils.get_item_pointer(context, builder, signature.args[0], array, indices)
    return builder.bitcast(pointer, DOUBLES.as_pointer())


@intrinsic
def load(typing: Any, array: Any, row: Any, column: Any) -> Any:
    """array[row, column : column + LANES]."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        return builder.load(_address(context, builder, signature, values, 0), align=8)

    return LANES_TYPE(array, row, column), emit


@intrinsic
def load_matrix(typing: Any, array: Any, row: Any, column: Any, like: Any) -> Any:
    """The same for nine rows, as a matrix that has its zeros where `like` has."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        addresses = (_address(context, builder, signature, values, k) for k in range(9))
        return cgutils.pack_array(builder, [builder.load(at, align=8) for at in addresses])

    return like(array, row, column, like), emit


@intrinsic
def store(typing: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """The reverse of `load` or `load_matrix`."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        entries = np.ravel(traced(context, builder, value, values[3]))
        for k in getattr(value, "entries", [0]):
            address = _address(context, builder, signature, values, k)
            builder.store(entries[k].value, address, align=8)

    return types.void(array, row, column, value), emit


@inlined
def load_three(array: np.ndarray, row: int, column: int) -> Triple:
    return load(array, row, column), load(array, row + 1, column), load(array, row + 2, column)


@inlined
def store_three(array: np.ndarray, row: int, column: int, values: Triple) -> None:
    store(array, row, column, values[0])
    store(array, row + 1, column, values[1])
    store(array, row + 2, column, values[2])
