"""All the guessing about a table: its delimiter, its header, its layout and what each column holds."""
