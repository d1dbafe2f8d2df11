"""Turning a user's graph, weights, vertices and options into what the algorithms work on."""
