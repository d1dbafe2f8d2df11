"""Sums of products that can be run backwards, for marginals, derivatives, a best term and samples."""
