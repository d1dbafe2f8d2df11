"""Decoding, tokenizing and number parsing, shared by the file formats."""
