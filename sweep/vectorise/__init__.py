"""From a plain function of one scenario to a kernel. docs/vectoriser.md gives the rules.

- cpu, values, code, memory: numbers in registers, regions, the mask, and room for arrays
- numbers, maths: arithmetic, and the functions of floats
- arrays, indexing, sequences: arrays, lists, and what loops run over
- operators, functions, array_functions, spelt_out, draws, library: what Python and NumPy offer
- outside: globals, and calls that are made on the spot
- liveness, joins, flow: where paths part and meet
- expressions, comprehensions, statements: the walk over the syntax tree
- program, native, vector: the loop over scenarios, its machine code, and running it
- scalar: numba's loop, for what the walk declines
"""
