"""Work that numba would do in vain for our kernels. This is the one module that reaches into its private names."""

from contextlib import suppress

from llvmlite.binding import ModuleRef
from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.dispatcher import Dispatcher


class _LinkedOnly(JITCodeLibrary):
    """Code that never runs on its own: the kernel that links it optimises it and makes its machine code."""

    _final_module: ModuleRef

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Numba looks up the module's variables, so it gets a copy whose functions LLVM skips."""
        whole = self._final_module
        self._final_module = whole.clone()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()
        self._final_module = whole


class PartCompiler(Compiler):
    """Numba would finish each part, and do so again within each of its callers, for a third of the compile time."""

    def define_pipelines(self) -> object:
        self.state.library = _LinkedOnly(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        return super().define_pipelines()


def load_if_cached(dispatcher: Dispatcher, signature: tuple[types.Type, ...]) -> None:
    """Numba's own way first imports all that it can compile, which takes longer than a small search."""
    with suppress(AttributeError):  # A numba with other private names goes its own way.
        if compiled := dispatcher._cache._load_overload(signature, dispatcher.targetctx):
            dispatcher.add_overload(compiled)
