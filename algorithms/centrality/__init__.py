"""Centrality: scores of vertices and edges that are sums over shortest paths."""
