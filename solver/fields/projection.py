"""From a short record of Meep's fields to the response at every frequency.

Snapshots of the fields span the few shapes that matter at low frequency. Projecting the mesh's equations on them
gives a small system that is solved exactly at each frequency, which sums the ring-down without waiting for it. The
projection is variational: it is passive and reciprocal, and its error is the square of the snapshots' error. That
is why weak losses and the radiation condition can enter here alone, with their true dependence on frequency.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from solver.arrays import Complexes, Floats
from solver.fields.ports import plane_wave
from solver.materials.conductors import impedance_length
from solver.materials.yee import Yee

_NEW = 1e-7
"""The least share of a snapshot that must be new for it to be kept."""


class Projection:
    """The projected equations, grown a block of snapshots at a time. Ports are ordered by side, then by component."""

    def __init__(
        self,
        yee: Yee,
        tilt: tuple[float, float],
        phases: tuple[complex, complex],
        components: Sequence[int],
        wavenumber: float,
    ) -> None:
        self.yee, self.tilt, self.phases, self.components, self.wavenumber = yee, tilt, phases, components, wavenumber
        self.modes = [[plane_wave(yee, port, a, tilt) for a in range(3)] for port in yee.ports]
        # The basis holds sqrt(permittivity) e on the free edges, so that orthonormal means unit stored energy.
        self.free = np.flatnonzero(yee.free)
        permittivity = yee.permittivity.ravel()[self.free]
        self.scale = np.sqrt(permittivity.real)
        to_edges = sparse.csr_matrix(
            (1 / self.scale, (self.free, np.arange(len(self.free)))), (yee.free.size, len(self.free))
        )
        self.curl = yee.curl(phases) @ to_edges
        loaded, lossless = yee.loaded_reluctance(wavenumber).ravel(), yee.reluctance.ravel()
        self.reluctance, self.bent = sparse.diags(lossless), None
        if shear := yee.shear_terms(phases):
            self.reluctance, self.bent = self.reluctance + shear[1], to_edges.T @ shear[0] @ to_edges
        self.tangent = -permittivity.imag / permittivity.real
        self.film = yee.conductance.ravel()[self.free] / permittivity.real
        on_walls = sum((weight.ravel() for _, weight in yee.surfaces), np.zeros_like(lossless))
        self.skin = np.flatnonzero(on_walls * lossless)
        self.skin_curl = self.curl[self.skin]
        self.skin_weights = [(loaded - lossless)[self.skin]]
        self.skin_weights += [-(loaded**2 * weight.ravel())[self.skin] for _, weight in yee.surfaces]
        self.first_norm = 0.0
        self.blocks: list[np.ndarray] = []
        self.terms = np.zeros((4, 0, 0))
        self.skin_flux = np.zeros((0, len(self.skin)))
        self.voltages = np.zeros((0, len(yee.ports) * len(components)))

    def __len__(self) -> int:
        return len(self.voltages)

    def extend(self, fields: Sequence[np.ndarray]) -> None:
        """Raises FloatingPointError if the fields have grown as no passive cell's can."""
        block = np.array([self._inside(field)[self.free] * self.scale for field in fields])
        norms = np.linalg.norm(block, axis=1)
        self.first_norm = self.first_norm or norms.max()
        if not norms.max() < 1e4 * self.first_norm:
            raise FloatingPointError("the time stepping became unstable")
        block = block[norms > 0] / norms[norms > 0, None]
        for floor in (_NEW**2, 0.25):
            for old in self.blocks:
                block -= (block.conj() @ old.T).conj() @ old
            values, vectors = np.linalg.eigh(block.conj() @ block.T)
            kept = values > max(floor, 1e-14 * values.max(initial=0))
            block = (vectors[:, kept] / np.sqrt(values[kept])).T @ block
        if not len(block):
            return
        self.blocks.append(block)
        n = len(self)
        terms = np.zeros((4, n + len(block), n + len(block)), block.dtype)
        terms[:, :n, :n] = self.terms
        for term, image in zip(terms, self._images(block), strict=True):
            if image is not None:
                term[n:] = np.hstack([image.conj() @ old.T for old in self.blocks])
                term[:n, n:] = term[n:, :n].conj().T
        self.terms = terms
        self.skin_flux = np.vstack([self.skin_flux, [self.skin_curl @ vector for vector in block]])
        self.voltages = np.vstack([self.voltages, [self._voltages(self._edges(vector)) for vector in block]])

    def scattering(self, wavenumbers: Floats) -> Complexes:
        """S matrices between the port planes, in the fixed impedance of free space at normal incidence."""
        batches = np.array_split(wavenumbers, 1 + len(wavenumbers) * len(self) ** 2 // 2**20)
        voltages = np.vstack([self.voltages.T @ self._amplitudes(k) for k in batches])
        return voltages - np.eye(self.voltages.shape[1], dtype=complex)

    def field(self, wavenumber: float, wave: Floats) -> Complexes:
        """E on all edges, [component, x, y, z], when the amplitudes ``wave`` go into the ports."""
        amplitudes = self._amplitudes(np.array([wavenumber]))[0] @ wave
        shares = np.split(amplitudes, np.cumsum([len(block) for block in self.blocks])[:-1])
        return self._edges(np.asarray(sum(share @ block for share, block in zip(shares, self.blocks, strict=True))))

    def _images(self, block: np.ndarray) -> Iterator[np.ndarray | None]:
        """The block under each operator: curl-curl, the bent lines' permittivity, loss tangent and films."""
        yield np.array([(self.curl.T @ (self.reluctance @ (self.curl @ vector)).conj()).conj() for vector in block])
        yield None if self.bent is None else np.array([self.bent @ vector for vector in block])
        for weight in (self.tangent, self.film):
            yield block * weight if weight.any() else None

    def _amplitudes(self, wavenumbers: Floats) -> Complexes:
        """The amplitudes a [frequency, basis vector, port] of the field for a unit wave into each port.

        This is Galerkin's method on the equations in ``Yee``. With Q the basis, k the wavenumber and V the voltage of
        each basis vector at each port,

            [K + W(k) - k² (1 + B - j T) + j k G + V* (j k - Y(k)) Vᵀ] a = 2 j k V*,        S = Vᵀ a - 1

        K = Qᴴ Cᴴ reluctance C Q is the magnetic energy, and 1 + B the electric, B coming from bent lines. T holds the
        loss tangents and G the films. W is what the metal's surface impedance adds: exact at the centre of the band,
        and to first order in its change elsewhere. j k loads each port with the impedance of free space, and Y takes
        away the shorted cell beyond it.
        """
        k = wavenumbers[:, None, None]
        stiffness, bent, tangent, film = self.terms
        skins = [(self.skin_flux.conj() * weight) @ self.skin_flux.T for weight in self.skin_weights]
        system = stiffness + skins[0] - k**2 * (np.eye(len(self)) + bent - 1j * tangent) + 1j * k * film
        for (metal, _), skin in zip(self.yee.surfaces, skins[1:], strict=True):
            system += (impedance_length(metal, k) - impedance_length(metal, np.array(self.wavenumber))) * skin

        # Cutting off the plane wave left it shorted one cell beyond each port. Swap that stub for a matched load.
        across = np.array([-self.tilt[1], self.tilt[0]])[list(self.components)]
        unit = np.eye(len(across))
        for port, voltages in zip(self.yee.ports, np.hsplit(self.voltages, len(self.yee.ports)), strict=True):
            stub = unit / port.step + port.reach * (np.outer(across, across) - k**2 * unit)
            system += voltages.conj() @ (1j * k * unit - stub) @ voltages.T
        return np.linalg.solve(system, 2j * k * self.voltages.conj())

    def _inside(self, field: np.ndarray) -> np.ndarray:
        """Remove the plane wave beyond the ports, leaving the higher orders that die away there."""
        field = field.reshape(self.yee.free.shape)
        for port, modes in zip(self.yee.ports, self.modes, strict=True):
            for a, mode in enumerate(modes):
                # Behind the board, the port's own plane holds Ex and Ey, but the Ez of that index lies beyond it.
                first_behind = port.index if a == 2 else port.index + 1
                beyond = field[a, :, :, : port.index] if port.outward < 0 else field[a, :, :, first_behind:]
                beyond -= mode.field[..., None] * np.tensordot(mode.probe.conj(), beyond, 2)
        return field.ravel()

    def _edges(self, vector: np.ndarray) -> np.ndarray:
        field = np.zeros(self.yee.free.size, vector.dtype)
        field[self.free] = vector / self.scale
        return field.reshape(self.yee.free.shape)

    def _voltages(self, field: np.ndarray) -> list[complex]:
        return [
            np.vdot(modes[a].probe, field[a, :, :, port.index])
            for port, modes in zip(self.yee.ports, self.modes, strict=True)
            for a in self.components
        ]
