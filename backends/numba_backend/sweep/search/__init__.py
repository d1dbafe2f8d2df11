"""Compiled searches, which find distances and tight arcs for a batch of sources."""
