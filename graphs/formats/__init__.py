"""One reader per file format, and the decoding, splitting and number parsing that they share."""
