"""Text from a user's file, made safe to show."""


def printable(text: str) -> str:
    """Return `text` with control characters escaped, since they would steer a terminal or spoil an SVG."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
