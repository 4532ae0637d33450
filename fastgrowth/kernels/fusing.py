"""Fusing a multiply with the add that follows it, which is the only floating-point liberty that kernels take.

LLVM would do it if asked, but each version chooses other pairs. Chosen here, they give the same bits whichever version
built the code.
"""

from collections import Counter

from llvmlite import ir

_WITH_EFFECT = (ir.StoreInstr, ir.Terminator)


def fuse(function: ir.Function) -> None:
    """Rewrite each sum or difference that is the one use of a product in the same block."""
    uses = _uses(function)
    for block in function.blocks:
        builder, written = ir.IRBuilder(block), list(block.instructions)
        block.instructions.clear()
        builder.position_at_end(block)
        for instruction in written:
            product = _lone_product(instruction, uses)
            if product is None:
                block.instructions.append(instruction)
            else:
                builder.position_at_end(block)
                _write_fused(builder, instruction, product)


def _uses(function: ir.Function) -> Counter[int]:
    """How often each value is used by something that matters. A jet leaves many slopes that nothing reads."""
    uses: Counter[int] = Counter()
    waiting = [each for block in function.blocks for each in block.instructions if isinstance(each, _WITH_EFFECT)]
    while waiting:
        for operand in waiting.pop().operands:
            uses[id(operand)] += 1
            if uses[id(operand)] == 1 and isinstance(operand, ir.Instruction):
                waiting.append(operand)
    return uses


def _lone_product(instruction: ir.Instruction, uses: Counter[int]) -> int | None:
    """Which of its operands to fuse with, if any."""
    if instruction.opname not in ("fadd", "fsub") or not uses[id(instruction)]:
        return None
    for k, operand in enumerate(instruction.operands):
        if getattr(operand, "opname", "") == "fmul" and uses[id(operand)] == 1 and operand.parent is instruction.parent:
            return k
    return None


def _write_fused(builder: ir.IRBuilder, instruction: ir.Instruction, product: int) -> None:
    (a, b), addend = instruction.operands[product].operands, instruction.operands[1 - product]
    if instruction.opname == "fsub" and product == 0:
        addend = builder.fneg(addend)
    elif instruction.opname == "fsub":
        a = builder.fneg(a)
    kind, module = instruction.type, builder.module
    name = f"llvm.fma.v{kind.count}f64"
    fma = module.globals.get(name) or ir.Function(module, ir.FunctionType(kind, [kind] * 3), name)
    fused = builder.call(fma, [a, b, addend])
    fused.get_reference = instruction.get_reference  # it takes over the sum's name, by which others use it
