"""Teaches numba the two types of `lanes`, and how an operation on them becomes LLVM code."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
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


def define(function: Any, forms: str, emit: Callable[..., Any]) -> None:
    """Teach numba `function` for forms such as "ln>l nl>l". `emit` writes the LLVM code.

    It gets numbers already spread into lanes, Vectors as lists of three, and arrays as pointers.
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
    for letters in results:
        lower_builtin(function, *(_KINDS[letter] for letter in letters))(_lowering(letters, emit))


def _lowering(letters: str, emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def unpacked(letter: str, kind: Any, value: Any) -> Any:
            if letter == "n":
                return emit_broadcast(builder, context.cast(builder, value, kind, types.float64))
            if letter == "i":
                return context.cast(builder, value, kind, types.intp)
            if letter == "a":
                return context.make_array(kind)(context, builder, value).data
            return cgutils.unpack_tuple(builder, value, 3) if letter == "v" else value

        result = emit(builder, *map(unpacked, letters, signature.args, values))
        if signature.return_type == types.none:
            return context.get_dummy_value()
        return cgutils.pack_array(builder, result) if isinstance(result, list) else result

    return lower


def operation(forms: str) -> Callable[[Callable[..., Any]], Any]:
    """Turn a function that emits code into one that kernels can call."""

    def decorate(emit: Callable[..., Any]) -> Any:
        define(emit, forms, emit)
        return emit

    return decorate


def shuffled(builder: Any, value: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(value, value, ir.Constant(ir.VectorType(INDEX, WIDTH), order))


def emit_broadcast(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.Constant(DOUBLES, None), number, INDEX(0))
    return shuffled(builder, first, [0] * WIDTH)
