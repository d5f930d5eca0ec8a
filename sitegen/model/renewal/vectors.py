"""Tells Numba how the functions of `lanes.py`, and the operators, are compiled for all lanes at once.

It uses Numba's private parts. Only `side_by_side.py` imports it, and does without it if they are missing.
"""

import operator
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typeconv.castgraph import Conversion

from sitegen.model.renewal.lanes import LANES, in_lanes, positive, prefetch


class _Type(types.Type):
    def can_convert_from(self, _: Any, other: types.Type) -> Conversion | None:
        return Conversion.safe if other == types.float64 else None


_LANES, _VECTOR = _Type("Lanes"), ir.VectorType(ir.DoubleType(), LANES)
_Decorator = Callable[..., Callable[[Callable[..., ir.Value]], object]]
_lowers, _casts = cast(_Decorator, extending.lower_builtin), cast(_Decorator, extending.lower_cast)


@extending.register_model(_Type)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Type) -> None:
        super().__init__(manager, kind, _VECTOR)  # type: ignore[no-untyped-call]


@_casts(types.float64, _LANES)
def _repeated(context: Any, builder: ir.IRBuilder, source: Any, target: Any, number: ir.Value) -> ir.Value:
    vector = _VECTOR(None)
    for lane in range(LANES):
        vector = builder.insert_element(vector, number, cgutils.int32_t(lane))
    return vector


@extending.type_callable(in_lanes)
def _type_of_view(context: Any) -> Any:
    def of_view(array: Any, lane: Any) -> Any:
        whole = lane == types.none and array.layout == "C"
        return types.Array(_LANES, array.ndim - 1, "C", aligned=False) if whole else None

    return of_view


@_lowers(in_lanes, types.Array, types.none)
def _view(context: Any, builder: ir.IRBuilder, signature: Any, values: list[ir.Value]) -> ir.Value:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    view = context.make_array(signature.return_type)(context, builder)
    shape, strides = (cgutils.unpack_tuple(builder, each)[:-1] for each in (array.shape, array.strides))
    data = builder.bitcast(array.data, view.data.type)
    context.populate_array(view, data=data, shape=shape, strides=strides, itemsize=8 * LANES, meminfo=None)
    return view._getvalue()


@extending.type_callable(positive)
def _type_of_positive(context: Any) -> Any:
    return lambda number: _LANES if number == _LANES else None


@_lowers(positive, _LANES)
def _positive(context: Any, builder: ir.IRBuilder, signature: Any, values: list[ir.Value]) -> ir.Value:
    return builder.select(builder.fcmp_ordered("<", values[0], _VECTOR(None)), _VECTOR(None), values[0])


@extending.type_callable(prefetch)
def _type_of_prefetch(context: Any) -> Any:
    return lambda vector, entry: types.none(vector, types.intp) if vector.dtype == _LANES else None


@_lowers(prefetch, types.Array, types.intp)
def _prefetch(context: Any, builder: ir.IRBuilder, signature: Any, values: list[ir.Value]) -> ir.Value:
    address = builder.gep(context.make_array(signature.args[0])(context, builder, values[0]).data, values[1:])
    hints = [cgutils.int32_t(hint) for hint in (0, 2, 1)]  # to be read, into the second level of the cache, of data
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [builder.bitcast(address, cgutils.voidptr_t), *hints])
    return context.get_dummy_value()


def _compile_operator(operation: Callable[..., object], instruction: str) -> None:
    @extending.type_callable(operation)
    def _type(context: Any) -> Any:
        return lambda first, second: _LANES(_LANES, _LANES) if _LANES in (first, second) else None

    @_lowers(operation, _LANES, _LANES)
    def _lower(context: Any, builder: ir.IRBuilder, signature: Any, values: list[ir.Value]) -> ir.Value:
        return getattr(builder, instruction)(*values)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _compile_operator(getattr(operator, _name), _instruction)
    _compile_operator(getattr(operator, f"i{_name}"), _instruction)
