"""Compile a rule or a fitness function on its own, so that the one loop can call it by address.

What is compiled is a copy, with copies of all that it uses. So it has their values of that moment,
whatever numba has compiled before.
"""

import builtins
import contextlib
import random
import re
import struct
from collections.abc import Callable, Iterator, Sequence
from types import CellType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

from iohllga.common.checks import InputError
from iohllga.common.process_settings import seeded_generators
from iohllga.common.tracebacks import place
from iohllga.compiler import fingerprints
from iohllga.compiler.calling import guarded, unpacking
from iohllga.compiler.fingerprints import Fingerprint
from iohllga.compiler.jit import Native, Pointer, kernel
from iohllga.compiler.numba_private import (
    HELPER,
    Replacements,
    options_of,
    replacing,
    signatures_of,
)

_MOST_KEPT = 256
#: Else a division by zero would not raise, as it does not in our own code.
_AS_PYTHON = {"nopython": True, "error_model": "python"}


class Uncompilable(Exception):
    """Its text is numba's reason, in one line."""


class UserCode:
    """A function as it was when `of` first met it in this form."""

    def __init__(
        self, function: Any, fingerprint: Fingerprint, form: str, options: dict[str, Any]
    ) -> None:
        self.fingerprint, self._name = fingerprint, f"{fingerprint.key}_{form}"
        self.function = _Copier(function, self._name, options).copy(function, (), compiled=False)
        self._natives: dict[object, Native] = {}

    @staticmethod
    def of(
        function: Callable[..., Any], checked: bool = True, replacements: Replacements | None = None
    ) -> "UserCode":
        """`function` as it is now, to be compiled with its indices `checked` or not."""
        fingerprint = fingerprints.fingerprint(function)
        form = f"{checked:d}{bool(replacements):d}"
        key = fingerprint.key, form
        if (code := _kept.pop(key, None)) is None:
            options = {"boundscheck": True} if checked else {}
            options |= replacing(replacements or {})
            code = UserCode(function, fingerprint, form, options)
        _kept[key] = code
        if len(_kept) > _MOST_KEPT:
            _kept.pop(next(iter(_kept)), None)
        return code

    def address(
        self, kinds: tuple[Any, ...], finish: Callable[[Any], float], ours: bool = False
    ) -> int:
        """That of a C function of the words that `pack` makes of arguments of these kinds.

        It returns `finish(result)`; or NaN, with the exception pending, if the function raises.
        Raises `Uncompilable`.
        """
        if (native := self._natives.get((kinds, finish))) is None:
            failure = self.fingerprint.shape, kinds
            if failure in _failures:
                raise Uncompilable(_failures[failure])
            native = self._native(kinds, finish, ours)
            try:
                native.address  # noqa: B018 (which compiles it)
            except InputError:
                raise
            except Exception as error:
                _failures[failure] = self._reason(kinds, error)
                raise Uncompilable(_failures[failure]) from None
            self._natives[kinds, finish] = native
        return native.address

    def _native(self, kinds: tuple[Any, ...], finish: Callable[[Any], float], ours: bool) -> Native:
        function, unpack = self.function, unpacking(kinds)

        def body(words: Pointer) -> float:
            return finish(function(*unpack(words)))

        name = fingerprints.digest([self._name, list(map(str, kinds)), finish.__name__])
        body.__qualname__ = f"body_{name}"  # equal names in the cache would be taken for one
        namespace = {"__name__": __name__, "_body": guarded(numba.njit(body, **HELPER))}
        entry = FunctionType(_entry.__code__, namespace, f"user_{name}")
        signature = types.float64(types.CPointer(types.int64))
        return Native(signature, entry, cache=self.fingerprint.cacheable, ours=ours)

    def _reason(self, kinds: tuple[Any, ...], error: Exception) -> str:
        """The function's own error, if it has one, which lacks the layers around it."""
        try:
            self.function.compile(kinds)
        except RuntimeError:  # it takes only the signatures that it was given
            return f"it takes only {self.function.signatures}"
        except Exception as own:
            error = own
        return reason(error)


