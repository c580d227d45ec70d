"""What we use of numba and llvmlite beyond their stable interfaces.

`intrinsics` and `calling` take their tools from here, and call the methods that are listed here.
"""

import contextlib
import dis
import functools
import pkgutil
from collections.abc import Callable, Iterator, Mapping
from types import SimpleNamespace
from typing import Any

import numba

from iohllga.common.libraries import private_names_of

with private_names_of("llvmlite"):
    from llvmlite import ir
with private_names_of("numba"):
    from numba.core import analysis, cgutils, compiler, compiler_machinery, event, untyped_passes
    from numba.core import ir as numba_ir
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.ir_utils import build_definitions
    from numba.core.registry import cpu_target
    from numba.core.runtime import rtsys
    from numba.core.typing.templates import AttributeTemplate
    from numba.np.arrayobj import populate_array

__all__ = ["AttributeTemplate", "cgutils", "ir", "populate_array"]

#: Functions to call in place of an operator, or on a value that goes to an attribute of some name.
Replacements = Mapping[Any, Callable[..., Any]]

#: Options of the compiler: we have no array expressions to fuse, and only `Native`s are for C.
NO_REWRITES, NO_C_WRAPPER = {"no_rewrites": True}, {"no_cfunc_wrapper": True}
_NO_WRAPPERS = {"no_cpython_wrapper": True, **NO_C_WRAPPER}

