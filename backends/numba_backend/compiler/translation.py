"""Compiling a kernel: by Numba to LLVM's language, and by LLVM, with an entry point, to object code."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from semiring.backends.numba_backend.compiler import entry_point
from semiring.backends.numba_backend.compiler.deferred import (
    binding,
    extending,
    numba,
    with_real_callees,
    without_wrappers,
)
from semiring.backends.numba_backend.compiler.linker import ObjectCode, initialise_llvm
from semiring.backends.numba_backend.compiler.processor import target
from semiring.backends.numba_backend.compiler.settings import number_setting
from semiring.backends.numba_backend.compiler.signatures import (
    Kind,
    UnsupportedKernelError,
    register_programs,
)

_EXCEPTION_RECORD = "{ ptr, i32, ptr, ptr, i32 }"


def as_intrinsic(definition: Callable[..., Any], prefer_literal: bool) -> Any:
    return extending.intrinsic(prefer_literal=prefer_literal)(definition)


def as_dispatcher(function: Callable[..., Any], cached_as: str | None = None) -> Any:
    """Hand Numba a kernel that it is to call itself, and to cache if it is given a name for that."""
    register_programs()
    decorate = numba.njit(nogil=True, error_model="numpy", cache=cached_as is not None)
    return decorate(with_real_callees(function, cached_as))


def numba_types(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    register_programs()
    return tuple(map(numba.typeof, arguments))


def object_code(function: Callable[..., Any], signature: Kind, argument_types: tuple[Any, ...]) -> ObjectCode:
    """Compile a kernel with its entry point. The `signature` and the `argument_types` describe one call."""
    text, result = _llvm_text(function, argument_types)
    if "@numba.dynamic.globals" in text:
        raise UnsupportedKernelError("the code holds addresses in this process")
    if "picklebuf" in text and _EXCEPTION_RECORD not in text:
        raise UnsupportedKernelError("Numba records exceptions in an unknown form")
    module = binding.parse_assembly(text)
    exported = [x for x in module.functions if x.linkage.name == "external" and not x.is_declaration]
    if len(exported) != 1:
        raise UnsupportedKernelError("Numba's module does not export just the kernel")
    entry = entry_point.EntryPoint(exported[0].name, signature, result)
    if [str(parameter.type) for parameter in exported[0].arguments] != entry.parameters:
        raise UnsupportedKernelError("Numba passes the arguments in an unknown form")
    entry.module.triple, entry.module.data_layout = module.triple, module.data_layout
    module.link_in(binding.parse_assembly(str(entry.module)))
    module.verify()
    _keep_only_what_is_called(module)
    declared = (x.name for x in (*module.functions, *module.global_variables) if x.is_declaration)
    imports = tuple(name for name in declared if not name.startswith("llvm."))
    return ObjectCode(_target_machine().emit_object(module), imports)


@functools.cache
def start_runtime() -> None:
    """Have Numba set up its allocator, and show its helper functions to LLVM, as its first use does."""
    numba.njit(lambda: np.empty(1))()


def _llvm_text(function: Callable[..., Any], argument_types: tuple[Any, ...]) -> tuple[str, Any]:
    """Return the optimised module of a kernel, and the Numba type of its result.

    Few kernels allocate, and the others compile and run sooner if they count no references.
    """

    def translate(**options: bool) -> tuple[str, Any]:
        dispatcher = without_wrappers(function, **options)
        dispatcher.compile(argument_types)
        (signature,) = dispatcher.nopython_signatures
        return dispatcher.inspect_llvm(signature.args), signature.return_type

    try:
        text, result = translate(_nrt=False)
    except (numba.NumbaError, RuntimeError):  # if allocating was not the cause, the error comes again
        return translate()
    return translate() if "@NRT_" in text else (text, result)


def _keep_only_what_is_called(module: Any) -> None:
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != entry_point.NAME and not value.name.startswith("llvm."):
            value.linkage = "internal"
    passes = binding.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, binding.create_pass_builder(_target_machine(), binding.PipelineTuningOptions()))


def _target_machine() -> Any:
    initialise_llvm()
    triple, name, features = target()
    return binding.Target.from_triple(triple).create_target_machine(
        cpu=name, features=features, opt=number_setting("OPT", 3), reloc="pic", codemodel="small"
    )
