"""Turning a user's graph, weights and vertices into what the algorithms work on."""
