"""Arithmetic on short vectors for `kalman`, eight numbers at a time.

Numba's own vector loops pay off only on long arrays, and the filter's state has about twenty entries. Each function
here is plain NumPy when Python calls it. When compiled code calls it, it is the loop at the end of this file, written
in LLVM's language, which runs on any processor.

Every array must be contiguous and not empty, and its rows a whole number of blocks long: see `in_blocks`. Only
`weights` and `left` may have any length.
"""

import ctypes
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from sitegen.arrays import Floats

BLOCK = 8
_TYPE = ir.VectorType(ir.DoubleType(), BLOCK)


def padded(length: int) -> int:
    return -(-length // BLOCK) * BLOCK


def aligned(*shape: int, zeros: bool = True) -> Floats:
    """A new array that starts on a block's boundary in memory, where a processor reads and writes blocks fastest."""
    size = math.prod(shape)
    spare = (np.zeros if zeros else np.empty)(size + BLOCK)
    start = -ctypes.addressof(ctypes.c_char.from_buffer(spare.data)) // spare.itemsize % BLOCK
    return spare[start : start + size].reshape(shape)


def in_blocks(values: Floats) -> Floats:
    """A copy whose rows are filled up with zeros to a whole number of blocks."""
    out = aligned(*values.shape[:-1], padded(values.shape[-1]))
    out[..., : values.shape[-1]] = values
    return out


def dot(first: Floats, second: Floats) -> float:
    """The dot product of `first` with as many entries of `second`."""
    return float(first @ second[: len(first)])


def put(target: Floats, factor: float, source: Floats) -> None:
    """Sets `target` to `factor * source`, on as many entries as `source` has."""
    target[: len(source)] = factor * source


def mix(target: Floats, keep: float, factor: float, source: Floats) -> None:
    """Sets `target` to `keep * target + factor * source`, on as many entries as `source` has."""
    target[: len(source)] = keep * target[: len(source)] + factor * source


def add_rows(target: Floats, factor: float, weights: Floats, matrix: Floats) -> None:
    """Adds `factor * weights @ matrix` to `target`, from as many rows as there are weights."""
    target += factor * weights @ matrix[: len(weights)]


def add_outer(matrix: Floats, factor: float, left: Floats, right: Floats) -> None:
    """Adds `factor * outer(left, right)` to the first rows of `matrix`."""
    matrix[: len(left)] += factor * left[:, None] * right


def add_both_outers(matrix: Floats, first: Floats, second: Floats) -> None:
    """Adds `outer(first, second)` and its transpose to a square matrix."""
    matrix += np.outer(first, second) + np.outer(second, first)


def mirror(matrix: Floats, row: int) -> None:
    """Copies a row of a square matrix to its column."""
    matrix[:, row] = matrix[row]


class _Array:
    """An array as LLVM sees it."""

    def __init__(self, builder: ir.IRBuilder, array: Any) -> None:
        self.builder, self.data = builder, array.data
        self.length = cgutils.unpack_tuple(builder, array.shape)[-1]
        self.blocks = builder.udiv(self.length, self.length.type(BLOCK))

    def number(self, index: ir.Value) -> ir.Value:
        return _repeated(self.builder, self.builder.load(self.builder.gep(self.data, [index])))

    def load(self, block: ir.Value, row: ir.Value | None = None) -> ir.Value:
        return self.builder.load(self._address(block, row), align=8)

    def store(self, value: ir.Value, block: ir.Value, row: ir.Value | None = None) -> None:
        self.builder.store(value, self._address(block, row), align=8)

    def _address(self, block: ir.Value, row: ir.Value | None) -> ir.Value:
        if row is not None:
            block = self.builder.add(block, self.builder.mul(row, self.blocks))
        return self.builder.gep(self.builder.bitcast(self.data, _TYPE.as_pointer()), [block])


@contextmanager
def _each(builder: ir.IRBuilder, count: ir.Value) -> Iterator[ir.Value]:
    """A loop over `range(count)`, for a count of at least 1. It is marked as too short to gain from being unrolled."""
    before, body, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
    builder.branch(body)
    builder.position_at_end(body)
    index = builder.phi(count.type)
    index.add_incoming(count.type(0), before)
    yield index
    following = builder.add(index, count.type(1))
    index.add_incoming(following, builder.block)
    hints = ir.MDValue(builder.module, [], str(len(builder.module.metadata)))
    hints.operands = hints, builder.module.add_metadata(["llvm.loop.unroll.disable"])  # LLVM wants itself listed first
    builder.cbranch(builder.icmp_unsigned("<", following, count), body, after).set_metadata("llvm.loop", hints)
    builder.position_at_end(after)


def _repeated(builder: ir.IRBuilder, number: ir.Value) -> ir.Value:
    block = _TYPE(None)
    for lane in range(BLOCK):
        block = builder.insert_element(block, number, cgutils.int32_t(lane))
    return block


def _multiply_add(builder: ir.IRBuilder, first: ir.Value, second: ir.Value, rest: ir.Value) -> ir.Value:
    kind = ir.FunctionType(_TYPE, [_TYPE] * 3)
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{BLOCK}f64"), [first, second, rest]
    )


