"""The options of `read_graph`, checked and gathered for the readers."""

from dataclasses import dataclass

from semiring.errors import InputError
from semiring.hints import argument

WHITESPACE = " "
"""As a delimiter: any run of spaces and tabs."""

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": WHITESPACE, "whitespace": WHITESPACE}


@dataclass(frozen=True)
class ReadOptions:
    """The arguments of `read_graph`, which describes them. A reader finds from the file any that is None."""

    format: str | None = None
    directed: bool | None = None
    source: str | int | None = None
    target: str | int | None = None
    weight: str | int | None = None
    weighted: bool = True
    label: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    comments: str | None = None
    encoding: str | None = None
    multigraph: bool = False
    relation: str | int | None = None
    network: str | int | None = None
    sheet: str | int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "weighted", self.weighted is None or bool(self.weighted))
        if self.delimiter is not None:
            delimiter = _DELIMITER_NAMES.get(self.delimiter, self.delimiter)
            if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n':
                raise InputError(
                    f"delimiter must be one ASCII character, 'tab' or 'space', not {delimiter!r}"
                )
            object.__setattr__(self, "delimiter", delimiter)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if self.comments is not None and not self.comments.isascii():
            raise InputError(f"comments must be the ASCII characters that start one, not {self.comments!r}")
        for name in ("relation", "network", "sheet"):
            if not isinstance(getattr(self, name), str | int | None):
                raise InputError(f"{name} must be a name or a number, not {getattr(self, name)!r:.60}")
        if self.weight is not None and not self.weighted:
            raise InputError(argument("weight", self.weight) + " contradicts " + argument("weighted", False))
