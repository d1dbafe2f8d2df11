"""The regular expression of an automaton is its sum over walks, as in Kleene's theorem.

The automaton reads a binary number, and its state is the remainder modulo 3.

Output:

(?:0|1(?:01*0)*1)*
[0, 3, 6, 9, 12, 15, 18]
"""

import re

from semiring import Graph, Regex, all_pairs

digits = {(state, (2 * state + digit) % 3): str(digit) for state in range(3) for digit in (0, 1)}
# States are eliminated in the order of the nodes. Leaving the start until last gives a short pattern.
automaton = Graph.from_edges(digits, directed=True, nodes=[2, 1, 0])
pattern = str(all_pairs(automaton, Regex(), values=digits)[0, 0])
print(pattern)
print([number for number in range(20) if re.fullmatch(pattern, f"{number:b}")])
