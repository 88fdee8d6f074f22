"""Compile and load kernels faster than stock Numba does. Every private name of Numba's is here.

Numba would optimise each function and turn it into machine code, with all that it calls, and then
do so again within each of its callers. Here it stays as LLVM's code until a kernel takes it in.
And before loading anything from its cache, Numba would import its whole compiler, which would
double the time of a short run. Here the machine code is loaded directly.
"""

import gc
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np
from llvmlite.binding import Linkage
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.core.typed_passes import NopythonRewrites
from numba.core.types.functions import BaseFunction
from numba.core.types.misc import unliteral
from numba.core.untyped_passes import InlineClosureLikes
from numba.extending import models, register_model

from cometevo.activity import activity
from cometevo.cache.digests import source_digest
from cometevo.compiled.interruptible import call_interruptibly
from cometevo.compiled.lanes import WIDTH, Lanes, load, store
from cometevo.compiled.stock import COMPILING, OPTIONS, KernelEntries, is_ours

_OPTIONS = OPTIONS | {"no_cfunc_wrapper": True}


class _WholeTupleModel(models.TupleModel):
    """Pass a named tuple as one value. Numba writes code for each of its many numbers in turn."""

    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    def from_argument(self, builder: Any, value: Any) -> Any:
        return value


@register_model(numba.types.NamedTuple)
def _tuple_model(manager: Any, kind: Any) -> Any:
    return (_WholeTupleModel if is_ours(kind.instance_class) else models.TupleModel)(manager, kind)


def compile_part(function: Callable[..., Any], inline: bool) -> Any:
    options = _OPTIONS | {"forceinline": inline, "no_cpython_wrapper": True, "_nrt": False}
    dispatcher = numba.njit(pipeline_class=_LinkOnlyCompiler, **options)(function)
    # Numba would compile the function again for each constant that a caller passes to it.
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, keywords: template_for(
        tuple(map(unliteral, arguments)), keywords
    )
    return dispatcher


def compile_kernel(function: Callable[..., Any], makes_arrays: bool) -> Any:
    options = _OPTIONS if makes_arrays else _OPTIONS | {"_nrt": False}
    dispatcher = numba.njit(nogil=True, pipeline_class=_KernelCompiler, **options)(function)
    compile_quietly, load_or_compile = dispatcher._compiler.compile, dispatcher.compile

    def target() -> object:
        return dispatcher.targetctx.codegen().magic_tuple(), source_digest(__name__)

    def compile_announced(*arguments: Any) -> Any:
        with activity(COMPILING), _without_collection(), _remembering():
            return compile_quietly(*arguments)

    def compile_interruptibly(signature: Any) -> Any:
        # LLVM works for many seconds at a stretch, and its callbacks swallow KeyboardInterrupt.
        if global_compiler_lock.is_locked():  # by this thread, for a kernel that calls this one
            return load_or_compile(signature)
        return call_interruptibly(load_or_compile, signature)

    if is_ours(function):
        dispatcher.entries = KernelEntries(function, target)
        dispatcher._cache = _KernelCache(dispatcher)
    dispatcher._compiler.compile, dispatcher.compile = compile_announced, compile_interruptibly
    return dispatcher


def self_test() -> None:
    """Compile a small kernel, store it and load it again. Raise an exception if any step fails."""

    def scaled(x: Lanes, factor: int) -> Lanes:
        return factor * x

    def polynomial(x: Lanes) -> Lanes:
        return inlined(x, 2) * x + inlined(x, 3)

    def fill(x: np.ndarray, out: np.ndarray) -> None:
        store(out, 0, linked(load(x, 0)))

    inlined, linked = compile_part(scaled, inline=True), compile_part(polynomial, inline=False)
    stored: dict[Any, bytes] = {}  # in memory, as the cache may be unwritable
    for loads in 0, 1:
        kernel = compile_kernel(fill, makes_arrays=True)
        kernel.entries.exist()  # the names of entries need Numba's internals too
        kernel.entries = SimpleNamespace(read=stored.get, write=stored.__setitem__)
        x, out = np.arange(float(WIDTH)), np.zeros(WIDTH)
        # The lock keeps the work on this thread: another could wait for the import that we are in.
        with global_compiler_lock:
            kernel(x, out)
        if not np.array_equal(out, 2 * x**2 + 3 * x):
            raise RuntimeError("a kernel gave a wrong result")
        if len(kernel.stats.cache_hits) != loads:
            raise RuntimeError("a stored kernel was not loaded")


@contextmanager
def _without_collection() -> Iterator[None]:
    """Pause the garbage collector, which is slow to search the compiler's millions of objects."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def _remembering() -> Iterator[None]:
    """Type each call once for the same arguments. Numba tries dozens of wrong forms each time."""
    call_type, found = BaseFunction.get_call_type, {}

    def remembered(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or not all(isinstance(each, numba.types.Type) for each in arguments):
            return call_type(function, context, arguments, keywords)
        if (key := (id(function), *arguments)) not in found:
            found[key] = function, call_type(function, context, arguments, keywords)
        return found[key][1]

    BaseFunction.get_call_type = remembered  # type: ignore[method-assign, assignment]
    try:
        yield
    finally:
        BaseFunction.get_call_type = call_type  # type: ignore[method-assign]


class _KernelCache(NullCache):
    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def load_overload(self, signature: Any, context: Any) -> Any:
        stored = self._dispatcher.entries.read(signature)
        if stored is None:
            return None
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *pickle.loads(stored))

    def save_overload(self, signature: Any, result: Any) -> None:
        # Such code holds addresses that are only valid in this process.
        if not result.library.has_dynamic_globals:
            self._dispatcher.entries.write(signature, serialize.dumps(result._reduce()))


class _LinkOnlyCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        codegen = self.state.targetctx.codegen()
        self.state.library = _LinkOnlyLibrary(codegen, function.__qualname__)
        return super().compile_extra(function)

    def define_pipelines(self) -> Any:
        """These functions have no closures or array expressions, so nothing looks for any."""
        (pipeline,) = super().define_pipelines()
        needless = InlineClosureLikes, NopythonRewrites
        pipeline.passes[:] = [each for each in pipeline.passes if each[0] not in needless]
        pipeline.finalize()
        return [pipeline]


class _KernelCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """One pass over the whole kernel does all the optimising."""
        module.data_layout = self._codegen._data_layout


class _KernelLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """A kernel keeps its copies of our functions to itself.

        LLVM may then drop their unused arguments, and no kernel runs the copy of another that
        happened to be loaded first, whose last digits might differ.
        """
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and "8cometevo" in function.name:
                function.linkage = Linkage.internal
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _LinkOnlyLibrary(_Library):
    """It takes in what it calls only if a kernel asks for it, and then each function once."""

    _callees: tuple[Any, ...] = ()
    _whole: Any = None

    def add_linking_library(self, library: Any) -> None:
        library._ensure_finalized()
        self._reload_init.update(library._reload_init)
        self._callees += (library,)

    def _get_module_for_linking(self) -> Any:
        if self._whole is None:
            libraries = [self]
            for library in libraries:
                for callee in getattr(library, "_callees", ()):
                    if callee not in libraries:
                        libraries.append(callee)
            whole, *others = map(JITCodeLibrary._get_module_for_linking, libraries)
            self._whole = whole.clone()
            for module in others:
                self._whole.link_in(module, preserve=True)
        return self._whole

    @property
    def codegen(self) -> Any:
        return _WithoutAddresses(self._codegen)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _WithoutAddresses:
    """Act as Numba's code generator, but never write into the machine code's memory."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass
