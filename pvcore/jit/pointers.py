"""Calls and arrays by address, so that compiled code is cached once and still serves any plugin."""

import ctypes
import functools
from typing import Any

from llvmlite import ir
from numba import from_dtype
from numba.core import cgutils, types
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from pvcore.jit.interpreter import Record, array_at, stands_in_for

VECTOR, MATRIX = types.float64[::1], types.float64[:, ::1]


def address_of(function: Any, signature: Any) -> int:
    """Where the body of a compiled function starts. ``function`` must outlive the address."""
    function.compile(signature)
    result = function.overloads[signature.args]
    if result.signature.return_type != signature.return_type:
        raise TypeError(f"{function.__name__} must return {signature.return_type}")
    return result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


@intrinsic(prefer_literal=False)
def call(typing: Any, address: Any, like: Any, arguments: Any) -> Any:
    """Call the compiled function at ``address``, whose result has the type of ``like``."""
    returns, kinds = types.unliteral(like), [types.unliteral(kind) for kind in arguments]

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention = context.call_conv
        function = builder.inttoptr(values[0], convention.get_function_type(returns, kinds).as_pointer())
        given = cgutils.unpack_tuple(builder, values[2], len(kinds))
        status, result = convention.call_function(builder, function, returns, kinds, given)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    return returns(types.int64, like, arguments), lower


@intrinsic
def call_python(typing: Any, identity: Any, integers: Any) -> Any:
    """Call the Python object with this ``id`` on a tuple of integers, for an integer. Exceptions pass up."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        python = context.get_python_api(builder)
        answer = cgutils.alloca_once_value(builder, ir.IntType(64)(0))
        lock = python.gil_ensure()
        boxed = [python.long_from_longlong(each) for each in cgutils.unpack_tuple(builder, values[1])]
        result = python.call_function_objargs(builder.inttoptr(values[0], python.pyobj), boxed)
        failed = cgutils.is_null(builder, result)
        with builder.if_then(builder.not_(failed)):
            builder.store(python.long_as_longlong(result), answer)
        for reference in (*boxed, result):
            python.decref(reference)
        python.gil_release(lock)
        with cgutils.if_unlikely(builder, failed):
            context.call_conv.return_exc(builder)
        return builder.load(answer)

    return types.int64(types.int64, types.UniTuple(types.int64, len(integers))), lower


def _borrow(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, *shape = values
    array = context.make_array(signature.return_type)(context, builder)
    itemsize = ir.IntType(64)(8)
    strides = [itemsize] if len(shape) == 1 else [builder.mul(shape[1], itemsize), itemsize]
    data = builder.inttoptr(address, array.data.type)
    populate_array(array, data=data, shape=shape, strides=strides, itemsize=itemsize, meminfo=None)
    return array._getvalue()


@intrinsic
def vector_at(typing: Any, address: Any, size: Any) -> Any:
    return VECTOR(types.int64, types.int64), _borrow


@intrinsic
def matrix_at(typing: Any, address: Any, rows: Any, columns: Any) -> Any:
    return MATRIX(types.int64, types.int64, types.int64), _borrow


def record_reader(fields: Any) -> Any:
    """A compiled function from an address to the record there, which has this NumPy dtype."""
    record = from_dtype(fields)

    @intrinsic
    def record_at(typing: Any, address: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.inttoptr(values[0], context.get_value_type(record))

        return record(types.int64), lower

    stands_in_for(record_at)(functools.partial(Record, fields))
    return record_at


@intrinsic
def where_is(typing: Any, array: Any) -> Any:
    """The address of an array's first element."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ptrtoint(context.make_array(array)(context, builder, values[0]).data, ir.IntType(64))

    return types.int64(array), lower


stands_in_for(vector_at)(array_at)
stands_in_for(matrix_at)(array_at)
stands_in_for(where_is)(lambda array: array.ctypes.data)
stands_in_for(call_python)(
    lambda identity, integers: ctypes.cast(int(identity), ctypes.py_object).value(*map(int, integers))
)
