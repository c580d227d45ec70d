"""How code is compiled and cached. No other module calls numba's compiler.

- A `kernel` is called from Python.
- An `inline` helper is called from compiled code only. So is an `outlined` one, which calls
  `never_inline` to stay a function of its own.
- A `Native` function is compiled on its own and called through its address. That is how one
  compiled loop takes any policy and any evaluator.

Compiled code allocates nothing: Python owns every buffer.
"""

import contextlib
import functools
import hashlib
import signal
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FrameType
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core import event
from numba.extending import register_jitable
from numpy.typing import NDArray

F = TypeVar("F", bound=Callable[..., Any])

#: One element of a NumPy structured array. Compiled code passes it by reference.
Record: TypeAlias = Any
#: A C pointer, indexed like an array.
Pointer: TypeAlias = Any
#: Bit positions. They are unsigned, which spares numba's test for negative indices.
Positions: TypeAlias = NDArray[np.uint32]

_OPTIONS = {"error_model": "numpy", "no_rewrites": True}  # there are no array expressions to fuse
_HELPER = {"no_cfunc_wrapper": True, **_OPTIONS}


@functools.cache
def _source_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"from numba" in source or b"._jit import" in source:
            digest.update(source)
    return digest.hexdigest()[:12]


def _cached(compiler: Callable[..., Any], function: Callable[..., Any]) -> Any:
    # numba's cache notices edits to the function's own file only, and would keep serving an
    # outdated helper from another. It names its files by `__qualname__`, so extend that.
    function.__qualname__ = f"{function.__name__}_{_source_digest()}"
    try:
        return compiler(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder is writable
        return compiler(**_OPTIONS)(function)


@contextlib.contextmanager
def _ctrl_c_between_passes() -> Iterator[None]:
    """Hold Ctrl-C back until the compiler's next pass: raised in a callback of LLVM, it is lost."""
    every = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    handlers = {int(number): handler for number, handler in every.items() if callable(handler)}
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    pending: list[tuple[int, FrameType | None]] = []

    def deliver(*_: object) -> None:
        if pending and threading.current_thread() is threading.main_thread():
            handlers[pending[-1][0]](*pending.pop())

    listener = type("Deliver", (event.Listener,), {"on_start": deliver, "on_end": lambda *_: None})
    for number in handlers:
        signal.signal(number, lambda number, frame: pending.append((number, frame)))
    try:
        with event.install_listener("numba:run_pass", listener()):
            yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        deliver()


def kernel(function: F) -> F:
    dispatcher = _cached(numba.njit, function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        if not dispatcher.overloads:
            with _ctrl_c_between_passes():
                dispatcher.compile(tuple(map(numba.typeof, arguments)))
        return dispatcher(*arguments)

    return cast(F, call)


def inline(function: F) -> F:
    return cast(F, register_jitable(forceinline=True, **_HELPER)(function))


def outlined(function: F) -> F:
    return cast(F, register_jitable(forceinline=False, **_HELPER)(function))


class Native:
    """A C function, compiled when its address is first needed."""

    def __init__(self, signature: Any, function: Callable[..., Any]) -> None:
        self._signature = signature
        self._function = function

    @functools.cached_property
    def address(self) -> int:
        with _ctrl_c_between_passes():
            self._code = _cached(functools.partial(numba.cfunc, self._signature), self._function)
        return int(self._code.address)


def native(*arguments: Any) -> Callable[[Callable[..., float]], Native]:
    """A decorator for C functions that take `arguments` and return a double."""
    return functools.partial(Native, types.float64(*arguments))
