"""The linear systems of a reduced model for a set of waves, and their direct solution.

On a basis that is orthonormal in electric energy, each wave has the system

    [Σ θ_q A_q + V* Y Vᵀ] x = V* F

and sends the amplitudes C Vᵀ x to the ports. ``model`` says what these stand for.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from solver.arrays import Complexes

_BATCH_ENTRIES = 2**15
"""The systems of many waves are solved together, in batches of about this many entries: 512 KiB, to stay in cache."""

_LEAST_BATCH = 8
"""A batch reads every matrix of the model, so even the largest systems are built so many at a time."""


@dataclass(frozen=True)
class Systems:
    """The Hermitian ``matrices`` A [term, field, field] and the ``voltages`` V [field, node] serve every wave.

    V may have rows for only the first few fields, if the others have no voltage. The other arrays are by wave: the
    ``factors`` θ [wave, term], the ``loads`` Y [wave, node, node], the ``drives`` F [wave, node, port] and the
    ``pickups`` C [wave, port, node].
    """

    matrices: Complexes
    voltages: np.ndarray
    factors: Complexes
    loads: Complexes
    drives: Complexes
    pickups: Complexes

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return self.matrices.shape[1]

    def of_waves(self, which: np.ndarray) -> "Systems":
        by_wave = self.factors, self.loads, self.drives, self.pickups
        return Systems(self.matrices, self.voltages, *(values[which] for values in by_wave))

    def adjoint(self) -> "Systems":
        """The conjugate transposes. Their solutions say how much each field matters to what reaches the ports."""
        loads, drives, pickups = (own.conj().swapaxes(1, 2) for own in (self.loads, self.pickups, self.drives))
        return Systems(self.matrices, self.voltages, self.factors.conj(), loads, drives, pickups)

    def on_basis(self, basis: Complexes) -> "Systems":
        """The Galerkin projection on an orthonormal ``basis`` [field, combination]."""
        voltages = basis[: len(self.voltages)].T @ self.voltages
        return replace(self, matrices=basis.conj().T @ self.matrices @ basis, voltages=voltages)

    def solutions(self) -> Complexes:
        """x, [wave, field, port]."""
        return np.concatenate(list(self._solutions_by_batch()))

    def solutions_for(self, source: np.ndarray) -> Complexes:
        """x [wave, field] for one ``source`` [field], in the place of the ports."""
        return np.vstack([np.linalg.solve(systems, source[None, :, None])[..., 0] for _, systems in self._batches()])

    def radiated(self) -> Complexes:
        """C Vᵀ x, [wave, port, port]. Unlike ``solutions``, it never holds the fields of all the waves."""
        at_nodes = [self.node_voltages(solutions) for solutions in self._solutions_by_batch()]
        return self.pickups @ np.concatenate(at_nodes)

    def node_voltages(self, solutions: Complexes) -> Complexes:
        """Vᵀ x, [wave, node, port]."""
        return _times(self.voltages.T, solutions[:, : len(self.voltages)])

    def _solutions_by_batch(self) -> Iterator[Complexes]:
        for batch, systems in self._batches():
            sources = np.zeros((len(systems), self.size, self.drives.shape[2]), complex)
            sources[:, : len(self.voltages)] = _times(self.voltages.conj(), self.drives[batch])
            yield np.linalg.solve(systems, sources)

    def _batches(self) -> Iterator[tuple[slice, Complexes]]:
        """Each batch of waves, with its system matrices."""
        size, (loaded, nodes) = self.size, self.voltages.shape
        flattened = self.matrices.reshape(len(self.matrices), -1)
        batch_size = max(_LEAST_BATCH, _BATCH_ENTRIES // size**2)
        for start in range(0, len(self.factors), batch_size):
            batch = slice(start, start + batch_size)
            systems = (self.factors[batch] @ flattened).reshape(-1, size, size)
            of_lines = _times(self.voltages.conj(), self.loads[batch]).reshape(-1, nodes) @ self.voltages.T
            systems[:, :loaded, :loaded] += of_lines.reshape(-1, loaded, loaded)
            yield batch, systems


def _times(matrix: np.ndarray, by_wave: Complexes) -> Complexes:
    """``matrix`` @ ``by_wave``, as one large product in the place of a small one for each wave."""
    waves, rows, columns = by_wave.shape
    return (by_wave.swapaxes(1, 2).reshape(-1, rows) @ matrix.T).reshape(waves, columns, -1).swapaxes(1, 2)
