"""Shortest paths: distances, counts, lexicographic pairs and their variants."""
