"""Einstein summation over any semiring: a sequence of pairwise contractions, each a batch of products."""
