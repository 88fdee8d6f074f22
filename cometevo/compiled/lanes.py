"""Two number types for kernels, on which every operation is a vector instruction.

`Lanes` is sixteen floats, one for each node of a quadrature, and `Vectors` is sixteen 3-vectors.
They mix with each other and with plain numbers under + - * /, so a formula is written once, as
for one node. `lanes[j]` is a float; `vectors[j]` is node j's vector, copied into all lanes.
They exist only inside compiled code, where indices are checked only if NUMBA_BOUNDSCHECK=1.
"""

import operator
from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 16
DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
INDEX = ir.IntType(32)
Lanes: TypeAlias = Any
Vectors: TypeAlias = Any

_SINGLES = ir.VectorType(ir.FloatType(), WIDTH)
_WORDS = ir.VectorType(ir.IntType(64), WIDTH)
_MANTISSA_BITS, _BIAS = 52, 1023.0
_WHOLE = 2.0**_MANTISSA_BITS  # added to a small whole number, it leaves that in the lowest bits


class _LanesType(types.Type):
    pass


class _VectorsType(types.Type):
    pass


_LANES, _VECTORS = _LanesType("Lanes"), _VectorsType("Vectors")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, DOUBLES))
register_model(_VectorsType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.ArrayType(DOUBLES, 3))
)

_ARGUMENTS = {
    "number": types.Number,
    "integer": types.Integer,
    "array": types.Array,
    "Lanes": _LanesType,
    "Vectors": _VectorsType,
}
_RESULTS = {"number": types.float64, "Lanes": _LANES, "Vectors": _VECTORS, "None": types.none}


def define(function: Any, emit: Callable[..., Any], *forms: str, extent: int | None = None) -> None:
    """Teach Numba `function` for forms such as "Lanes, number -> Lanes".

    `emit` writes the LLVM code. It gets numbers already broadcast into lanes, Vectors as lists of
    three, and arrays as pointers. `extent` is how many numbers of an array the function spans, if
    not those of one value.
    """
    halves = (form.split(" -> ") for form in forms)
    results = {tuple(arguments.split(", ")): result for arguments, result in halves}

    def result_type(*arguments: Any) -> Any:
        for names, result in results.items():
            kinds = [_ARGUMENTS[name] for name in names]
            if len(kinds) == len(arguments) and all(map(isinstance, arguments, kinds)):
                return _RESULTS[result]
        return None

    typer = {
        1: lambda a: result_type(a),
        2: lambda a, b: result_type(a, b),
        3: lambda a, b, c: result_type(a, b, c),
    }[len(next(iter(results)))]
    type_callable(function)(lambda _context: typer)
    for names, result in results.items():
        numbers = extent or (3 * WIDTH if "Vectors" in (*names, result) else WIDTH)
        lower_builtin(function, *(_ARGUMENTS[name] for name in names))(
            _lowering(names, emit, numbers)
        )


def _lowering(names: tuple[str, ...], emit: Callable[..., Any], extent: int) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def unpacked(name: str, kind: Any, value: Any) -> Any:
            if name == "number":
                return emit_broadcast(builder, context.cast(builder, value, kind, types.float64))
            if name == "integer":
                return context.cast(builder, value, kind, types.intp)
            if name == "array":
                return context.make_array(kind)(context, builder, value).data
            return cgutils.unpack_tuple(builder, value, 3) if name == "Vectors" else value

        operands = list(map(unpacked, names, signature.args, values))
        if config.BOUNDSCHECK:
            index = operands[1] if "integer" in names else cgutils.intp_t(0)
            if names[0] == "array":
                size = context.make_array(signature.args[0])(context, builder, values[0]).nitems
                check_range(context, builder, index, extent, size)
            elif "integer" in names:
                check_range(context, builder, index, 1, cgutils.intp_t(WIDTH))
        result = emit(builder, *operands)
        if signature.return_type == types.none:
            return context.get_dummy_value()
        return cgutils.pack_array(builder, result) if isinstance(result, list) else result

    return lower


def check_range(context: Any, builder: Any, first: Any, count: int, size: Any) -> None:
    """Numba checks only its own indexing, and not our loads and stores through pointers."""
    for index in first, builder.add(first, cgutils.intp_t(count - 1)):
        cgutils.do_boundscheck(context, builder, index, size)


def operation(*forms: str, extent: int | None = None) -> Callable[[Callable[..., Any]], Any]:
    """Turn a function that emits code into one that kernels can call."""

    def decorate(emit: Callable[..., Any]) -> Any:
        define(emit, emit, *forms, extent=extent)
        return emit

    return decorate


