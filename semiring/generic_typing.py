"""What lets `Semiring` take the type of its elements, as in ``Semiring[float]``, or go without it.

Type checkers see `typing.Generic` and a type variable whose default is `Any`, so that a plain `Semiring`
passes their strict mode. They bring their own copy of `typing_extensions`, which need not be installed.

At run time the base is subscripted as the classes of `collections.abc` are. With `typing.Generic` as the
base, ``class Mine(Generic[T], Semiring)`` would have no consistent order of bases.
"""

from types import GenericAlias
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from typing import Generic as Generic

    from typing_extensions import TypeVar

    Element = TypeVar("Element", default=Any)
else:
    from typing import TypeVar

    Element = TypeVar("Element")

    class Generic:
        __slots__ = ()
        __class_getitem__ = classmethod(GenericAlias)
