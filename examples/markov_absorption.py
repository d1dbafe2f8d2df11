"""Who wins a game of tennis, and how long it lasts, as an absorbing Markov chain.

The probabilities of absorption x satisfy x = steps @ x + wins, and the expected numbers of points t satisfy
t = steps @ t + 1. One factorisation answers both, in exact fractions.

Output:

A server who wins 3/5 of the points wins 29889/40625 of the games
A game lasts 6.48 points on average, and is at deuce 0.53 times
"""

from fractions import Fraction

from semiring import Matrix, Rational

POINT = Fraction(3, 5)
DEUCE = (3, 3)
scores = [(server, receiver) for server in range(4) for receiver in range(4)] + [(4, 3), (3, 4)]
number = {score: row for row, score in enumerate(scores)}

rows, columns, chances = [], [], []
wins = [Fraction(0)] * len(scores)
for (server, receiver), row in number.items():
    for score, chance in [((server + 1, receiver), POINT), ((server, receiver + 1), 1 - POINT)]:
        following = DEUCE if score == (4, 4) else score
        if following in number:
            rows.append(row)
            columns.append(number[following])
            chances.append(chance)
        elif score[0] > score[1]:
            wins[row] = chance

steps = Matrix.from_entries(rows, columns, chances, (len(scores), len(scores)), Rational())
walks, start = steps.factor(), number[0, 0]
won = walks.solve(Matrix(wins, Rational()))[start]
points = walks.solve(Matrix([1] * len(scores), Rational()))[start]
deuces = walks[start, number[DEUCE]]
print(f"A server who wins {POINT} of the points wins {won} of the games")
print(f"A game lasts {float(points):.2f} points on average, and is at deuce {float(deuces):.2f} times")
