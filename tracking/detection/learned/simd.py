"""The inner loops of a convolution, as explicit vector code, which numba does not find by itself.

They check no bounds. LLVM splits the vectors into those that the processor has.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16
"""Floats in a vector. A layer's channels are a multiple of this."""
PIXELS = 8
"""That `convolve_pixels` computes at once."""

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(64)


@intrinsic
def copy_floats(typing: Any, source: Any, start: Any, target: Any, at: Any, count: Any) -> Any:
    """`target[at : at + count] = source[start : start + count]`, for flat float32 arrays."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source, start, target, at, count = _unpacked(context, builder, signature, arguments)
        ends = builder.gep(target, [at]), builder.gep(source, [start])
        cgutils.raw_memcpy(builder, *ends, count, 4)

    return types.void(source, types.int64, target, types.int64, types.int64), generate


@intrinsic
def convolve_pixels(
    typing: Any, source: Any, starts: Any, shape: Any, weights: Any, plus: Any, out: Any, floor: Any
) -> Any:
    """`out` = max(`plus` + bias + inputs @ filters, `floor`), for `PIXELS` pixels.

    `shape` is (rows, step, run, channels). A pixel's inputs are `rows` runs of `run` floats, which
    lie `step` apart in `source` from its entry of `starts` on. `weights` is the bias and then the
    filters, (1 + rows × run, channels). `plus` and `out` are (PIXELS, channels). All are flat.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        values = _unpacked(context, builder, signature, arguments)
        values[2] = cgutils.unpack_tuple(builder, values[2])
        # As many sums are kept as fit in the registers: AVX-512 has 32 of a whole vector each.
        if "+avx512f" not in context.codegen().magic_tuple()[2]:
            for first in (0, PIXELS // 2):
                _tile(builder, range(first, first + PIXELS // 2), 1, *values)
            return
        done = ir.Constant(ir.IntType(1), 0)
        for vectors in (3, 2, 1):
            divides = cgutils.is_null(builder, builder.urem(values[2][3], _INDEX(vectors * LANES)))
            with builder.if_then(builder.and_(divides, builder.not_(done))):
                _tile(builder, range(PIXELS), vectors, *values)
            done = builder.or_(done, divides)

    return types.void(source, starts, shape, weights, plus, out, types.float32), generate


def _unpacked(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments, with arrays as pointers to their first elements."""
    return [
        context.make_array(kind)(context, builder, value).data
        if isinstance(kind, types.Array)
        else value
        for kind, value in zip(signature.args, arguments, strict=True)
    ]


def _tile(builder: Any, pixels: range, vectors: int, *arguments: Any) -> None:
    """Emit `convolve_pixels` for some of its pixels, `vectors` of channels at a time."""
    source, starts, (rows, step, run, channels), weights, plus, out, floor = arguments
    add, times = builder.add, builder.mul
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
    fused = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f32")

    def vector_at(array: Any, row: Any, vector: int) -> Any:
        index = add(add(times(row, channels), channel), _INDEX(vector * LANES))
        return builder.bitcast(builder.gep(array, [index]), _VECTOR.as_pointer())

    def broadcast(value: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), value, _INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    inputs = {
        p: builder.gep(source, [builder.load(builder.gep(starts, [_INDEX(p)]))]) for p in pixels
    }
    sums = {(p, v): cgutils.alloca_once(builder, _VECTOR) for p in pixels for v in range(vectors)}
    blocks = cgutils.for_range_slice(builder, _INDEX(0), channels, _INDEX(vectors * LANES))
    with blocks as (channel, _):
        for (pixel, vector), total in sums.items():
            bias = builder.load(vector_at(weights, _INDEX(0), vector), align=4)
            added = builder.load(vector_at(plus, _INDEX(pixel), vector), align=4)
            builder.store(builder.fadd(bias, added), total)
        with cgutils.for_range(builder, rows) as row, cgutils.for_range(builder, run) as along:
            tap = add(add(times(row.index, run), along.index), _INDEX(1))
            filters = [builder.load(vector_at(weights, tap, v), align=4) for v in range(vectors)]
            place = add(times(row.index, step), along.index)
            for pixel in pixels:
                value = broadcast(builder.load(builder.gep(inputs[pixel], [place])))
                for vector, weight in enumerate(filters):
                    total = sums[pixel, vector]
                    builder.store(builder.call(fused, [value, weight, builder.load(total)]), total)
        least = broadcast(floor)
        for (pixel, vector), total in sums.items():
            value = builder.load(total)
            value = builder.select(builder.fcmp_ordered(">", value, least), value, least)
            builder.store(value, vector_at(out, _INDEX(pixel), vector), align=4)