_NAMES = {
    "llvmlite.ir:IRBuilder": "ctpop fma if_then insert_element shuffle_vector",
    "llvmlite.ir:Type": "as_pointer",
    "numba.core.analysis:": "compute_use_defs",
    "numba.core.base:BaseContext": (
        "add_linking_libs call_internal_no_propagate cast compile_internal get_abi_sizeof "
        "get_data_type get_dummy_value get_python_api get_value_type make_array make_tuple "
        "refresh unpack_value"
    ),
    "numba.core.callconv:CPUCallConv": "raise_error return_exc",
    "numba.core.cgutils:": (
        "alloca_once_value gep_inbounds get_or_insert_function is_not_null is_null pack_array "
        "unpack_tuple"
    ),
    "numba.core.codegen:JITCodeLibrary": (
        "_finalize_final_module _optimize_final_module _optimize_functions"
    ),
    "numba.core.compiler:": "Compiler CompilerBase DefaultPassBuilder",
    "numba.core.cpu:CPUTargetOptions": " ".join(NO_REWRITES | _NO_WRAPPERS),
    "numba.core.dispatcher:Dispatcher": "compile",
    "numba.core.event:": "Listener install_listener",
    "numba.core.pythonapi:PythonAPI": (
        "c_api_error call_function_objargs decref err_clear float_as_double long_as_voidptr "
        "object_getattr_string"
    ),
    "numba.core.runtime:rtsys": "initialize",
    "numba.core.untyped_passes:": "InlineClosureLikes",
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


def jit_for(arguments: tuple[Any, ...], function: Callable[..., Any], /, **options: object) -> Any:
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


@contextlib.contextmanager
def loading_lightly() -> Iterator[None]:
    """Spare the next load from the cache its import of the whole compiler, a third of a start.

    Our own code needs none of that. If it is not in the cache, the compiler imports itself.
    """
    context = cpu_target.target_context

    def refresh() -> None:
        del context.refresh
        rtsys.initialize(context)

    with global_compiler_lock:
        context.refresh = refresh
        try:
            yield
        finally:
            vars(context).pop("refresh", None)


def options_of(dispatcher: Any) -> dict[str, Any] | None:
    """What `numba.jit` was given; None if that asked for Python's objects."""
    with private_names_of("numba"):
        options = {k: value for k, value in dispatcher.targetoptions.items() if value is not None}
        if options.get("forceobj"):
            return None
        return options | {"locals": dict(dispatcher.locals)}


def signatures_of(dispatcher: Any) -> list[Any] | None:
    """Those that `numba.jit` was given, if any."""
    with private_names_of("numba"):
        return None if dispatcher._can_compile else list(dispatcher.nopython_signatures)


class _Linked(JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into its callers, which optimise it and make machine code."""

    codegen = SimpleNamespace(set_env=lambda *_: None)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _HelperCompiler(compiler.Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        self.state.library = _Linked(self.state.targetctx.codegen(), "helper")
        return super().define_pipelines()


#: The options for a function that only compiled code calls. They make it quicker to compile.
HELPER: dict[str, Any] = {"pipeline_class": _HelperCompiler, **_NO_WRAPPERS}


def replacing(replacements: Replacements) -> dict[str, Any]:
    """The options for `numba.jit` that put these calls in, and checks of unset variables."""
    return {"pipeline_class": type("Replacing", (_Compiler,), {"replacements": replacements})}


class _Compiler(compiler.CompilerBase):  # type: ignore[misc]
    replacements: Replacements

    def define_pipelines(self) -> list[Any]:
        self.state.replacements = self.replacements
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_Replace, untyped_passes.InlineClosureLikes)
        passes.finalize()
        return [passes]


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _Replace(compiler_machinery.FunctionPass):  # type: ignore[misc]
    _name = "iohllga_replace"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            statements, block.body = block.body, []
            for statement in statements:
                value, loc = getattr(statement, "value", None), statement.loc
                function, operands = None, [value]
                if isinstance(statement, numba_ir.SetAttr):
                    function = state.replacements.get(statement.attr)
                elif isinstance(value, numba_ir.Expr) and value.op in ("binop", "inplace_binop"):
                    function, operands = state.replacements.get(value.fn), [value.lhs, value.rhs]
                if function:
                    callee, statement.value = (block.scope.redefine("$ours", loc) for _ in "ab")
                    call = numba_ir.Expr.call(callee, operands, (), loc)
                    block.append(numba_ir.Assign(numba_ir.Global("", function, loc), callee, loc))
                    block.append(numba_ir.Assign(call, statement.value, loc))
                block.append(statement)
        if not state.flags.auto_parallel.enabled:
            _check_unset(state.func_ir)
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


def _check_unset(function: Any) -> None:
    """numba reads a variable that no branch has set as 0, where Python raises."""
    blocks, code = function.blocks, function.func_id.code
    uses, entry = analysis.compute_use_defs(blocks), blocks[min(blocks)]
    saved = {s.argval for s in dis.get_instructions(code) if s.opname == "LOAD_FAST_AND_CLEAR"}

    def assign(value: Any, to: Any = None) -> Any:
        return numba_ir.Assign(value, to or entry.scope.redefine("$ours", entry.loc), entry.loc)

    def may_be_unset(name: str) -> bool:
        reached = [min(blocks)]
        for label in reached:  # which grows by the blocks that a way without `name` leads to
            if name not in uses.defmap[label]:
                reached += set(blocks[label].terminator.get_targets()).difference(reached)
        return any(name in uses.usemap[label] for label in reached)

    for name in filter(may_be_unset, sorted({*code.co_varnames} - saved)):
        is_set = entry.scope.redefine("$is_set", entry.loc)
        check = assign(numba_ir.Global("", _require_set, entry.loc))
        text = assign(numba_ir.Const(f"{name} is read before it is set", entry.loc))
        for block in blocks.values():
            statements, block.body = block.body, []
            for statement in statements:
                sets = isinstance(statement, numba_ir.Assign) and statement.target.name == name
                if sum(each.name == name for each in statement.list_vars()) > sets:
                    call = numba_ir.Expr.call(check.target, [is_set, text.target], (), entry.loc)
                    block.append(assign(call))
                block.append(statement)
                block.body += [assign(numba_ir.Const(True, entry.loc), is_set)] * sets
        entry.body[:0] = [check, text, assign(numba_ir.Const(False, entry.loc), is_set)]


@numba.extending.register_jitable  # type: ignore[untyped-decorator]
def _require_set(is_set: bool, text: str) -> None:
    if not is_set:
        raise UnboundLocalError(text)
