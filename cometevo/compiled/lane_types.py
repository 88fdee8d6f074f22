"""Teaches numba the two types of `lanes`, and how an operation on them becomes LLVM code."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, config, types
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 16
DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
INDEX = ir.IntType(32)


class _LanesType(types.Type):
    pass


class _VectorsType(types.Type):
    pass


_LANES, _VECTORS = _LanesType("Lanes"), _VectorsType("Vectors")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, DOUBLES))
register_model(_VectorsType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.ArrayType(DOUBLES, 3))
)

# What an argument may be, by letter: a number, Lanes, Vectors, an integer, a flat array.
_KINDS = {
    "n": types.Number,
    "l": _LanesType,
    "v": _VectorsType,
    "i": types.Integer,
    "a": types.Array,
}
_RESULTS = {"n": types.float64, "l": _LANES, "v": _VECTORS, "-": types.none}


def define(function: Any, forms: str, emit: Callable[..., Any], extent: int | None = None) -> None:
    """Teach numba `function` for forms such as "ln>l nl>l". `emit` writes the LLVM code.

    It gets numbers already broadcast into lanes, Vectors as lists of three, and arrays as
    pointers. `extent` is how many numbers of an array it spans, if not those of one value.
    """
    results = dict(form.split(">") for form in forms.split())

    def result_type(*arguments: Any) -> Any:
        for letters, result in results.items():
            kinds = [_KINDS[letter] for letter in letters]
            if len(kinds) == len(arguments) and all(map(isinstance, arguments, kinds)):
                return _RESULTS[result]
        return None

    typer = {
        1: lambda a: result_type(a),
        2: lambda a, b: result_type(a, b),
        3: lambda a, b, c: result_type(a, b, c),
    }[len(next(iter(results)))]
    type_callable(function)(lambda _context: typer)
    for letters, result in results.items():
        numbers = extent or (3 * WIDTH if "v" in letters + result else WIDTH)
        lower_builtin(function, *(_KINDS[letter] for letter in letters))(
            _lowering(letters, emit, numbers)
        )


def _lowering(letters: str, emit: Callable[..., Any], extent: int) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def unpacked(letter: str, kind: Any, value: Any) -> Any:
            if letter == "n":
                return emit_broadcast(builder, context.cast(builder, value, kind, types.float64))
            if letter == "i":
                return context.cast(builder, value, kind, types.intp)
            if letter == "a":
                return context.make_array(kind)(context, builder, value).data
            return cgutils.unpack_tuple(builder, value, 3) if letter == "v" else value

        operands = list(map(unpacked, letters, signature.args, values))
        if config.BOUNDSCHECK:
            index = operands[1] if letters[1:2] == "i" else cgutils.intp_t(0)
            if letters[0] == "a":
                size = context.make_array(signature.args[0])(context, builder, values[0]).nitems
                check_range(context, builder, index, extent, size)
            elif "i" in letters:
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


def operation(forms: str, extent: int | None = None) -> Callable[[Callable[..., Any]], Any]:
    """Turn a function that emits code into one that kernels can call."""

    def decorate(emit: Callable[..., Any]) -> Any:
        define(emit, forms, emit, extent)
        return emit

    return decorate


def shuffled(builder: Any, value: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(
        value, value, ir.Constant(ir.VectorType(INDEX, len(order)), order)
    )


def emit_broadcast(builder: Any, number: Any, kind: Any = DOUBLES) -> Any:
    first = builder.insert_element(ir.Constant(kind, None), number, INDEX(0))
    return shuffled(builder, first, [0] * kind.count)
