"""From a plain function of one scenario to a kernel. docs/vectoriser.md gives the rules.

The function's syntax tree is walked as Python would run it. What is known then, such as a global
or a fixed count, is worked out on the spot. The rest is written down as LLVM IR on lanes.

    source, liveness            the function's tree, and which names it will read again
    code                        numbers in registers, loops, branches and the mask
    numbers, arrays, indexing   what operators mean
    joins                       where paths meet
    expressions, statements     the walk
    library, draws              the builtins, math and NumPy
    program, native             the loop over scenarios, and its machine code
    scalar                      numba's loop, for what the walk declines
"""
