"""From LLVM's instructions to an object file. Nothing imports this unless there is something to compile."""

import llvmlite.binding as llvm
from llvmlite import ir

from . import cpu
from .fusing import fuse


def kernel_object(function: ir.Function, symbol: str) -> bytes:
    if cpu.HAS_FMA:
        fuse(function)
    return object_of(llvm.parse_assembly(str(function.module)), function.name, symbol, vectorise=False)


def object_of(module: llvm.ModuleRef, entry: str, symbol: str, vectorise: bool) -> bytes:
    """The function `entry`, named `symbol`, and only what it uses. A kernel is made of vectors already."""
    machine = cpu.target_machine()
    module.triple, module.data_layout = cpu.TRIPLE, str(machine.target_data)
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != entry:
            value.linkage = "internal"
    module.get_function(entry).name = symbol
    module.verify()
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization = tuning.loop_unrolling = vectorise
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return machine.emit_object(module)
