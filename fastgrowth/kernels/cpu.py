"""Which instructions compiled code may use. It is built for a level of CPU, so one build serves many machines."""

import os

import llvmlite.binding as llvm

from ..errors import one_of

TRIPLE = llvm.get_process_triple()

# What each level adds to the one before, as the x86-64 psABI defines them. Other architectures have one level.
_X86_LEVELS = {
    "x86-64": (),
    "x86-64-v2": ("cx16", "popcnt", "sahf", "sse3", "ssse3", "sse4.1", "sse4.2"),
    "x86-64-v3": ("avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"),
    "x86-64-v4": ("avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl"),
}
_LEVELS: dict[str, tuple[str, ...]] = _X86_LEVELS if TRIPLE.startswith("x86_64") else {"generic": ()}


def _levels_of_this_cpu() -> list[str]:
    features = llvm.get_host_cpu_features() if len(_LEVELS) > 1 else {}
    levels = []
    for level, needs in _LEVELS.items():
        if not all(features.get(name) for name in needs):
            break
        levels.append(level)
    return levels


RUNNABLE = _levels_of_this_cpu()


def _chosen_level() -> str:
    if asked := os.environ.get("FASTGROWTH_CPU"):
        return one_of("FASTGROWTH_CPU", asked, _LEVELS)
    return RUNNABLE[0] if os.environ.get("NUMBA_CPU_NAME") == "generic" else RUNNABLE[-1]


LEVEL = _chosen_level()
# Two vector registers' worth of floats: one register alone would leave the arithmetic units waiting.
WIDTH = {"x86-64-v4": 16, "x86-64-v3": 8}.get(LEVEL, 4)
HAS_FMA = LEVEL not in ("x86-64", "x86-64-v2")


def target_machine() -> llvm.TargetMachine:
    """With the settings that Numba gives its own JIT."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(TRIPLE)
    reloc = "static" if target.name.startswith("x86") else "pic" if target.name.startswith("ppc") else "default"
    return target.create_target_machine(cpu=LEVEL, opt=3, reloc=reloc, codemodel="jitdefault", jit=True)