def shuffled(builder: Any, value: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(value, value, _mask(*order))


@cache
def _mask(*order: int) -> Any:
    """Making a constant and writing it out take longer than all the rest of an operation."""
    return ir.Constant(ir.VectorType(INDEX, len(order)), list(order) if any(order) else None)


def emit_broadcast(builder: Any, number: Any, kind: Any = DOUBLES) -> Any:
    first = builder.insert_element(ir.Constant(kind, None), number, INDEX(0))
    return shuffled(builder, first, [0] * kind.count)


def _by_component(emit: Callable[..., Any]) -> Callable[..., Any]:
    def on_any(builder: Any, *operands: Any) -> Any:
        if not any(isinstance(operand, list) for operand in operands):
            return emit(builder, *operands)
        triples = [operand if isinstance(operand, list) else [operand] * 3 for operand in operands]
        return [emit(builder, *components) for components in zip(*triples, strict=True)]

    return on_any


def _instruction(name: str) -> Callable[..., Any]:
    return _by_component(lambda builder, *terms: getattr(builder, name)(*terms, flags=["contract"]))


def _intrinsic(builder: Any, name: str, value: Any) -> Any:
    kind, bits = ir.FunctionType(value.type, [value.type]), 32 if value.type == _SINGLES else 64
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f{bits}")
    return builder.call(function, [value])


def _folded(builder: Any, combine: Callable[..., Any], value: Any) -> Any:
    for half in (8, 4, 2, 1):
        value = combine(builder, value, shuffled(builder, value, [j ^ half for j in range(WIDTH)]))
    return builder.extract_element(value, INDEX(0))


def _element(builder: Any, value: Any, index: Any) -> Any:
    if isinstance(value, list):
        return [emit_broadcast(builder, builder.extract_element(part, index)) for part in value]
    return builder.extract_element(value, index)


def _address(builder: Any, array: Any, offset: Any, ahead: int = 0) -> Any:
    first = builder.gep(array, [builder.add(offset, offset.type(ahead * WIDTH))])
    return builder.bitcast(first, DOUBLES.as_pointer())


_PAIRS = "Lanes, Lanes -> Lanes", "Lanes, number -> Lanes", "number, Lanes -> Lanes"
_SUMS = *_PAIRS, "Vectors, Vectors -> Vectors"
_QUOTIENTS = *_PAIRS, "Vectors, Lanes -> Vectors", "Vectors, number -> Vectors"
_PRODUCTS = *_QUOTIENTS, "Lanes, Vectors -> Vectors", "number, Vectors -> Vectors"
for _plain, _in_place, _name, _forms in (
    (operator.add, operator.iadd, "fadd", _SUMS),
    (operator.sub, operator.isub, "fsub", _SUMS),
    (operator.mul, operator.imul, "fmul", _PRODUCTS),
    (operator.truediv, operator.itruediv, "fdiv", _QUOTIENTS),
):
    define(_plain, _instruction(_name), *_forms)
    define(_in_place, _instruction(_name), *_forms)
define(operator.neg, _instruction("fneg"), "Lanes -> Lanes", "Vectors -> Vectors")
define(operator.getitem, _element, "Lanes, integer -> number", "Vectors, integer -> Vectors")
define(abs, lambda builder, value: _intrinsic(builder, "fabs", value), "Lanes -> Lanes")


@operation("number -> Lanes")
def broadcast(_builder: Any, number: Any) -> Lanes:
    """broadcast(x) puts x in every lane."""
    return number


@operation("Lanes, Lanes, Lanes -> Vectors", "number, number, number -> Vectors")
def vectors(_builder: Any, x: Any, y: Any, z: Any) -> Vectors:
    """vectors(x, y, z) makes Vectors from Lanes or from numbers."""
    return [x, y, z]


@operation("Vectors -> Lanes")
def x_of(_builder: Any, value: Any) -> Lanes:
    return value[0]


@operation("Vectors -> Lanes")
def y_of(_builder: Any, value: Any) -> Lanes:
    return value[1]


@operation("Vectors -> Lanes")
def z_of(_builder: Any, value: Any) -> Lanes:
    return value[2]


@operation("Lanes -> Lanes")
def sqrt(builder: Any, value: Any) -> Lanes:
    return _intrinsic(builder, "sqrt", value)


@operation("Lanes -> Lanes")
def rough_inverse_sqrt(builder: Any, value: Any) -> Lanes:
    """Return 1/sqrt(x) in single precision: good to 2e-7, in a third of the time."""
    root = _intrinsic(builder, "sqrt", builder.fptrunc(value, _SINGLES))
    return builder.fpext(builder.fdiv(_SINGLES([1.0] * WIDTH), root), DOUBLES)


@operation("Lanes -> Lanes")
def floor(builder: Any, value: Any) -> Lanes:
    return _intrinsic(builder, "floor", value)


@operation("Lanes -> Lanes")
def power_of_two(builder: Any, exponent: Any) -> Lanes:
    """Return 2 to the power of whole exponents within ±1022."""
    bits = builder.bitcast(builder.fadd(exponent, DOUBLES([_WHOLE + _BIAS] * WIDTH)), _WORDS)
    return builder.bitcast(builder.shl(bits, _WORDS([_MANTISSA_BITS] * WIDTH)), DOUBLES)


@operation("Lanes -> Lanes")
def binary_exponent(builder: Any, value: Any) -> Lanes:
    """Return the floor of log2 of positive values."""
    bits = builder.lshr(builder.bitcast(value, _WORDS), _WORDS([_MANTISSA_BITS] * WIDTH))
    bits = builder.or_(bits, builder.bitcast(DOUBLES([_WHOLE] * WIDTH), _WORDS))
    return builder.fsub(builder.bitcast(bits, DOUBLES), DOUBLES([_WHOLE + _BIAS] * WIDTH))


@operation(*_PAIRS)
def maximum(builder: Any, first: Any, second: Any) -> Lanes:
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


@operation(*_PAIRS)
def minimum(builder: Any, first: Any, second: Any) -> Lanes:
    return builder.select(builder.fcmp_ordered("<", first, second), first, second)


@operation("Lanes -> number")
def largest(builder: Any, value: Any) -> float:
    return _folded(builder, maximum, value)


@operation("Lanes -> number")
def smallest(builder: Any, value: Any) -> float:
    return _folded(builder, minimum, value)


@operation("Lanes -> number", "Vectors -> Vectors")
def total(builder: Any, value: Any) -> Any:
    """Sum over the lanes. The result is a float, or a vector copied into all lanes."""
    if isinstance(value, list):
        return [
            emit_broadcast(builder, _folded(builder, _instruction("fadd"), part)) for part in value
        ]
    return _folded(builder, _instruction("fadd"), value)


@operation("Lanes -> Lanes", "Vectors -> Vectors")
def following(builder: Any, value: Any) -> Any:
    """Give each lane the value of the next. The last lane keeps its own."""
    order = [*range(1, WIDTH), WIDTH - 1]
    return _by_component(lambda builder, part: shuffled(builder, part, order))(builder, value)


@operation("array, integer -> Lanes")
def load(builder: Any, array: Any, offset: Any) -> Lanes:
    """load(array, offset) reads sixteen adjacent values of a contiguous array of floats."""
    return builder.load(_address(builder, array, offset), align=8)


@operation("array, integer -> Vectors")
def load_vectors(builder: Any, array: Any, offset: Any) -> Vectors:
    """load_vectors(array, offset) reads sixteen x, then sixteen y, then sixteen z."""
    return [builder.load(_address(builder, array, offset, axis), align=8) for axis in range(3)]


@operation("array, integer, Lanes -> None", "array, integer, Vectors -> None")
def store(builder: Any, array: Any, offset: Any, value: Any) -> None:
    """store(array, offset, value) writes what `load` or `load_vectors` reads."""
    for axis, part in enumerate(value if isinstance(value, list) else [value]):
        builder.store(part, _address(builder, array, offset, axis), align=8)


@operation("array, Vectors -> Vectors", extent=WIDTH * WIDTH)
def transformed(builder: Any, matrix: Any, value: Any) -> Vectors:
    """transformed(matrix, vectors) returns the sum over j of row j times `vectors[j]`.

    It makes eight lanes at a time, from the even and the odd rows apart. With AVX2 the sums then
    just fill the registers, and none waits for another.
    """
    size, half = cgutils.intp_t, ir.VectorType(ir.DoubleType(), WIDTH // 2)
    parts = [builder.bitcast(cgutils.alloca_once_value(builder, x), matrix.type) for x in value]
    results = [cgutils.alloca_once(builder, DOUBLES) for _ in value]
    add, multiply = _instruction("fadd"), _instruction("fmul")
    with cgutils.for_range(builder, size(2)) as halves:
        sums = [[cgutils.alloca_once_value(builder, half(None)) for _ in value] for _ in range(2)]
        with cgutils.for_range(builder, size(WIDTH // 2)) as pairs:
            for parity, of_parity in enumerate(sums):
                j = builder.add(builder.mul(pairs.index, size(2)), size(parity))
                place = builder.add(builder.mul(j, size(2)), halves.index)
                rows = builder.bitcast(matrix, half.as_pointer())
                row = builder.load(builder.gep(rows, [place]), align=8)
                for part, so_far in zip(parts, of_parity, strict=True):
                    cell = emit_broadcast(builder, builder.load(builder.gep(part, [j])), half)
                    term = multiply(builder, row, cell)
                    builder.store(add(builder, builder.load(so_far), term), so_far)
        for result, *both in zip(results, *sums, strict=True):
            place = builder.gep(builder.bitcast(result, half.as_pointer()), [halves.index])
            builder.store(add(builder, *map(builder.load, both)), place, align=8)
    return list(map(builder.load, results))
