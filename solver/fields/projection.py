"""Projecting the mesh's equations on snapshots of Meep's fields.

Snapshots span the few shapes that matter at low frequency, so the projection sums the ring-down without waiting for it.
The plane wave is taken out of them, and comes back exactly: as the gaps' loads, and as a few fields of its own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from solver.arrays import Complexes, Floats
from solver.fields import envelope
from solver.fields.equations import Term, electric_terms, magnetic_terms
from solver.fields.loads import Loads
from solver.fields.model import Factor, ReducedModel
from solver.fields.plane_wave import PlaneWaves
from solver.floquet import Mode, Orders
from solver.materials.yee import Yee

_NEGLIGIBLE = 1e-6
"""About how much S may change when a run's snapshots are reduced to the fields that matter."""

_BATCH = 12
"""Snapshots projected together. More is quicker, and takes more memory."""


class Projection:
    """At one tilt, grown a few snapshots at a time. The plane wave's own fields come first."""

    def __init__(
        self, yee: Yee, orders: Orders, tilt: float, modes: Sequence[Mode], wavenumber: float, most: int
    ) -> None:
        self.yee, self.wavenumber, self.wave = yee, wavenumber, PlaneWaves(yee, orders.indices)
        self.curl = envelope.curl(yee, orders.along, tilt)
        self.pieces, self.probes = self.wave.pieces(modes, bool(tilt)), self.wave.probes(modes)
        electric = electric_terms(yee)
        self.terms = electric + [term.behind(self.curl) for term in magnetic_terms(yee, wavenumber)]
        self.stiffness = len(electric)
        self.fields, self.count, self.first_norm = np.empty((most, yee.free.size), self.curl.dtype), 0, 0.0
        matrices = [term.among(self.pieces) for term in self.terms]
        voltages = (self.pieces @ self.probes.T).toarray()
        self.model = ReducedModel(
            tuple(term.factor for term in self.terms), np.array(matrices), voltages, len(voltages)
        )

    def extend(self, snapshots: Iterator[np.ndarray], count: int) -> None:
        """By the next ``count``. Raises FloatingPointError if the fields have grown as no passive cell's can."""
        for start in range(0, count, _BATCH):
            before = self.count
            for snapshot in islice(snapshots, min(_BATCH, count - start)):
                self._keep(snapshot)
            self._project(self.fields[before : self.count], self.fields[: self.count])

    def _keep(self, snapshot: np.ndarray) -> None:
        norm = float(np.linalg.norm(snapshot))
        self.first_norm = self.first_norm or norm
        if not norm < 1e12 * self.first_norm + 1e-100:
            raise FloatingPointError("the time stepping became unstable")
        self.wave.remove(np.divide(snapshot, norm or 1, out=self.fields[self.count].reshape(snapshot.shape)))
        self.count += 1

    def _project(self, new: np.ndarray, fields: np.ndarray) -> None:
        n = len(self.model)
        matrices = np.zeros((len(self.terms), n + len(new), n + len(new)), new.dtype)
        matrices[:, :n, :n] = self.model.matrices
        for matrix, term in zip(matrices, self.terms, strict=True):
            matrix[n:] = term.products(new, self.pieces, fields)
            matrix[:n, n:] = matrix[n:, :n].conj().T
        voltages = np.vstack([self.model.voltages, [self.probes @ row for row in new]])
        self.model = replace(self.model, matrices=matrices, voltages=voltages)

    def field(self, amplitudes: np.ndarray) -> np.ndarray:
        """[component, x, y, z], from the amplitude of each of the model's fields."""
        own, others = np.split(amplitudes, [self.pieces.shape[0]])
        snapshots = others.real @ self.fields[: self.count] + 1j * (others.imag @ self.fields[: self.count])
        return (self.pieces.T @ own + snapshots).reshape(self.yee.free.shape)

    def overlaps(self, current: Floats) -> np.ndarray:
        """Of each of the model's fields with a ``current`` [component, x, y, z]."""
        edges = np.flatnonzero(current)
        values = current.ravel()[edges]
        return np.append(self.pieces[:, edges] @ values, self.fields[: self.count, edges] @ values)

    def pod_basis(self, loads: Loads, others: Complexes | None = None) -> np.ndarray:
        """[snapshot, combination]: the proper orthogonal decomposition of the solutions for ``loads``.

        It also holds any ``others``, which are amplitudes [solution, field] of any size. Each combination is as large
        as its part in those solutions.
        """
        count = self.pieces.shape[0]
        solutions = self.model.amplitudes(loads)[:, count:] / np.sqrt(2 * loads.k)[:, None, None]
        solutions = np.hstack(list(solutions))
        energy = self.model.matrices[self.stiffness] + self.wavenumber**2 * self.model.matrices[0]
        own, shared = energy[:count, :count], energy[:count, count:]
        energy = energy[count:, count:] - shared.conj().T @ np.linalg.solve(own, shared)
        if others is not None:
            columns = others.T[count:]
            norms = np.sqrt(np.abs((columns.conj() * (energy @ columns)).sum(axis=0)))
            solutions = np.hstack([solutions, columns / norms.clip(1e-300)])
        if np.isrealobj(self.fields):
            solutions = np.hstack([solutions.real, solutions.imag])
        values, vectors = np.linalg.eigh(solutions.conj().T @ energy @ solutions)
        kept = values > _NEGLIGIBLE * np.sqrt(len(loads.k))
        return solutions @ vectors[:, kept]

    def model_on(self, basis: np.ndarray) -> ReducedModel:
        """On the plane wave's own fields, and these combinations of the snapshots."""
        turn = block_diag(np.eye(self.pieces.shape[0]), basis)
        matrices = turn.conj().T @ self.model.matrices @ turn
        return replace(self.model, matrices=matrices, voltages=turn.T @ self.model.voltages)

    def real_fields(self, basis: np.ndarray) -> Floats:
        """[field, edge], from these combinations of the snapshots.

        The conjugate of an envelope is one for the opposite tilt, so its real and imaginary parts serve both.
        """
        fields = basis.T @ self.fields[: self.count]
        return fields if np.isrealobj(fields) else np.vstack([fields.real, fields.imag])


