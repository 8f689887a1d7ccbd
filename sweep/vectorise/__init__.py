"""From a plain function of one scenario to a kernel. docs/vectoriser.md gives the rules.

code, memory                     numbers in registers, regions, the mask, and room for arrays
numbers, maths                   arithmetic, and the functions of floats
arrays, indexing, sequences      arrays, lists and what loops run over
operators, library,
array_functions, draws           what operators, the builtins, math and NumPy mean
outside                          globals, and calls that are made on the spot
liveness, joins, flow            where paths part and meet
expressions, statements          the walk over the syntax tree
program, native, vector          the loop over scenarios, its machine code, and running it
scalar                           numba's loop, for what the walk declines
"""
