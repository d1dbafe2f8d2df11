"""What all backends share of a sparse product: its size, and the list of its terms.

A *term* is one product a[i, k] · b[k, j] of two stored entries.
"""
