"""What `make demo` shows: one graph under several semirings, an exact count and a ranking.

Output:

1. One graph, one function, several semirings: all_pairs(roads, semiring)["s", "t"]
   The one-way roads are s->a 1, a->t 4, s->b 2, b->t 3, a->b 7.

   Boolean()     True        Is there a path?
   MinPlus()     5           How long is the shortest?
   MaxMin()      2           How wide is the widest?
   Counting()    3           How many paths are there?
   MinCount()    (5, 2)      How long is the shortest, and how many tie?
   KShortest(3)  (5, 5, 11)  How long are the three shortest?
   your own      21          Which product is the greatest?

2. An exact count beyond 64 bits: count_shortest_paths(grid(40, 40))

   27,217,014,869,199,032,015,600 shortest paths join opposite corners.
   27,217,014,869,199,031,369,728 is the nearest float, since the count has 75 bits.

3. A ranking: betweenness(towns, exact=True, top=3)

   Cedar  4
   Elm    3
   Birch  3/2

   Birch is on a route of 1.1 + 2.2 km that ties with one of 3.3 km. Floats miss that tie.
"""

import operator

from semiring import (
    Boolean,
    Counting,
    Graph,
    KShortest,
    MaxMin,
    MinCount,
    MinPlus,
    Semiring,
    all_pairs,
    betweenness,
    count_shortest_paths,
)
from semiring.graphs import grid

edges = [("s", "a", 1), ("a", "t", 4), ("s", "b", 2), ("b", "t", 3), ("a", "b", 7)]
roads = Graph.from_edges(edges, directed=True)
questions = {
    Boolean(): "Is there a path?",
    MinPlus(): "How long is the shortest?",
    MaxMin(): "How wide is the widest?",
    Counting(): "How many paths are there?",
    MinCount(): "How long is the shortest, and how many tie?",
    KShortest(3): "How long are the three shortest?",
    Semiring.define("your own", add=max, mul=operator.mul, zero=0, one=1): "Which product is the greatest?",
}
print('1. One graph, one function, several semirings: all_pairs(roads, semiring)["s", "t"]')
print(f"   The one-way roads are {', '.join(f'{u}->{v} {weight}' for u, v, weight in edges)}.\n")
for semiring, question in questions.items():
    print(f"   {semiring!r:<14}{all_pairs(roads, semiring)['s', 't']!s:<12}{question}")

count = count_shortest_paths(grid(40, 40), sources=[(0, 0)]).count((0, 0), (39, 39))
print("\n2. An exact count beyond 64 bits: count_shortest_paths(grid(40, 40))\n")
print(f"   {count:,} shortest paths join opposite corners.")
print(f"   {float(count):,.0f} is the nearest float, since the count has {count.bit_length()} bits.")

towns = Graph.from_edges(
    [
        ("Ash", "Birch", 1.1),
        ("Birch", "Cedar", 2.2),
        ("Ash", "Cedar", 3.3),
        ("Cedar", "Elm", 4),
        ("Elm", "Oak", 2),
    ]
)
print("\n3. A ranking: betweenness(towns, exact=True, top=3)\n")
for town, score in betweenness(towns, exact=True, top=3).items():
    print(f"   {town:<7}{score}")
print("\n   Birch is on a route of 1.1 + 2.2 km that ties with one of 3.3 km. Floats miss that tie.")