def _compiled_as(function: Callable[..., object], result: Any, *arguments: Any) -> Callable[[Callable[..., Any]], None]:
    """Tells Numba to compile calls of `function` to the decorated loop, which gets each number as a block of copies."""

    def register(loop: Callable[..., Any]) -> None:
        @extending.type_callable(function)
        def _type(context: Any) -> Any:
            return lambda first, second, third=None, fourth=None: result(*arguments)

        def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: list[ir.Value]) -> ir.Value:
            given = (
                _repeated(builder, value)
                if kind == _NUMBER
                else value
                if kind == types.intp
                else _Array(builder, context.make_array(kind)(context, builder, value))
                for kind, value in zip(arguments, values, strict=True)
            )
            return loop(builder, *given) or context.get_dummy_value()

        cast(Any, extending.lower_builtin)(function, *arguments)(lower)

    return register


_NUMBER, _VECTOR, _MATRIX = types.float64, types.float64[::1], types.float64[:, ::1]


@_compiled_as(dot, _NUMBER, _VECTOR, _VECTOR)
def _dot(builder: ir.IRBuilder, first: _Array, second: _Array) -> ir.Value:
    total = cgutils.alloca_once(builder, _TYPE)
    builder.store(_TYPE(None), total)
    with _each(builder, first.blocks) as block:
        builder.store(_multiply_add(builder, first.load(block), second.load(block), builder.load(total)), total)
    sums = [builder.extract_element(builder.load(total), cgutils.int32_t(lane)) for lane in range(BLOCK)]
    while half := len(sums) // 2:
        sums = list(map(builder.fadd, sums[:half], sums[half:]))
    return sums[0]


@_compiled_as(put, types.none, _VECTOR, _NUMBER, _VECTOR)
def _put(builder: ir.IRBuilder, target: _Array, factor: ir.Value, source: _Array) -> None:
    with _each(builder, source.blocks) as block:
        target.store(builder.fmul(factor, source.load(block)), block)


@_compiled_as(mix, types.none, _VECTOR, _NUMBER, _NUMBER, _VECTOR)
def _mix(builder: ir.IRBuilder, target: _Array, keep: ir.Value, factor: ir.Value, source: _Array) -> None:
    with _each(builder, source.blocks) as block:
        kept = builder.fmul(keep, target.load(block))
        target.store(_multiply_add(builder, factor, source.load(block), kept), block)


@_compiled_as(add_rows, types.none, _VECTOR, _NUMBER, _VECTOR, _MATRIX)
def _add_rows(builder: ir.IRBuilder, target: _Array, factor: ir.Value, weights: _Array, matrix: _Array) -> None:
    total = cgutils.alloca_once(builder, _TYPE)
    with _each(builder, matrix.blocks) as block:
        builder.store(_TYPE(None), total)
        with _each(builder, weights.length) as row:
            entries = matrix.load(block, row)
            builder.store(_multiply_add(builder, weights.number(row), entries, builder.load(total)), total)
        target.store(_multiply_add(builder, factor, builder.load(total), target.load(block)), block)


@_compiled_as(add_outer, types.none, _MATRIX, _NUMBER, _VECTOR, _VECTOR)
def _add_outer(builder: ir.IRBuilder, matrix: _Array, factor: ir.Value, left: _Array, right: _Array) -> None:
    with _each(builder, matrix.blocks) as block:
        scaled = builder.fmul(factor, right.load(block))
        with _each(builder, left.length) as row:
            at = block, row
            matrix.store(_multiply_add(builder, left.number(row), scaled, matrix.load(*at)), *at)


@_compiled_as(add_both_outers, types.none, _MATRIX, _VECTOR, _VECTOR)
def _add_both_outers(builder: ir.IRBuilder, matrix: _Array, first: _Array, second: _Array) -> None:
    with _each(builder, matrix.blocks) as block:
        one, other = first.load(block), second.load(block)
        with _each(builder, matrix.length) as row:
            half = _multiply_add(builder, first.number(row), other, matrix.load(block, row))
            matrix.store(_multiply_add(builder, second.number(row), one, half), block, row)


@_compiled_as(mirror, types.none, _MATRIX, types.intp)
def _mirror(builder: ir.IRBuilder, matrix: _Array, row: ir.Value) -> None:
    with _each(builder, matrix.blocks) as block:
        entries, first = matrix.load(block, row), builder.mul(block, block.type(BLOCK))
        for lane in range(BLOCK):
            at = builder.add(builder.mul(builder.add(first, block.type(lane)), matrix.length), row)
            builder.store(builder.extract_element(entries, cgutils.int32_t(lane)), builder.gep(matrix.data, [at]))
