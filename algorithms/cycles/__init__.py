"""Cycles that leave a path problem without an answer: finding them and reporting them."""
