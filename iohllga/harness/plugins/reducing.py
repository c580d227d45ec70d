"""Take apart the objects that pickle would get wrong, for hashing and for sending alike."""

import functools
import operator
import random
from typing import Any

import ioh
import numba
import numpy as np

from iohllga.algorithms import interface
from iohllga.algorithms.control import control
from iohllga.compiler.numba_private import options_of, signatures_of
from iohllga.harness.plugins.libraries import is_known
from iohllga.problems import base
from iohllga.problems.suites import pbo

CACHED = type(functools.cache(len))


def taken_apart(value: Any) -> Any:
    """As `__reduce__` would give it, where that would lose something; else `NotImplemented`."""
    if interface.is_control(value):
        return control, (interface.function_of(value),)
    if isinstance(value, base.CompiledProblem):
        return base.taken_apart(value)
    if value is type(ioh.problem.IntegerSingleObjective):  # a metaclass that has no name in ioh
        return type, (ioh.problem.IntegerSingleObjective,)
    if pbo.is_untouched(value):
        meta = value.meta_data
        return pbo.create, (meta.problem_id, meta.n_variables, meta.instance)
    for module in random, np.random:  # a copy of its generator would miss each run's seed
        if value is getattr(module.random, "__self__", NotImplemented):
            return operator.attrgetter("random.__self__"), (module,)
    if isinstance(value, CACHED) and not is_known(value):
        return _cached, (value.__wrapped__, value.cache_parameters())
    if numba.extending.is_jitted(value) and not is_known(value):
        signatures = signatures_of(value)
        return _jitted, (value.py_func, signatures, options_of(value) or {"forceobj": True})
    return NotImplemented


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _jitted(function: Any, signatures: list[Any] | None, options: dict[str, Any]) -> Any:
    return numba.jit(signatures, **options)(function)
