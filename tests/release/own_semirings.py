"""A user's semirings. Stored pickles refer to this module and these names, so none may be renamed."""

from semiring import MinPlus, Property, Semiring


def larger(a, b):
    return max(a, b)


def times(a, b):
    return a * b


def doubled(a):
    return 2 * a


def star(a):
    return 1.0


def keep_shorter(a, b):
    if a[0] == b[0]:
        return a[0], a[1] + b[1]
    return a if a[0] < b[0] else b


def extend(a, b):
    return a[0] + b[0], a[1] * b[1]


class Widest(Semiring):
    zero, one = 0, 1000
    properties = Property.SELECTIVE

    def add(self, a, b):
        return max(a, b)

    def mul(self, a, b):
        return min(a, b)


class Saturating(Semiring):
    """Longest walks up to 9. Cycles improve walks, and yet every sum converges."""

    zero, one = -1, 0
    properties = Property.SELECTIVE

    def add(self, a, b):
        return max(a, b)

    def mul(self, a, b):
        return -1 if -1 in (a, b) else min(a + b, 9)


class Shortest(MinPlus):
    def add(self, a, b):
        return b if b < a else a
