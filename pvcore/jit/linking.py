"""Keeps compiling short: a function that only other compiled functions call gets no machine code of its own.

numba would optimise and assemble each function with all that it calls, and then again inside each caller.
"""

from typing import Any

import llvmlite.binding
from numba.core import codegen, compiler

from pvcore.jit.shortcuts import shortcuts


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        # numba builds a pipeline for each function, even for the many that are only declared.
        module.data_layout = self._codegen._data_layout
        super()._optimize_functions(_Definitions(module))


class _Definitions:
    def __init__(self, module: Any) -> None:
        self.functions = [function for function in module.functions if not function.is_declaration]


class _LinkedLibrary(_Library):
    _final_module: Any

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True
        self._get_module_for_linking()
        # What is assembled is only the slot in which numba keeps each function's environment.
        self._whole, self._finalized = self._final_module, False
        slots = [str(each) for each in self._whole.global_variables if each.name.startswith("_ZN08NumbaEnv")]
        self._final_module = llvmlite.binding.parse_assembly(
            "\n".join([f'target triple = "{self._whole.triple}"', *slots])
        )
        super()._finalize_final_module()


class EntryCompiler(compiler.Compiler):
    """For a function that Python calls, or whose address is taken."""

    library_type = _Library

    def compile_extra(self, function: Any) -> Any:
        if self.state.library is None:
            self.state.library = self.library_type(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
        with shortcuts():
            return super().compile_extra(function)


class LinkedCompiler(EntryCompiler):
    """For a function that compiled code calls."""

    library_type = _LinkedLibrary
