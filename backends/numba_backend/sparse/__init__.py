"""Compiled products in which a factor is sparse."""
