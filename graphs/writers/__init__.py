"""The formats that `write_graph` writes."""
