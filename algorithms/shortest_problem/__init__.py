"""The shortest-path problem as every method takes it, and the sweep that other methods build on."""
