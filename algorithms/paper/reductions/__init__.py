"""The paper's reductions from the min-plus product to path problems (Section 3 and Appendix A)."""