def reason(error: BaseException) -> str:
    """The gist of one of numba's long errors, with the first line of source that it names."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = (line.strip() for line in text.splitlines())
    gist = next((line for line in lines if line and not line.startswith("Failed in ")), "")
    if call := re.search(r"^No implementation.*\s*>>> (.*)", text, re.M):
        gist = f"it has no {call[1]}"
    where = re.search(r'File "(.*)", line (\d+)', text)
    return " ".join([gist or type(error).__name__, *([place(*where.groups())] if where else [])])


def pack(arguments: Sequence[object]) -> tuple[tuple[Any, ...], NDArray[np.int64]]:
    """The kinds of these arguments, and the words that stand for them.

    They are None, truth values, numbers, and contiguous arrays, which the caller must keep alive.
    """
    kinds, words = [], list[object]()
    for value in arguments:
        if isinstance(value, np.ndarray):
            kinds.append(numba.typeof(value).copy(readonly=True))
            words += [value.ctypes.data, *value.shape]
        else:
            kinds.append(_KINDS[type(value)])
            words.append(word(value))
    return tuple(kinds), np.array(words, np.int64)


def word(value: Any) -> int:
    return struct.unpack("q", struct.pack("d", value))[0] if type(value) is float else value or 0


@contextlib.contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed `random` and `numpy.random`, and the generators that compiled code has behind them."""
    seed_compiled(seed)
    with seeded_generators(seed):
        # numba seeds its `random` as NumPy does, and not as Python does.
        words = np.random.RandomState(_other(seed)).get_state(legacy=False)["state"]["key"].tolist()
        random.setstate((3, (*words, len(words)), None))
        yield


def seed_compiled(seed: int) -> None:
    _seed_compiled(_other(seed), seed % 2**32)


def _other(seed: int) -> int:
    """For `random`, which would else give the very numbers of `numpy.random`."""
    return (seed ^ 0x9E3779B9) % 2**32


@kernel
def _seed_compiled(for_random: int, for_numpy: int) -> None:
    random.seed(for_random)
    np.random.seed(for_numpy)


_KINDS = {type(None): types.none, bool: types.boolean, int: types.int64, float: types.float64}
_kept: dict[object, UserCode] = {}
_failures: dict[object, str] = {}
_body: Any = None


def _entry(words: Pointer) -> float:
    """Each copy of this has a `_body` of its own. numba could not cache a closure."""
    result: float = _body(words)
    return result


class _Copier:
    """It follows the same ways as `fingerprints` does."""

    def __init__(self, root: object, key: str, options: dict[str, Any]) -> None:
        self._root, self._key, self._options = root, key, options
        self._copies: dict[object, Any] = {}

    def copy(self, value: Any, names: tuple[str, ...], compiled: bool) -> Any:
        if isinstance(value, np.ndarray):
            return value.copy()
        if isinstance(value, tuple):
            members = (self.copy(member, names, compiled) for member in value)
            return getattr(value, "_make", tuple)(members)
        if isinstance(value, ModuleType):
            return self._module(value, names, compiled)
        function = fingerprints.source_of(value, self._root)
        if function is None or (function is value and compiled):
            return value
        if id(value) not in self._copies:
            options = None if function is value else options_of(value)
            twin = self._function(id(value), function, options)
            if options is not None and (signatures := signatures_of(value)):
                for signature in signatures:
                    twin.compile(signature)
                twin.disable_compile()
        return self._copies[id(value)]

    def _module(self, module: ModuleType, names: tuple[str, ...], compiled: bool) -> ModuleType:
        if (used := fingerprints.used_of(module, names)) is None:
            return module
        if (twin := self._copies.get((id(module), names))) is None:
            # Under the module's own name, a pickle would import that in its place.
            twin = self._copies[id(module), names] = ModuleType(f"{module.__name__} (copy)")
            vars(twin).update({name: self.copy(used[name], names, compiled) for name in used})
        return twin

    def _function(self, key: int, function: FunctionType, options: dict[str, Any] | None) -> Any:
        code, compiled = function.__code__, options is not None
        # Loading from the cache imports each function's module, and a plug-in's is hidden.
        namespace = {"__name__": __name__, "__builtins__": builtins}
        cells = {name: CellType() for name in code.co_freevars}
        twin = FunctionType(code, namespace, function.__name__, None, tuple(cells.values()))
        twin.__qualname__ = f"{code.co_name}_{self._key}_{len(self._copies)}"
        names = fingerprints.read(code).names
        if "objmode" in names:  # which would look its globals up in the module, and find ours
            twin.__module__ = None  # type: ignore[assignment]
        twin.__defaults__ = self.copy(function.__defaults__, names, compiled)
        twin.__kwdefaults__ = function.__kwdefaults__
        self._copies[key] = numba.jit(twin, **_AS_PYTHON | self._options | (options or {}))
        for name, value in fingerprints.used_by(function).items():  # which may be itself
            if name in cells:
                cells[name].cell_contents = self.copy(value, names, compiled)
            else:
                namespace[name] = self.copy(value, names, compiled)
        return self._copies[key]
