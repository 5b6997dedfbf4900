"""The products Qᴴ A Q of a run's basis with the matrices of its equations, a few new rows at a time.

The basis Q is the port fields, which are sparse, and then the snapshots. Both are held as [field, edge].
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from solver.fields.equations import Term

BATCH = 12
"""At most so many snapshots are projected together. More would be quicker, and take more memory."""

_SPARSE_RATIO = 6
"""A term that touches fewer than one in so many values is applied to those alone. For more, gathering them would cost
more than it saves."""

_BLOCK_EDGES = 4096
"""Terms that act everywhere are multiplied for so many edges at a time, so that their images stay in cache."""


class _LocalMatrix:
    """The matrix of a term that touches few edges, or few faces if it has a ``curl``."""

    def __init__(self, term: Term, curl: sparse.csr_matrix | None, port_fields: sparse.csr_matrix) -> None:
        touched = np.flatnonzero(term.diagonal)
        self._weights = term.diagonal[touched]
        self._edges, self._curl = touched, None
        if curl is not None:
            rows = curl[touched]
            self._edges, columns = np.unique(rows.indices, return_inverse=True)
            self._curl = sparse.csr_matrix((rows.data, columns, rows.indptr), (len(touched), len(self._edges)))
        self._port_fields = port_fields[:, self._edges].toarray()

    def among_ports(self) -> np.ndarray:
        return self._conjugate_images(self._port_fields) @ self._port_fields.T

    def rows(self, snapshots: np.ndarray, count: int) -> np.ndarray:
        """[new field, field], where the last ``count`` of the ``snapshots`` are new."""
        gathered = snapshots.take(self._edges, axis=1)
        images = self._conjugate_images(gathered[-count:])
        return np.hstack([images @ self._port_fields.T, images @ gathered.T])

    def _conjugate_images(self, fields: np.ndarray) -> np.ndarray:
        """(A field)* for each of the ``fields`` [field, edge]."""
        if self._curl is None:
            return self._weights * fields.conj()
        return (self._curl.T @ (self._weights[:, None] * (self._curl @ fields.T)).conj()).T


class _GlobalMatrix:
    """The matrix of a term that acts on most edges, or on most faces if it has a ``curl``."""

    def __init__(self, term: Term, curl: sparse.csr_matrix | None, kind: np.dtype) -> None:
        self._term = term
        self._curl = curl
        self._is_diagonal = curl is None and term.shear is None
        # This is kept between batches, since fresh memory takes longer to get than to fill.
        self._images = np.empty((0 if self._is_diagonal else BATCH, len(term.diagonal)), kind)

    def port_images(self, port_fields: sparse.csr_matrix) -> sparse.csr_matrix:
        """A field for each of the ``port_fields``, [field, edge]."""
        values = port_fields if self._curl is None else (self._curl @ port_fields.T).T.tocsr()
        weighted = values.copy()
        weighted.data = values.data * self._term.diagonal[values.indices]
        if self._term.shear is not None:
            weighted += values @ self._term.shear
        return weighted if self._curl is None else (weighted.conj() @ self._curl).conj()

    def prepare(self, new: np.ndarray) -> None:
        """Find the images of the ``new`` fields, unless they can be found block by block."""
        if self._is_diagonal:
            return
        transposed_curl = None if self._curl is None else self._curl.T
        for field, image in zip(new, self._images, strict=False):
            values = field if self._curl is None else self._curl @ field
            np.multiply(self._term.diagonal, values, out=image)
            if self._term.shear is not None:
                image += self._term.shear @ values
            if np.iscomplexobj(image):
                np.conjugate(image, out=image)
            if transposed_curl is not None:
                image[:] = transposed_curl @ image

    def fill(self, images: np.ndarray, new: np.ndarray, block: slice) -> None:
        """Write (A field)* into ``images``, for each of the prepared ``new`` fields on a ``block`` of edges."""
        if self._is_diagonal:
            np.multiply(self._term.diagonal[block], new[:, block].conj(), out=images)
        else:
            images[:] = self._images[: len(new), block]


class Products:
    """Those for the ``electric`` terms, and then for the ``magnetic`` ones with this ``curl``."""

    def __init__(
        self,
        electric: Sequence[Term],
        magnetic: Sequence[Term],
        curl: sparse.csr_matrix,
        port_fields: sparse.csr_matrix,
    ) -> None:
        self._kind = curl.dtype
        self._port_fields = port_fields
        self._term_count = len(electric) + len(magnetic)
        self._local: dict[int, _LocalMatrix] = {}
        self._global: dict[int, _GlobalMatrix] = {}
        for n, term in enumerate([*electric, *magnetic]):
            own_curl = None if n < len(electric) else curl
            if term.shear is None and np.count_nonzero(term.diagonal) * _SPARSE_RATIO < len(term.diagonal):
                self._local[n] = _LocalMatrix(term, own_curl, port_fields)
            else:
                self._global[n] = _GlobalMatrix(term, own_curl, self._kind)
        self._port_images = sparse.vstack([matrix.port_images(port_fields) for matrix in self._global.values()], "csr")

    def among_ports(self) -> np.ndarray:
        """[term, port field, port field]."""
        ports = self._port_fields.shape[0]
        matrices = np.empty((self._term_count, ports, ports), self._kind)
        of_global = (self._port_images @ self._port_fields.T).toarray().conj()
        matrices[list(self._global)] = of_global.reshape(-1, ports, ports)
        for n, matrix in self._local.items():
            matrices[n] = matrix.among_ports()
        return matrices

    def rows(self, snapshots: np.ndarray, count: int) -> np.ndarray:
        """[term, new field, field], where the last ``count`` of the ``snapshots`` are new. That is at most a BATCH."""
        ports = self._port_fields.shape[0]
        rows = np.empty((self._term_count, count, ports + len(snapshots)), self._kind)
        on_ports = np.array([self._port_images @ field.conj() for field in snapshots[-count:]])
        rows[list(self._global), :, :ports] = on_ports.reshape(count, -1, ports).swapaxes(0, 1)
        rows[list(self._global), :, ports:] = self._global_rows(snapshots, snapshots[-count:])
        for n, matrix in self._local.items():
            rows[n] = matrix.rows(snapshots, count)
        return rows

    def _global_rows(self, snapshots: np.ndarray, new: np.ndarray) -> np.ndarray:
        """[term, new field, snapshot]. Reading the snapshots takes long, so these terms share one product."""
        for matrix in self._global.values():
            matrix.prepare(new)
        products = np.zeros((len(self._global) * len(new), len(snapshots)), self._kind)
        for start in range(0, snapshots.shape[1], _BLOCK_EDGES):
            block = slice(start, start + _BLOCK_EDGES)
            on_block = snapshots[:, block]
            images = np.empty((len(self._global), len(new), on_block.shape[1]), self._kind)
            for own, matrix in zip(images, self._global.values(), strict=True):
                matrix.fill(own, new, block)
            products += images.reshape(len(products), -1) @ on_block.T
        return products.reshape(len(self._global), len(new), -1)
