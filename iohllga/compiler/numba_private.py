"""What we use of numba and llvmlite beyond their stable interfaces.

`intrinsics` takes its tools from here, and calls the methods that are listed here.
"""

import contextlib
import functools
import pkgutil
from collections.abc import Callable, Iterator
from typing import Any

import numba

from iohllga.common.libraries import private_names_of

with private_names_of("llvmlite"):
    from llvmlite import ir
with private_names_of("numba"):
    from numba.core import cgutils, event

__all__ = ["cgutils", "ir"]

#: Options of the compiler: we have no array expressions to fuse, and C calls no helper.
NO_REWRITES, NO_C_WRAPPER = {"no_rewrites": True}, {"no_cfunc_wrapper": True}

_NAMES = {
    "llvmlite.ir:IRBuilder": "ctpop fma if_then insert_element shuffle_vector",
    "llvmlite.ir:Type": "as_pointer",
    "numba.core.base:BaseContext": (
        "cast get_dummy_value get_python_api get_value_type make_array make_tuple"
    ),
    "numba.core.callconv:CPUCallConv": "return_exc",
    "numba.core.cgutils:": (
        "alloca_once_value get_or_insert_function is_not_null is_null pack_array unpack_tuple"
    ),
    "numba.core.cpu:CPUTargetOptions": " ".join(NO_REWRITES | NO_C_WRAPPER),
    "numba.core.dispatcher:Dispatcher": "compile",
    "numba.core.event:": "Listener install_listener",
    "numba.core.pythonapi:PythonAPI": "c_api_error call_function_objargs decref float_as_double",
}


@functools.cache
def require_names() -> None:
    """Raise `InputError` if one is missing, which the compiler would report only obscurely."""
    for owner, names in _NAMES.items():
        with private_names_of(owner.partition(".")[0]):
            for name in names.split():
                getattr(pkgutil.resolve_name(owner), name)


def compiler_is_off() -> bool:
    with private_names_of("numba"):
        return bool(numba.config.DISABLE_JIT)


def jit_for(arguments: tuple[Any, ...], function: Callable[..., Any], **options: object) -> Any:
    """`numba.njit(function)`, compiled for the types of `arguments` but open to others."""
    dispatcher = numba.njit(function, **options)
    dispatcher.compile(tuple(map(numba.typeof, arguments)))
    return dispatcher


@contextlib.contextmanager
def before_each_pass(call: Callable[[], None]) -> Iterator[None]:
    """Have the compiler make this call before each of its passes."""
    methods = {"on_start": lambda *_: call(), "on_end": lambda *_: None}
    with event.install_listener("numba:run_pass", type("Calling", (event.Listener,), methods)()):
        yield
