"""The few operations that compiled code needs and numba lacks, written as LLVM instructions."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _primitive(definition: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(definition))


@_primitive
def borrow(_: Any, bundle: Any) -> Any:
    """The same tuple, with arrays that count no references. The caller must keep them alive.

    Counting is atomic, and would cost more than an evaluation each time an array is passed on.
    """

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        members = cgutils.unpack_tuple(builder, values[0])
        for i, kind in enumerate(bundle):
            if isinstance(kind, types.Array):
                array = context.make_array(kind)(context, builder, members[i])
                array.meminfo = array.meminfo.type(None)
                members[i] = array._getvalue()
        return context.make_tuple(builder, bundle, members)

    return bundle(bundle), generate


@_primitive
def call_native(_: Any, address: Any, arguments: Any) -> Any:
    """Call the `Native` at `address` with a tuple of arguments. An array goes as a pointer."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        passed = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(arguments, cgutils.unpack_tuple(builder, values[1]), strict=True)
        ]
        function = ir.FunctionType(ir.DoubleType(), [value.type for value in passed])
        return builder.call(builder.inttoptr(values[0], function.as_pointer()), passed)

    return types.float64(address, arguments), generate


@_primitive
def call_python(_: Any, function: Any, argument: Any) -> Any:
    """`float(function(argument))`, for objects given by their `id`.

    If that raises, or Ctrl-C is pending, the result is NaN and the exception waits for
    `raise_pending`. A ctypes callback cannot do this job: Python may deliver Ctrl-C on entering
    it, before any `try`, and ctypes then drops the exception.
    """

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        api = context.get_python_api(builder)
        nan = ir.DoubleType()(float("nan"))
        result = cgutils.alloca_once_value(builder, nan)
        check_signals = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(ir.IntType(32), []), "PyErr_CheckSignals"
        )
        with builder.if_then(cgutils.is_null(builder, builder.call(check_signals, []))):
            callee, passed = (builder.inttoptr(value, api.pyobj) for value in values)
            returned = api.call_function_objargs(callee, [passed])
            with builder.if_then(cgutils.is_not_null(builder, returned)):
                value = api.float_as_double(returned)
                api.decref(returned)
                builder.store(builder.select(api.c_api_error(), nan, value), result)
        return builder.load(result)

    return types.float64(function, argument), generate


@_primitive
def raise_pending(_: Any) -> Any:
    """Leave a kernel with the exception that `call_python` met, if there was one."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        with builder.if_then(context.get_python_api(builder).c_api_error()):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.none(), generate


@_primitive
def fused_multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c for doubles, rounded once."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.fma(*values)

    return types.float64(types.float64, types.float64, types.float64), generate


@_primitive
def int32_pointer(_: Any, address: Any) -> Any:
    """The pointer to the 32-bit integers at `address`."""
    pointer = types.CPointer(types.int32)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(pointer))

    return pointer(address), generate
