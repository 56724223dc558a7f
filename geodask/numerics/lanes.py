"""A vector of sixteen floats for Numba kernels, held in registers.

Numba's own vectorizer keeps a running sum in memory and adds a scalar remainder loop that may round
differently. With an explicit vector, every lane gets the same instructions on every machine width.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_jitable, register_model, type_callable

from geodask.numerics.arrays import Array
from geodask.numerics.compiling import compiled, for_kernels

LANES = 16
_COLUMNS_AT_ONCE, _CACHE_LINE = 256, 64

# No reassociation: the order of a sum is part of the promise that a seed gives the same bits.
_FAST = {"contract", "nnan", "nsz"}
kernel: Any = compiled(error_model="numpy", fastmath=_FAST)
inlined: Any = for_kernels(error_model="numpy", fastmath=_FAST)
# For a kernel that makes no array but `on_stack`. It counts no references, so it compiles sooner.
bare_kernel: Any = compiled(error_model="numpy", fastmath=_FAST, _nrt=False)


@register_jitable
def empty_rows(count: int, dtype: Any) -> Array:
    """Give (count, LANES) that starts a cache line. A row that straddles two takes twice as long to load."""
    room = np.empty((count + 1) * LANES, dtype=dtype)
    first = -np.intp(room.ctypes.data) % _CACHE_LINE // room.itemsize
    return room[first : first + count * LANES].reshape(count, LANES)


@intrinsic(prefer_literal=True)
def on_stack(_: Any, dtype: Any, rows: Any, columns: Any) -> Any:
    """Give a small array of a constant shape, which lasts until the kernel returns. It starts a cache line."""
    shape, array_type = (rows.literal_value, columns.literal_value), types.Array(dtype.dtype, 2, "C")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        element, array = context.get_data_type(dtype.dtype), context.make_array(array_type)(context, builder)
        data = cgutils.alloca_once(builder, element, size=shape[0] * shape[1])
        data.align, size = _CACHE_LINE, context.get_abi_sizeof(element)
        lengths, strides = ([cgutils.intp_t(n) for n in each] for each in (shape, (shape[1] * size, size)))
        context.populate_array(array, data=data, shape=lengths, strides=strides, itemsize=size, meminfo=None)
        return array._getvalue()

    return array_type(dtype, rows, columns), generate


class LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, LANES))


def _row_pointer(context: Any, builder: Any, array_type: Any, array: Any, row: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    vector = context.get_value_type(LanesType(array_type.dtype))
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [row])


@intrinsic
def load(_: Any, rows: Any, row: Any) -> Any:
    """Row `row` of a C-contiguous array whose last axis has LANES entries."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row_pointer(context, builder, rows, *args), align=4)

    return LanesType(rows.dtype)(rows, types.intp), generate


@intrinsic
def store(_: Any, rows: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _row_pointer(context, builder, rows, *args[:2]), align=4)
        return context.get_dummy_value()

    return types.void(rows, types.intp, LanesType(rows.dtype)), generate


