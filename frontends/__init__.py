"""The command line, the NetworkX backend and plots. Importing this package loads none of them."""
