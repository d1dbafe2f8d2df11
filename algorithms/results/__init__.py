"""What the algorithms return. Released pickles look for these classes here."""

from semiring.algorithms.results.scores import Scores, by_cutoff, labelled_scores
from semiring.algorithms.results.scores import _UndirectedEdgeScores as _UndirectedEdgeScores
from semiring.algorithms.results.tables import PathCounts, ShortestPaths, Solution, Table

__all__ = ["PathCounts", "Scores", "ShortestPaths", "Solution", "Table", "by_cutoff", "labelled_scores"]
