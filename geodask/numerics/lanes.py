"""A vector of sixteen floats for Numba kernels, held in registers.

Numba's own vectorizer keeps a running sum in memory and adds a scalar remainder loop that may round
differently. With an explicit vector, every lane gets the same instructions on every machine width.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from geodask.numerics.compiling import compiled, for_kernels

LANES = 16

# No reassociation: the order of a sum is part of the promise that a seed gives the same bits.
_FAST = {"contract", "nnan", "nsz"}
kernel: Any = compiled(error_model="numpy", fastmath=_FAST)
inlined: Any = for_kernels(error_model="numpy", fastmath=_FAST)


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
    operation = _binary(lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",)))

    @overload(symbol, jit_options={"forceinline": True})
    def implementation(left, right):  # type: ignore[no-untyped-def]  # Numba compares signatures
        if isinstance(left, LanesType) or isinstance(right, LanesType):
            return lambda left, right: operation(left, right)
        return None


_overload_operator(operator.add, "fadd")
_overload_operator(operator.sub, "fsub")
_overload_operator(operator.mul, "fmul")
_overload_operator(operator.truediv, "fdiv")