def pooled(yee: Yee, orders: Orders, modes: Sequence[Mode], wavenumber: float, fields: Floats) -> ReducedModel:
    """The model for every tilt, on the plane wave's own fields and then the real ``fields`` [edge, field].

    With the curl C₀ - j t C₁, a magnetic term Cᴴ R C is C₀ᵀ R C₀ + j t (C₁ᵀ R C₀ - C₀ᵀ R C₁) + t² C₁ᵀ R C₁.
    """
    wave = PlaneWaves(yee, orders.indices)
    basis = wave.pieces(modes, is_tilted=True).T.tocsr(), fields
    terms: list[tuple[Factor, np.ndarray]] = [(t.factor, _gram(t, basis, basis)) for t in electric_terms(yee)]
    plain, sloping = ((curl @ basis[0], curl @ basis[1]) for curl in envelope.curl_parts(yee, orders.along))
    for term in magnetic_terms(yee, wavenumber):
        mixed = _gram(term, sloping, plain)
        parts = _gram(term, plain, plain), 1j * (mixed - mixed.T), _gram(term, sloping, sloping)
        terms += [(replace(term.factor, tilt_power=n), part) for n, part in enumerate(parts)]
    probes = wave.probes(modes)
    voltages = np.hstack([(probes @ basis[0]).toarray(), probes @ basis[1]]).T
    factors, matrices = zip(*terms, strict=True)
    return ReducedModel(factors, np.array(matrices), voltages, basis[0].shape[1])


def _gram(term: Term, left: tuple[sparse.csr_matrix, Floats], right: tuple[sparse.csr_matrix, Floats]) -> Floats:
    """leftᵀ term right, where each side is some sparse columns and then some dense ones."""
    few, many = (part[term.support] for part in left)
    few_images, many_images = (term.weights @ part[term.support] for part in right)
    return np.block(
        [[(few.T @ few_images).toarray(), few.T @ many_images], [(few_images.T @ many).T, many.T @ many_images]]
    )
