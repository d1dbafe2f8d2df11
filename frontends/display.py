"""Text from a user's file, made safe to show."""


def printable(text: str) -> str:
    """`text` with control characters spelled out, since they would steer a terminal or spoil an SVG file."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
