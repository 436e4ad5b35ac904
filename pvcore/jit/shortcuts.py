"""Spares numba's compiler work that it would repeat. The changes last only while one of our functions compiles."""

import contextlib
import gc
from collections.abc import Iterator
from typing import Any

from numba.core import ir
from numba.core.types.functions import BaseFunction

_find_signature, _find_variables = BaseFunction.get_call_type, ir.Inst._rec_list_vars
_signatures: dict[tuple[Any, ...], Any] = {}
_NO_VARIABLES = frozenset({ir.Loc, str, int, float, bool, type(None), type(len), ir.Const, ir.Global, ir.Arg})


def _remembered_signature(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
    """numba tries dozens of templates anew for each ``a + b`` and ``x[i]``."""
    if keywords:
        return _find_signature(function, context, arguments, keywords)
    key = function, context, *arguments
    if (signature := _signatures.get(key)) is not None:
        function._impl_keys[signature.args] = function.typing_key
        return signature
    signature = _find_signature(function, context, arguments, keywords)
    # An overload is compiled with its caller's options, so only a built-in answer holds for every caller.
    if signature is not None and function.get_impl_key(signature) is function.typing_key:
        _signatures[key] = signature
    return signature


def _variables_in(instruction: Any, parts: Any) -> list[Any]:
    """numba's own search calls itself for every part of every instruction, and does so after each pass."""
    if type(parts) is not dict:
        return list(_find_variables(instruction, parts))
    found = []
    for part in parts.values():
        if (kind := type(part)) is ir.Var:
            found.append(part)
        elif kind is ir.Expr:
            found += _variables_in(part, part._kws)
        elif kind not in _NO_VARIABLES:
            found += _find_variables(instruction, part)
    return found


@contextlib.contextmanager
def shortcuts() -> Iterator[None]:
    """To be used under numba's compiler lock."""
    before, thresholds = (BaseFunction.get_call_type, ir.Inst._rec_list_vars), gc.get_threshold()
    BaseFunction.get_call_type, ir.Inst._rec_list_vars = _remembered_signature, _variables_in
    if thresholds[0]:
        gc.set_threshold(max(thresholds[0], 2_000_000))
    try:
        yield
    finally:
        BaseFunction.get_call_type, ir.Inst._rec_list_vars = before
        gc.set_threshold(*thresholds)
