"""The backend interface: one method that must be written, and defaults for everything else."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

import numpy as np

from semiring import Semiring
from semiring.backends.arithmetic import Arithmetic
from semiring.backends.arrays import Array, ArrayTree, objects, take
from semiring.backends.chains import Chain, ChainSolver
from semiring.backends.elements import Layout, layout_of
from semiring.backends.matrices.matrix import Matrix
from semiring.backends.sparse_products import terms as sparse_terms
from semiring.backends.sparse_products.terms import Terms, sum_in_tiles
from semiring.backends.storage.forms import PlaneStorage, SparseStorage, Storage, from_planes
from semiring.backends.sweeps.bidirectional import BidirectionalSearch
from semiring.backends.sweeps.interface import EdgeList, SweepTask
from semiring.backends.sweeps.iteration import Iteration, System
from semiring.backends.sweeps.sweeper import Sweeper


class Backend:
    """A way to multiply matrices and, optionally, to search graphs.

    Subclass it, set `name`, write `matmul`, and pass the class to `register_backend`. Masks, witnesses,
    powers, closures and sparse products are then built on `matmul`. Write `load` and `unload` to keep
    matrices in a form of your own, `sweeper` to take over the searches behind distances, counts and
    centrality, and `arithmetic` to take over the products of sparse elimination.

    Attributes
    ----------
    name : str
        The name by which users choose the backend.

    Examples
    --------
    >>> from semiring import Counting
    >>> class Plain(Backend):
    ...     name = "plain"
    ...     def supports(self, semiring):
    ...         return semiring == Counting()
    ...     def matmul(self, semiring, a, b):
    ...         return [[sum(x * y for x, y in zip(row, column)) for column in zip(*b)] for row in a]
    >>> Plain().matmul(Counting(), [[1, 2]], [[3], [4]])
    [[11]]
    """

    name: ClassVar[str]

    def supports(self, semiring: Semiring) -> bool:
        """Say whether this backend can compute over a semiring. By default it takes all of them.

        Parameters
        ----------
        semiring : Semiring
            The semiring in question.

        Returns
        -------
        bool
            Whether the other methods may be called with `semiring`.
        """
        return True

    def load(self, semiring: Semiring, rows: list[list[Any]]) -> Any:
        """Convert a matrix to the backend's own form. By default that is the nested lists themselves.

        Parameters
        ----------
        semiring : Semiring
            The semiring of the entries.
        rows : list of list
            The entries. There is at least one row and one column.

        Returns
        -------
        object
            What `matmul` and `unload` take.
        """
        return rows

    def unload(self, semiring: Semiring, data: Any) -> list[list[Any]]:
        """Convert a matrix from the backend's own form to nested lists.

        Parameters
        ----------
        semiring : Semiring
            The semiring of the entries.
        data : object
            A result of `load` or `matmul`.

        Returns
        -------
        list of list
            The entries, row by row.
        """
        return data  # type: ignore[no-any-return]

    def matmul(self, semiring: Semiring, a: Any, b: Any) -> Any:
        """Multiply two matrices in the backend's own form, and leave both unchanged.

        Parameters
        ----------
        semiring : Semiring
            The semiring whose `add` and `mul` apply.
        a, b : object
            Results of `load` or `matmul`, with shapes that fit.

        Returns
        -------
        object
            The product, in the backend's own form.

        Raises
        ------
        UnsupportedError
            To decline these particular values.
        """
        raise NotImplementedError(f"the backend {self.name!r} has no matmul")

    def sweeper(self, graph: EdgeList, semiring: Semiring | None, values: Matrix | None) -> Sweeper | None:
        """Return the backend's searches over one graph. By default it has none.

        Parameters
        ----------
        graph : EdgeList
            The graph, as `Sweeper` describes it.
        semiring : Semiring or None
            The semiring in which paths are summed, if the job has sums.
        values : Matrix or None
            A vector with the element of each edge, unless each edge has the semiring's one.

        Returns
        -------
        Sweeper or None
            With `None` the job runs on the python backend, and its result says so.

        Raises
        ------
        UnsupportedError
            To refuse the job, so that nothing else runs it.
        """
        return None

    def arithmetic(self, semiring: Semiring) -> Arithmetic | None:
        """Return the backend's products and sums for sparse elimination. By default it has none.

        Parameters
        ----------
        semiring : Semiring
            The semiring of the matrix.

        Returns
        -------
        Arithmetic or None
            With `None`, the sparse part of `Matrix.factor` and `Matrix.solve` runs on the numpy backend, and
            the result says so. A closure is then found by dense products alone.
        """
        return None

    # The primitives below work on storages. They are internal, and may change between releases.

    _is_interpreted: ClassVar[bool] = False
    """Whether each sum and product is a call in Python."""
    _is_vectorised: ClassVar[bool] = False
    """Whether it works by NumPy's operations on whole arrays, so that such operations count as its work."""
    _is_compiled: ClassVar[bool] = False
    """Whether it runs kernels that must first be compiled or loaded."""

    def _unsupported_reason(self, semiring: Semiring) -> Exception | None:
        """Why `supports` is false, if there is more to say."""
        return None

    def _loop_compiler(self) -> Callable[[Callable[..., Any]], Callable[..., Any]] | None:
        """Return the function by which this backend compiles plain loops over arrays, if it has one."""
        return None

    def _hierarchy_kernels(self, task: SweepTask) -> Callable[..., Sweeper] | None:
        """Return what makes its own sweeper for `task` on a contraction hierarchy in words, if it has one.

        That is called with the hierarchy, its expansion, the task, and a function that makes a sweeper for
        the sources that the kernels cannot do.
        """
        return None

    def _iteration(self) -> Callable[[System], Iteration] | None:
        """Return what makes its iteration from any starts. Without one, its `Sweeper.iterate` is used."""
        return None

    def _bidirectional_search(self, graph: EdgeList) -> BidirectionalSearch | None:
        """Return its own search between pairs, if it has one for this graph."""
        return None

    def _chain_solver(self, chain: Chain) -> ChainSolver | None:
        """Return its own loops over the steps of a chain. Without them, each step is one of its products."""
        return None

    def _holds(self, storage: Storage) -> bool:
        """Say whether `storage` is in this backend's own form, which other backends would have to convert."""
        return isinstance(storage, NativeStorage) and storage.backend is self

    def _native(self, semiring: Semiring, storage: Storage) -> Any:
        if isinstance(storage, NativeStorage) and storage.backend is self:
            return storage.data
        layout = layout_of(semiring)
        return self.load(semiring, layout.decode(storage.planes(layout)).tolist())

    def _product(self, semiring: Semiring, a: Storage, b: Storage) -> Storage:
        data = self.matmul(semiring, self._native(semiring, a), self._native(semiring, b))
        return NativeStorage(self, data, (a.shape[0], b.shape[1]))

    def _masked_product(self, semiring: Semiring, a: Storage, b: Storage, mask: Array) -> Storage:
        """Entries outside the mask, which is true somewhere, are undefined."""
        return self._product(semiring, a, b)

    def _witnessed_product(
        self, semiring: Semiring, a: Storage, b: Storage, mask: Array | None
    ) -> tuple[Storage, Array]:
        """The product and, for each entry, the first k whose term equals it, or -1 where it is zero."""
        layout = layout_of(semiring)
        product = (
            self._product(semiring, a, b) if mask is None else self._masked_product(semiring, a, b, mask)
        )
        left, right, result = a.planes(layout), b.planes(layout), product.planes(layout)
        witnesses = np.full(product.shape, -1, dtype=np.int64)
        rows, columns = np.nonzero(~layout.is_zero(result) & (True if mask is None else mask))
        for k in range(a.shape[1]):
            if not len(rows):
                break
            terms = layout.mul(take(left, (rows, k)), take(right, (k, columns)))
            found = layout.equal(terms, take(result, (rows, columns)))
            witnesses[rows[found], columns[found]] = k
            rows, columns = rows[~found], columns[~found]
        return product, witnesses

    def _sparse_product(
        self, semiring: Semiring, a: SparseStorage, b: SparseStorage, mask: SparseStorage | None
    ) -> SparseStorage:
        """The product of factors that both have entries, or only its entries in the pattern of `mask`."""
        layout = layout_of(semiring)
        return sparse_terms.product(layout, a, b, mask, partial(self._sum_terms, layout))

    def _sum_terms(self, layout: Layout, terms: Terms) -> ArrayTree:
        """The values of some entries of a sparse product. By default they come from small dense products."""
        return sum_in_tiles(layout, terms, partial(self._product, layout.semiring))

    def _witnessed_sparse_product(
        self, semiring: Semiring, a: SparseStorage, b: SparseStorage, mask: SparseStorage | None
    ) -> tuple[SparseStorage, Array]:
        """The product and, for each entry that it stores, the first k whose term equals it."""
        product = self._sparse_product(semiring, a, b, mask)
        return product, sparse_terms.witnesses(layout_of(semiring), a, b, product)

    def _sparse_times_dense(
        self, semiring: Semiring, sparse: SparseStorage, dense: ArrayTree, swapped: bool
    ) -> ArrayTree:
        """The dense product. If `swapped`, the two factors of each term are multiplied the other way."""
        layout = layout_of(semiring)
        other = from_planes(layout, dense)
        if not other.nnz:
            return layout.zeros((sparse.shape[0], other.shape[1]))
        if not swapped:
            return self._sparse_product(semiring, sparse, other, None).planes(layout)
        return self._sparse_product(semiring, other.transposed, sparse.transposed, None).transposed.planes(
            layout
        )

    def _elementwise(self, semiring: Semiring, operation: str, a: Storage, b: Storage) -> Storage:
        """`operation` is "add" or "mul"."""
        layout = layout_of(semiring)
        return PlaneStorage(getattr(layout, operation)(a.planes(layout), b.planes(layout)))

    def __repr__(self) -> str:
        return f"<backend {self.name}>"


class StorageBackend(Backend):
    """A backend whose own form of a matrix is a `Storage`, so that nothing is converted on the way in."""

    def load(self, semiring: Semiring, rows: list[list[Any]]) -> Storage:
        elements = objects(x for row in rows for x in row).reshape(len(rows), -1)
        return PlaneStorage(layout_of(semiring).encode(elements))

    def unload(self, semiring: Semiring, data: Storage) -> list[list[Any]]:
        layout = layout_of(semiring)
        return list(layout.decode(data.planes(layout)).tolist())

    def _product(self, semiring: Semiring, a: Storage, b: Storage) -> Storage:
        product: Storage = self.matmul(semiring, a, b)
        return product


class NativeStorage(Storage):
    """A result that stays in its backend's form until someone reads it."""

    def __init__(self, backend: Backend, data: Any, shape: tuple[int, int]) -> None:
        self.backend, self.data, self.shape = backend, data, shape
        self._planes: ArrayTree = None

    def planes(self, layout: Layout) -> ArrayTree:
        if self._planes is None:
            rows = self.backend.unload(layout.semiring, self.data)
            self._planes = layout.encode(objects(x for row in rows for x in row).reshape(self.shape))
        return self._planes
