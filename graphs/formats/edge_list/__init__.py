"""Edge lists, and what their leading comments declare."""
