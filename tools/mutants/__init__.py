"""Plant small bugs in the statistical code, one at a time, and count how many the tests catch.

    python -m tools.mutants --seed 1 --count 60 --jobs 2

`planting` lists the bugs, `probe` runs inside pytest, `reach` says which tests and kernels a line bears on, and
`trials` runs them in scratch copies of the tree. It needs coverage.py.

Neither mutmut nor cosmic-ray runs it. mutmut switches between mutants at run time, in one source, so the kernel cache
would serve the same code for all. cosmic-ray edits the source, so every kernel would be compiled for every mutant.
Their operators would bend the figure too: many only crash (an argument becomes None, `+` becomes `>>`), and `<` for
`<=` changes nothing among floats.
"""
