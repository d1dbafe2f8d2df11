"""A spelling corrector: the cheapest words in the intersection of a lexicon with the edits of a typed word.

The automaton of edits accepts every string, at the cost of its edit distance from what was typed. The lexicon
is a tree of letters that accepts each word at a cost for its rarity. Their intersection adds the two costs.

Output:

teh: the (1.0), ten (1.4), tea (1.5)
semring: semiring (1.9), string (2.5), spring (2.6)
sring: ring (1.4), string (1.5), spring (1.6)
pacth: path (1.3), patch (1.6), bath (2.5)
"""

from string import ascii_lowercase

from semiring import Automaton, MinPlus

RARITY = {"the": 0, "then": 0.2, "ten": 0.4, "tea": 0.5, "ring": 0.4, "string": 0.5, "spring": 0.6}
RARITY |= {"semiring": 0.9, "seeming": 0.7, "path": 0.3, "patch": 0.6, "bath": 0.5}

# A state of the lexicon is the prefix that has been read.
prefixes = sorted({word[:end] for word in RARITY for end in range(1, len(word) + 1)})
lexicon = Automaton([(p[:-1], p, p[-1], 0) for p in prefixes], start="", final=RARITY, semiring=MinPlus())


def edits(typed: str) -> Automaton:
    """State i has explained the first i typed letters, and the labels are the letters that were meant."""
    arcs = [(i, i, letter, 1) for i in range(len(typed) + 1) for letter in ascii_lowercase]  # one is missing
    for i, seen in enumerate(typed):
        arcs += [(i, i + 1, letter, int(letter != seen)) for letter in ascii_lowercase]  # right or mistyped
        arcs.append((i, i + 1, None, 1))  # one too many
        if i + 1 < len(typed):  # two are swapped
            arcs += [(i, ("swap", i), typed[i + 1], 1), (("swap", i), i + 2, seen, 0)]
    return Automaton(arcs, start=0, final=len(typed), semiring=MinPlus())


for typed in ("teh", "semring", "sring", "pacth"):
    candidates = edits(typed) & lexicon
    costs: dict[str, float] = {}
    for cost, path in candidates.k_best(10):  # several ways to edit can give one word
        costs.setdefault("".join(label or "" for _, _, label, _ in candidates.arcs[path]), cost)
    print(f"{typed}:", ", ".join(f"{word} ({cost})" for word, cost in list(costs.items())[:3]))
