"""Galerkin projection of the mesh's equations on FDTD snapshots, and their proper orthogonal decomposition (POD).

The basis Q is the port modes' own fields, followed by snapshots of Meep's field. Each matrix A of the equations becomes
Qᴴ A Q. A few dozen snapshots span the field shapes that matter in the band, so the reduced model gives the whole
ring-down without the run having to wait for it. The port modes are removed from the snapshots wherever transmission
lines carry them.

When a run has ended, its basis is compressed by POD, with the method of snapshots. The columns of X are the reduced
model's solutions at some training frequencies, and W is the inner product of stored energy. The eigenvectors of

    Xᴴ W X v = σ² v

give the POD basis X v, of which those with a negligible σ are dropped.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from solver.arrays import TINY, Complexes, Floats
from solver.fields import envelope
from solver.fields.equations import electric_terms, magnetic_terms
from solver.fields.model import ReducedModel
from solver.fields.port_modes import PortModes
from solver.fields.products import BATCH, Products
from solver.fields.reversal import find_reflection
from solver.fields.terminations import Terminations
from solver.floquet import Mode, Orders
from solver.materials.yee import Yee

_POD_TOLERANCE = 1e-6
"""Sets the least σ² that is kept. S changes by about this much, far less than any tolerance on it."""

_UNSTABLE_GROWTH = 1e12
"""No pulse makes a snapshot this many times as large as the first, while an unstable time step soon does."""

_NO_FIELD = 1e-100
"""A snapshot with a smaller norm is never taken for an instability, so that a field of zero passes."""


class GalerkinProjection:
    """The reduced ``model`` at one Bloch wavenumber ``k_t``, which grows as snapshots are added.

    ``centre`` is the wavenumber at the centre of the band. There is room for ``capacity`` snapshots. If the run has a
    ``reflection``, the basis is held in the real form of ``solver.fields.reversal``.
    """

    def __init__(
        self, yee: Yee, orders: Orders, k_t: float, modes: Sequence[Mode], centre: float, capacity: int
    ) -> None:
        self.yee = yee
        self.centre = centre
        self._along, self._k_t = orders.along, k_t
        self.port_modes = PortModes(yee, orders.indices)
        self.reflection = find_reflection(yee, orders.along) if k_t else None
        if self.reflection:
            plain, slope = envelope.curl_parts(yee, orders.along)
            self.curl = plain - k_t * slope @ self.reflection.matrix
        else:
            self.curl = envelope.curl(yee, orders.along, k_t)
        self.snapshot_count = 0
        self._storage = np.empty((capacity, yee.free.size), self.curl.dtype)
        self._first_norm = 0.0
        self._port_fields = self.port_modes.basis_fields(modes, is_oblique=bool(k_t))
        self._to_voltages = self.port_modes.voltage_matrix(modes)
        if self.reflection:
            image = self._to_voltages @ self.reflection.matrix
            self._to_voltages = (self._to_voltages + image) / 2 + 1j * (self._to_voltages - image) / 2

        electric, magnetic = electric_terms(yee), magnetic_terms(yee, centre)
        self._products = Products(electric, magnetic, self.curl, self._port_fields)
        self._magnetic_energy_term = len(electric)
        self.model = ReducedModel(
            factors=tuple(term.factor for term in electric + magnetic),
            matrices=self._products.among_ports(),
            voltages=(self._port_fields @ self._to_voltages.T).toarray(),
            port_fields=self._port_fields.shape[0],
        )

    def extend(self, snapshots: Iterator[np.ndarray], count: int) -> None:
        """Add ``count`` snapshots to the basis. Raises FloatingPointError if the stepping is unstable.

        With a reflection, each of Meep's ``snapshots`` gives two.
        """
        wanted = self.snapshot_count + count
        while (before := self.snapshot_count) < wanted:
            while self.snapshot_count < min(wanted, before + BATCH):
                self._store(next(snapshots))
            self._project(self._snapshots[before:])

    def field(self, amplitudes: np.ndarray) -> np.ndarray:
        """The field on the mesh, [component, x, y, z], from the amplitude of each basis field."""
        of_ports, of_snapshots = np.split(amplitudes, [self.model.port_fields])
        # Two real products spare a complex copy of all the snapshots.
        from_snapshots = of_snapshots.real @ self._snapshots + 1j * (of_snapshots.imag @ self._snapshots)
        field = self._port_fields.T @ of_ports + from_snapshots
        return (self.reflection.to_envelope(field) if self.reflection else field).reshape(self.yee.free.shape)

    def envelope_curl(self) -> sparse.csr_matrix:
        """The curl that acts on a ``field``. With a reflection, ``curl`` acts on the real form instead."""
        return envelope.curl(self.yee, self._along, self._k_t) if self.reflection else self.curl

    def overlaps(self, current: Floats) -> np.ndarray:
        """The overlap of each basis field with a ``current`` [component, x, y, z]."""
        on_edges = self.reflection.to_envelope(current.ravel()) if self.reflection else current.ravel()
        edges = np.flatnonzero(on_edges)
        values = on_edges[edges]
        return np.append(self._port_fields[:, edges] @ values, self._snapshots[:, edges] @ values)

    def pod_basis(self, training: Terminations, further_solutions: Complexes | None = None) -> np.ndarray:
        """[snapshot, POD mode]: the POD of the solutions for a wave into each port, at the ``training`` waves.

        Any ``further_solutions`` [solution, field] are included, each scaled to unit energy. The POD modes are not
        normalised: each is as large as its part in the solutions.
        """
        first = self.model.port_fields
        energy = self._energy_of_snapshots()
        by_wave = self.model.amplitudes(training)[:, first:] / np.sqrt(2 * training.k)[:, None, None]
        solutions = np.hstack(list(by_wave))
        if further_solutions is not None:
            columns = further_solutions.T[first:]
            norms = np.sqrt(np.abs((columns.conj() * (energy @ columns)).sum(axis=0)))
            solutions = np.hstack([solutions, columns / norms.clip(TINY)])
        if np.isrealobj(self._storage):
            solutions = np.hstack([solutions.real, solutions.imag])
        values, vectors = _eigenpairs_of_gram(solutions, energy)
        # The eigenvalues are sums over the training waves, so the threshold grows with their number. The root lets it
        # grow more slowly than they do, which keeps a field that only a few waves need.
        kept = values > _POD_TOLERANCE * np.sqrt(len(training.k))
        return solutions @ vectors[:, kept]

    def model_on(self, basis: np.ndarray) -> ReducedModel:
        """The model on the port fields and the POD ``basis``."""
        change = block_diag(np.eye(self.model.port_fields), basis)
        matrices = change.conj().T @ self.model.matrices @ change
        return replace(self.model, matrices=matrices, voltages=change.T @ self.model.voltages)

    def real_fields(self, basis: np.ndarray) -> Floats:
        """Real fields [field, edge] that span the POD ``basis``.

        The conjugate of an envelope is an envelope for -k_t, so its real and imaginary parts serve both signs.
        """
        if not self.reflection:
            fields = basis.T @ self._snapshots
            return fields if np.isrealobj(fields) else np.vstack([fields.real, fields.imag])
        both = np.empty((2, basis.shape[1], self.yee.free.size))
        np.matmul(basis.T, self._snapshots, out=both[1])
        for even, odd in zip(*both, strict=True):
            even[:], odd[:] = self.reflection.parts(odd)
        return both.reshape(-1, self.yee.free.size)

    @property
    def _snapshots(self) -> np.ndarray:
        """[snapshot, edge]."""
        return self._storage[: self.snapshot_count]

    def _store(self, snapshot: np.ndarray) -> None:
        """Keep a snapshot, scaled to unit norm and without the port modes in the gaps."""
        norm = math.sqrt(np.vdot(snapshot, snapshot).real)
        self._first_norm = self._first_norm or norm
        if not norm < _UNSTABLE_GROWTH * self._first_norm + _NO_FIELD:
            raise FloatingPointError("the time stepping became unstable")
        for field in self.reflection.real_pair(snapshot.ravel()) if self.reflection else [snapshot.ravel()]:
            stored = self._storage[self.snapshot_count]
            np.multiply(field, 1 / (norm or 1), out=stored)
            self.port_modes.remove_from_gaps(stored.reshape(snapshot.shape))
            self.snapshot_count += 1

    def _project(self, new: np.ndarray) -> None:
        """Border each of the model's matrices with the rows and columns of the ``new`` snapshots."""
        old_size = len(self.model)
        size = old_size + len(new)
        matrices = np.zeros((len(self.model.factors), size, size), new.dtype)
        matrices[:, :old_size, :old_size] = self.model.matrices
        matrices[:, old_size:] = self._products.rows(self._snapshots, len(new))
        matrices[:, :old_size, old_size:] = matrices[:, old_size:, :old_size].conj().swapaxes(1, 2)
        voltages = np.vstack([self.model.voltages, [self._to_voltages @ snapshot for snapshot in new]])
        self.model = replace(self.model, matrices=matrices, voltages=voltages)

    def _energy_of_snapshots(self) -> np.ndarray:
        """The inner product W among the snapshots. It is a Schur complement, which omits what the port fields span."""
        first = self.model.port_fields
        energy = self.model.matrices[self._magnetic_energy_term] + self.centre**2 * self.model.matrices[0]
        of_ports, mutual = energy[:first, :first], energy[:first, first:]
        return energy[first:, first:] - mutual.conj().T @ np.linalg.solve(of_ports, mutual)


def _eigenpairs_of_gram(columns: np.ndarray, inner_product: np.ndarray) -> tuple[Floats, np.ndarray]:
    """The eigenvalues of Xᴴ W X that may differ from zero, in rising order, and their eigenvectors.

    If X has more ``columns`` than rows, they are found in the space that its rows span, which is far quicker.
    """
    if columns.shape[1] <= len(columns):
        return np.linalg.eigh(columns.conj().T @ inner_product @ columns)
    span, triangle = np.linalg.qr(columns.conj().T)
    values, vectors = np.linalg.eigh(triangle @ inner_product @ triangle.conj().T)
    return values, span @ vectors
