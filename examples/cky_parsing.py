"""Parsing by the CKY algorithm, written once: it counts the parses, adds them up, and finds the likeliest.

A phrase `a` over some words is a rule a → b c, a place k at which to split them, a phrase `b` before it and a
phrase `c` after it. So each cell of the chart is a small tensor network, and its best term is a backpointer.

Output:

5 parses
the likeliest has 40% of their probability, 9.6e-05:
(S children (VP (VP (VP watch boats) (PP from bridges)) (PP with binoculars)))
"""

from functools import cache

from semiring import Counting, MaxTimes, Real, TensorNetwork

SYMBOLS = ["S", "NP", "VP", "PP", "V", "P"]
RULES = {
    ("S", "NP", "VP"): 1.0,
    ("VP", "V", "NP"): 0.6,
    ("VP", "VP", "PP"): 0.4,
    ("NP", "NP", "PP"): 0.2,
    ("PP", "P", "NP"): 1.0,
    ("V", "watch"): 1.0,
    ("P", "from"): 0.5,
    ("P", "with"): 0.5,
} | {("NP", noun): 0.2 for noun in ["children", "boats", "bridges", "binoculars"]}
WORDS = ["children", "watch", "boats", "from", "bridges", "with", "binoculars"]


def parser(semiring, element_of):
    """Return the function that gives the network of all the parses of a span of words as one symbol."""

    def value(*rule):
        return element_of(RULES[rule]) if rule in RULES else semiring.zero

    rules = [[[value(a, b, c) for c in SYMBOLS] for b in SYMBOLS] for a in SYMBOLS]

    def halves(start, stop):
        splits = range(start + 1, stop)
        return [cell(start, k) for k in splits], "kb", [cell(k, stop) for k in splits], "kc"

    @cache
    def cell(start, stop):
        if stop - start == 1:
            return [value(symbol, WORDS[start]) for symbol in SYMBOLS]
        return TensorNetwork(rules, "abc", *halves(start, stop), semiring=semiring).marginal("a").tolist()

    def phrase(a, start, stop):
        return TensorNetwork(rules[a], "bc", *halves(start, stop), semiring=semiring)

    return phrase


def best_tree(phrase, a, start, stop):
    if stop - start == 1:
        return WORDS[start]
    term = phrase(a, start, stop).best()
    split = start + 1 + term["k"]
    left, right = best_tree(phrase, term["b"], start, split), best_tree(phrase, term["c"], split, stop)
    return f"({SYMBOLS[a]} {left} {right})"


sentence = SYMBOLS.index("S"), 0, len(WORDS)
print(parser(Counting(), lambda probability: 1)(*sentence).value, "parses")
total, likeliest = parser(Real(), float)(*sentence).value, parser(MaxTimes(), float)
print(f"the likeliest has {likeliest(*sentence).value / total:.0%} of their probability, {total:.3g}:")
print(best_tree(likeliest, *sentence))