@intrinsic
def prefetch(_: Any, rows: Any, row: Any) -> Any:
    """Start to bring a row into the cache. It may lie beyond the array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = builder.bitcast(_row_pointer(context, builder, rows, *args), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [pointer, *map(cgutils.int32_t, (0, 2, 1))])  # to read, into the second level, data
        return context.get_dummy_value()

    return types.void(rows, types.intp), generate


@intrinsic
def _transpose(_: Any, rows: Any, first: Any, step: Any, last: Any, out: Any, column: Any) -> Any:
    """Turn the rows `first`, `first + step`, ... into LANES columns of `out`. None is read beyond `last`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        source, start, stride, end, target, left = args
        places = [builder.add(start, builder.mul(stride, start.type(number))) for number in range(LANES)]
        places = [builder.select(builder.icmp_signed("<", place, end), place, end) for place in places]
        vectors = [builder.load(_row_pointer(context, builder, rows, source, place), align=4) for place in places]
        half, mask = LANES // 2, ir.VectorType(ir.IntType(32), LANES)
        zips = [mask([offset + i // 2 + LANES * (i % 2) for i in range(LANES)]) for offset in (0, half)]
        for _ in range(half.bit_length()):  # so many perfect shuffles make a transposition
            vectors = [builder.shuffle_vector(vectors[i], vectors[i + half], z) for i in range(half) for z in zips]
        array = context.make_array(out)(context, builder, target)
        for lane, vector in enumerate(vectors):
            pointer = cgutils.get_item_pointer(context, builder, out, array, [left.type(lane), left])
            builder.store(vector, builder.bitcast(pointer, vector.type.as_pointer()), align=4)
        return context.get_dummy_value()

    return types.void(rows, types.intp, types.intp, types.intp, out, types.intp), generate


@bare_kernel
def write_lanes(rows: Array, first: int, step: int, count: int, fields: Array, start: int, adds: bool) -> None:
    """Copy or add `count` rows, `step` apart, to the columns of `fields` (LANES, cell) from `start` on."""
    last, square = first + (count - 1) * step, on_stack(np.float32, LANES, _COLUMNS_AT_ONCE)
    for done in range(0, count, _COLUMNS_AT_ONCE):
        width = _COLUMNS_AT_ONCE if done + _COLUMNS_AT_ONCE < count else count - done
        for column in range(0, width, LANES):
            _transpose(rows, first + (done + column) * step, step, last, square, column)
        at = np.uint64(start + done)
        for lane in range(len(fields)):  # not LANES, lest it be unrolled, which is slow to compile
            for x in range(np.uint64(width)):
                fields[lane, at + x] = square[lane, x] + fields[lane, at + x] if adds else square[lane, x]


def _as_lanes(context: Any, builder: Any, value: Any, value_type: Any, lanes: LanesType) -> Any:
    if isinstance(value_type, LanesType):
        return value
    scalar = context.cast(builder, value, value_type, lanes.dtype)
    empty = ir.Constant(context.get_value_type(lanes), ir.Undefined)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """The same number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _as_lanes(context, builder, args[0], value, signature.return_type)

    return LanesType(value)(value), generate


@intrinsic
def square_root(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = args[0].type
        name = f"llvm.sqrt.v{LANES}f{value.dtype.bitwidth}"
        function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(vector, [vector]), name)
        return builder.call(function, args)

    return value(value), generate


def _binary(instruction: Callable[[Any, Any, Any], Any]) -> Any:
    """An operation on two vectors, or on a vector and a number."""

    @intrinsic
    def operation(_: Any, left: Any, right: Any) -> Any:
        lanes = left if isinstance(left, LanesType) else right

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            first = _as_lanes(context, builder, args[0], left, lanes)
            return instruction(builder, first, _as_lanes(context, builder, args[1], right, lanes))

        return lanes(left, right), generate

    return operation


minimum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
maximum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
is_greater = _binary(lambda builder, a, b: builder.uitofp(builder.fcmp_ordered(">", a, b), a.type))


def _overload_operator(symbol: Any, name: str) -> None:
    """Numba's `overload` would compile a function for each pair of types."""

    @type_callable(symbol)
    def result_type(_: Any) -> Any:
        return lambda left, right: next((each for each in (left, right) if isinstance(each, LanesType)), None)

    @lower_builtin(symbol, LanesType, LanesType)
    @lower_builtin(symbol, LanesType, types.Number)
    @lower_builtin(symbol, types.Number, LanesType)
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = zip(args, signature.args, strict=True)
        vectors = [_as_lanes(context, builder, *each, signature.return_type) for each in operands]
        return getattr(builder, name)(*vectors, flags=("contract",))


_overload_operator(operator.add, "fadd")
_overload_operator(operator.sub, "fsub")
_overload_operator(operator.mul, "fmul")
_overload_operator(operator.truediv, "fdiv")
