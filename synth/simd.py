"""Short vectors for kernels, whose operations are each one SIMD instruction or a few.

LLVM vectorises only the simplest loops by itself. These are its own vector types, which it maps to
whatever the processor has. They take + − × /, comparisons, &, |, >> and an index. A plain number
beside a vector stands for that number in every lane. Nothing here can be called from Python, and
no index is checked or counts from the end.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Lanes = Any
"""A vector, in annotations."""

_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Lanes({dtype}, {count})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        lane = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(lane, kind.count))


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    """The lanes in `order`; zero for those past the end."""
    places = [min(lane, vector.type.count) for lane in order]
    return builder.shuffle_vector(
        vector, vector.type(None), ir.VectorType(_INDEX, len(order))(places)
    )


def _converted(context: Any, builder: Any, value: Any, old: Any, new: _LanesType) -> Any:
    """A number or a vector as a vector of the type `new`. Floats are cut toward zero."""
    target = context.get_value_type(new)
    if not isinstance(old, _LanesType):
        lane = context.cast(builder, value, old, new.dtype)
        first = builder.insert_element(target(None), lane, _INDEX(0))
        return _shuffled(builder, first, [0] * new.count)
    if old.dtype == new.dtype:
        return value
    if isinstance(old.dtype, types.Float) and isinstance(new.dtype, types.Float):
        return (builder.fpext if new.dtype > old.dtype else builder.fptrunc)(value, target)
    if isinstance(old.dtype, types.Float):
        value = builder.fptosi(value, ir.VectorType(_INDEX, new.count))
    elif value.type.element.width < _INDEX.width:
        widened = builder.sext if getattr(old.dtype, "signed", False) else builder.zext
        value = widened(value, ir.VectorType(_INDEX, new.count))
    if isinstance(new.dtype, types.Float):
        return builder.sitofp(value, target)
    return builder.trunc(value, target)


def _common(*kinds: Any) -> _LanesType | None:
    """The one vector type among numbers and vectors."""
    vectors = {kind for kind in kinds if not isinstance(kind, types.Number)}
    kind = vectors.pop() if len(vectors) == 1 else None
    return kind if isinstance(kind, _LanesType) else None


def _binary(function: Any, build: Callable[..., Any], *, compares: bool = False) -> None:
    """Define `function` on vectors by `build(builder, whether they hold floats, a, b)`."""

    def typer(a: Any, b: Any) -> _LanesType | None:
        kind = _common(a, b)
        return _LanesType(types.boolean, kind.count) if kind and compares else kind

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _common(*signature.args)
        assert kind is not None
        pairs = zip(values, signature.args, strict=True)
        a, b = (_converted(context, builder, *pair, kind) for pair in pairs)
        return build(builder, isinstance(kind.dtype, types.Float), a, b)

    type_callable(function)(lambda _: typer)
    for pair in (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType):
        lower_builtin(function, *pair)(lower)


def _arithmetic(name: str, builder: Any, real: bool, a: Any, b: Any) -> Any:
    return getattr(builder, "f" * real + name)(a, b)


def _compare(sign: str, builder: Any, real: bool, a: Any, b: Any) -> Any:
    return (builder.fcmp_ordered if real else builder.icmp_signed)(sign, a, b)


def _choose(sign: str, builder: Any, real: bool, a: Any, b: Any) -> Any:
    return builder.select(_compare(sign, builder, real, a, b), a, b)


def minimum(a: Lanes, b: Lanes) -> Lanes:
    """The lesser in each lane; `b` if either is NaN."""


def maximum(a: Lanes, b: Lanes) -> Lanes:
    """The greater in each lane; `b` if either is NaN."""


_binary(minimum, partial(_choose, "<"))
_binary(maximum, partial(_choose, ">"))
_binary(operator.truediv, partial(_arithmetic, "div"))
_binary(operator.rshift, partial(_arithmetic, "ashr"))
for _name in ("add", "sub", "mul", "and_", "or_"):
    _binary(getattr(operator, _name), partial(_arithmetic, _name))
    _binary(getattr(operator, f"i{_name.rstrip('_')}"), partial(_arithmetic, _name))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _binary(getattr(operator, _name), partial(_compare, _sign), compares=True)


@type_callable(operator.getitem)
def _type_lane(_: Any) -> Any:
    return lambda vector, lane: vector.dtype if isinstance(vector, _LanesType) else None


@lower_builtin(operator.getitem, _LanesType, types.Integer)
def _lane(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_element(*values)


def _operation(define: Callable[..., Any]) -> Any:
    return intrinsic(prefer_literal=True)(define)


def _pointer(context: Any, builder: Any, signature: Any, values: Any, count: int) -> Any:
    """To `count` elements of the first argument, from the index that is the second."""
    array, index = signature.args[:2]
    pairs = [(values[1], index)]
    if isinstance(index, types.BaseTuple):
        pairs = list(zip(cgutils.unpack_tuple(builder, values[1]), index, strict=True))
    places = [context.cast(builder, *pair, types.intp) for pair in pairs]
    view = context.make_array(array)(context, builder, values[0])
    first = cgutils.get_item_pointer(context, builder, array, view, places, wraparound=False)
    return builder.bitcast(
        first, ir.VectorType(context.get_data_type(array.dtype), count).as_pointer()
    )


@_operation
def load(_: Any, array: Any, index: Any, count: Any) -> Any:
    """A constant `count` of a C-ordered array's elements, from `index` on."""
    if array.layout != "C" or not isinstance(count, types.IntegerLiteral):
        return None

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _pointer(context, builder, signature, values, count.literal_value)
        return builder.load(pointer, align=1)

    return _LanesType(array.dtype, count.literal_value)(array, index, count), build


