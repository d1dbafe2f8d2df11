"""The paper's all-pairs algorithms (Sections 3 and 4, and Appendices B to F), one in each module."""
