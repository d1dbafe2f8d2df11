"""Orders of elimination, their fill, and the contraction hierarchy that is built on them."""
