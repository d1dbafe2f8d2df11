"""Edge lists, and all the guessing about their separators, headers and columns."""
