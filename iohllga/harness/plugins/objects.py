"""The user's solvers and problems as objects, and their way to another process."""

import contextlib
import dataclasses
import functools
import importlib
import inspect
import io
import sys
import uuid
import weakref
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import cloudpickle
import ioh

from iohllga.common.checks import InputError, RunError
from iohllga.common.tracebacks import describe
from iohllga.harness.plugins.dependencies import dependencies
from iohllga.harness.plugins.libraries import is_users
from iohllga.harness.plugins.loading import TURN, Plugin
from iohllga.harness.plugins.reducing import CACHED, taken_apart

#: In a worker: by `source`, each object as it came, and once it is unpickled.
_parcels: dict[str, bytes] = {}
_unpickled: dict[str, Any] = {}
#: For `_refresh`.
_hashed_as: weakref.WeakKeyDictionary[Any, str] = weakref.WeakKeyDictionary()


@dataclasses.dataclass(frozen=True)
class Given(Plugin):
    """A plug-in that is an object. It has no folder, and its `source` is a random token.

    The object travels apart from this, once for each worker: see `pack` and `receive`.
    """

    #: What its user should be told.
    caveats: tuple[str, ...] = ()
    value: Any = dataclasses.field(default=None, compare=False, repr=False)

    @staticmethod
    def of(value: Any, kind: str, command: str) -> "Given":
        """`command` is a token for this call of `run`, whose runs no other may take for its own."""
        found = dependencies(value)
        for function in found.remembering:
            _refresh(function)
        code = found.digest + f"-{command}-{id(value):x}" * bool(found.doubt)
        name, caveats = _name(value, kind), []
        if found.doubt:
            again = "so a change in it could go unnoticed, and its runs are done again each time"
            caveats.append(f"{name} {found.doubt}, {again}")
        if found.generator:
            caveats.append(
                f"{name} holds a random generator, through {found.generator}. Unless each run "
                "seeds it, runs can repeat each other: make it inside the run, or use numpy.random"
            )
        return Given(name, "", uuid.uuid4().hex, code, found.jitted, tuple(caveats), value)

    @property
    def origin(self) -> str:
        return f"{self.name} with the hash {self.code}"

    @property
    def title(self) -> str:
        value, name = self.value, super().title
        if isinstance(value, functools.partial):
            own = ", ".join(f"{key}={each!r}" for key, each in value.keywords.items())
            text = f"{name} ({own})" if own else name
        else:
            text = name if hasattr(value, "__name__") else repr(value)
        return text if len(text) <= 80 and text.isprintable() and " at 0x" not in text else name

    @property
    def target(self) -> Any:
        if self.value is not None:
            return self.value
        if self.source not in _unpickled:
            try:
                _unpickled[self.source] = cloudpickle.loads(_parcels[self.source])
            except Exception as error:
                raise RunError(self._refusal("cannot be unpickled in", error)) from error
            del _parcels[self.source]
        return _unpickled[self.source]

    def pack(self) -> bytes:
        """The object as it is now. The user's modules go along, since their files may differ."""
        found, file = dependencies(self.value), io.BytesIO()
        homes = {name: sys.modules.get(name) for name in found.homes - {"__main__"}}
        with TURN, contextlib.ExitStack() as stack:
            for name in homes.keys() - cloudpickle.list_registry_pickle_by_value():
                if (module := homes[name]) and is_users(module):
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
            try:
                _Pickler(file, found.modules).dump(self.value)
            except Exception as error:
                raise InputError(self._refusal("cannot be sent to", error)) from error
        return file.getvalue()

    def _refusal(self, what: str, error: Exception) -> str:
        return (
            f"{self.name} {what} a worker: {describe(error)}. Run it in this process, with jobs=1 "
            "and no client; or give a function that makes it"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Given, (self.name, self.folder, self.source, self.code, self.jitted)


def receive(parcels: Mapping[str, bytes]) -> None:
    """Take in what `pack` made, by each object's `source`."""
    _parcels.update(parcels)


def has_received(given: Given) -> bool:
    return given.source in _parcels or given.source in _unpickled


@dataclasses.dataclass
class _GlobalsOf:
    module: ModuleType

    def __reduce__(self) -> tuple[Any, ...]:
        return vars, (self.module,)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, modules: Mapping[ModuleType, dict[str, Any]]) -> None:
        super().__init__(file)
        self._modules = modules
        for module in filter(is_users, modules):  # as here, its functions' globals are its own
            self.globals_ref[id(vars(module))] = _GlobalsOf(module)

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType) and value in self._modules:
            make = ModuleType if is_users(value) else importlib.import_module
            return make, (value.__name__,), self._modules[value]
        parts = taken_apart(value)
        return super().reducer_override(value) if parts is NotImplemented else parts


def _name(value: Any, kind: str) -> str:
    """As a table would name it."""
    if isinstance(value, ioh.problem.IntegerSingleObjective):
        return f"{type(value).__name__}:{value.meta_data.name}"
    while isinstance(value, functools.partial):
        value = value.func
    named = value if inspect.isroutine(value) or hasattr(value, "__qualname__") else type(value)
    module = named.__module__ or "__main__"
    name = named.__qualname__.rpartition("<locals>.")[2].replace("<lambda>", kind)
    return f"{'iohllga' if module.startswith('iohllga.') else module}:{name}"


def _refresh(function: Any) -> None:
    """Have it forget what it made of other globals than those that the hash is of."""
    digest = dependencies(function).digest
    if _hashed_as.get(function) != digest:
        if isinstance(function, CACHED):
            function.cache_clear()
        elif not str(function.__module__).startswith("iohllga.") and (
            function.signatures or function.stats.cache_path
        ):
            function.recompile()
    _hashed_as[function] = digest