@_operation
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector into a C-ordered array from `index` on, as the array's type."""
    if array.layout != "C":
        return None

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _LanesType(array.dtype, vector.count)
        pointer = _pointer(context, builder, signature, values, vector.count)
        builder.store(_converted(context, builder, values[2], vector, kind), pointer, align=1)
        return context.get_dummy_value()

    return types.none(array, index, vector), build


@_operation
def gather(_: Any, array: Any, indices: Any) -> Any:
    """The elements at a vector of `indices` into a C-ordered array, as if it were flat."""
    kind = _LanesType(array.dtype, indices.count)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        vector = context.get_value_type(kind)(None)
        for lane in map(_INDEX, range(kind.count)):
            element = builder.gep(data, [builder.extract_element(values[1], lane)])
            vector = builder.insert_element(vector, builder.load(element), lane)
        return vector

    return (kind(array, indices), build) if array.layout == "C" else None


@_operation
def lanes(_: Any, numbers: Any) -> Any:
    """A tuple of numbers as float32 lanes."""
    kind = _LanesType(types.float32, len(numbers))

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = context.get_value_type(kind)(None)
        for n, value in enumerate(cgutils.unpack_tuple(builder, values[0])):
            lane = context.cast(builder, value, numbers[n], types.float32)
            vector = builder.insert_element(vector, lane, _INDEX(n))
        return vector

    return kind(numbers), build


@_operation
def part(_: Any, vector: Any, first: Any, count: Any) -> Any:
    """A constant `count` of lanes from a constant `first` on; zeros past the end."""
    if not (isinstance(first, types.IntegerLiteral) and isinstance(count, types.IntegerLiteral)):
        return None
    order = [first.literal_value + n for n in range(count.literal_value)]

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _shuffled(builder, values[0], order)

    return _LanesType(vector.dtype, len(order))(vector, first, count), build


@_operation
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """`a` in the lanes of `mask` and `b` in the others. Two plain numbers give int32 lanes."""
    kind = _common(a, b) or _LanesType(types.int32, mask.count)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values[1:], (a, b), strict=True)
        return builder.select(values[0], *(_converted(context, builder, *p, kind) for p in pairs))

    return kind(mask, a, b), build


@_operation
def any_lane(_: Any, mask: Any) -> Any:
    """Whether a comparison holds in any lane."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(mask.count))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), build


def _conversion(dtype: Any) -> Any:
    def convert(_: Any, vector: Any) -> Any:
        kind = _LanesType(dtype, vector.count)
        return kind(vector), lambda c, builder, _, v: _converted(c, builder, v[0], vector, kind)

    return _operation(convert)


def _function(name: str) -> Any:
    def apply(_: Any, vector: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            symbol = f"llvm.{name}.v{vector.count}f{vector.dtype.bitwidth}"
            kind = ir.FunctionType(values[0].type, [values[0].type])
            return builder.call(
                cgutils.get_or_insert_function(builder.module, kind, symbol), values
            )

        return vector(vector), build

    return _operation(apply)


floats, integers, shorts = map(_conversion, (types.float32, types.int32, types.int16))
sqrt, floor, absolute = _function("sqrt"), _function("floor"), _function("fabs")
