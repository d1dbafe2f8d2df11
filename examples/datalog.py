"""Semi-naive Datalog with provenance: which variable of a program may point to which object, and why.

A relation is a sparse matrix, a join is a product, and a union is a sum. These are the rules of a points-to
analysis, in which a statement `to = from` copies a pointer and `to = *from` loads one:

    points(v, o) :- address(v, o).
    points(v, o) :- copy(v, w), points(w, o).
    points(v, o) :- load(v, w), points(w, p), points(p, o).

Over `Provenance`, each fact carries the least sets of statements from which it follows. Semi-naive evaluation
joins only the facts that changed in the last round. The second rule is linear, so a closure does all of it.

Output:

p -> x, because of lines 1
q -> p, because of lines 2
r -> p, because of lines 2 3
s -> x, because of lines 1 2 3 4 or 1 6
t -> x, because of lines 1 2 3 4 5 or 1 5 6
"""

from semiring import Matrix, Provenance

PROGRAM = ["p = &x", "q = &p", "r = q", "s = *r", "t = s", "s = p", "s = t"]
NAMES = "pqrstx"
why = Provenance()


def relation(operator):
    """The statements that have this operator, each labelled with its line."""
    facts = [
        (NAMES.index(statement[0]), NAMES.index(statement[-1]), str(line))
        for line, statement in enumerate(PROGRAM, 1)
        if statement[4:-1] == operator
    ]
    return Matrix.from_entries(*zip(*facts, strict=True), (len(NAMES), len(NAMES)), why)


def changes(old, new):
    """The facts of `new` that are not in `old`, or that have gained a reason."""
    return new.select(lambda v, o, reasons: reasons != old[v, o])


copies, load = relation("").closure(sparse=True), relation("*")
points = changed = copies @ relation("&")
while changed:
    derived = copies @ load @ (changed @ points + points @ changed)
    changed = changes(points, points + derived)
    points = points + changed

for variable, target, reasons in zip(*points.entries(), strict=True):
    lines = " or ".join(sorted(" ".join(sorted(reason)) for reason in reasons))
    print(f"{NAMES[variable]} -> {NAMES[target]}, because of lines {lines}")
