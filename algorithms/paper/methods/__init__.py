"""The paper's all-pairs methods, one in each module."""
