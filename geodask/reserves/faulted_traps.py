"""A fill among faults: each block has its own closure, as far as that realization's seals and leak points allow."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from geodask.geometry.closures import best_closure, closure_of, label_closures, open_edge
from geodask.geometry.faults import Faces, values_in
from geodask.model.field import Workspace
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.reserves.blocks import Faulting
from geodask.reserves.sightings import Sightings
from geodask.reserves.terms import Constant, Drawn
from geodask.reserves.traps import Filled

_MOST_CLOSURES = 255


def leak_depths(ends: Array, faces: Faces) -> Array:
    """Give each face's least depth of reservoir against reservoir. `ends` are tops and bases in turn."""
    own, other = np.swapaxes([faces.extrapolate(each)[0] for each in ends], 0, 1)
    tops, bases = np.maximum(own[::2, None], other[::2]), np.minimum(own[1::2, None], other[1::2])
    return np.asarray(np.where(tops < bases - 1e-3, tops, np.inf).min(axis=(0, 1)))


@dataclass(frozen=True, eq=False, kw_only=True)
class FilledByBlock(Filled):
    faulting: Faulting
    named: Array  # (n, 2): the points of the blocks that compartments name and fill
    fills: Sequence[Constant | Drawn]  # theirs
    own: int | None = None  # of those; None for a fill of all the blocks
    columns_in: Callable[[int], Array] | None = None  # (LANES, y, x) in a batch: a compartment whose sides move

    @property
    def map_of_levels(self) -> str:
        return self.map.replace("closure", "contact_level")

    def survey(self, spaces: Iterable[Workspace]) -> list[Array]:
        """The `LEVELS` are those of the main closure. It adds each column's closure, and the contacts of those."""
        ends, batch = self._ends(spaces)
        positions, seals, blocks = (
            self.faulting.positions_in(batch).T,
            self.faulting.seals_in(batch).T,
            self.faulting.labels(batch),
        )
        found = []
        for n, within in enumerate(self.columns_in(batch) if self.columns_in else [self.within] * LANES):
            ends[n, 0, ~within], own = np.inf, replace(self, candidates=self.candidates & within)
            found.append(own._of_lane(ends[n].astype(float), positions[n], seals[n] > 0, blocks[n], (batch, n)))
        levels, areas, numbers = zip(*found, strict=True)
        contacts = [np.pad(each[:, -1], (0, _MOST_CLOSURES - len(each))) for each in levels]
        mains = [each[0] for each in levels]
        return [
            self.down * np.array(mains),
            np.packbits(areas, axis=2),
            np.array(numbers),
            self.down * np.array(contacts),
        ]

    def _open_edge(self, faces: Faces, seals: Array) -> Array:
        """Oil leaves the map but where a sealing fault runs along its edge, as drawn or as mapped."""
        network, is_mapped = self.faulting.network, self.roof.is_mapped
        is_inner = np.pad(ndimage.binary_fill_holes(is_mapped), 1)
        is_shut = np.zeros((*is_inner.shape, 2), dtype=bool)
        for own in (faces, network.faces(network.as_mapped)):
            own = own.where(seals[own.faults])
            is_shut |= own._replace(columns=own.columns + 1).on_lattice(is_inner.shape)
        ways = np.zeros_like(is_inner)
        for number, axis in enumerate((1, 0)):
            is_way = (is_inner != np.roll(is_inner, -1, axis)) & ~is_shut[..., number]
            ways |= is_way | np.roll(is_way, 1, axis)
        return ways[1:-1, 1:-1] & open_edge(is_mapped)

    def _of_lane(
        self, ends: Array, positions: Array, seals: Array, blocks: Array, place: tuple[int, int]
    ) -> tuple[Array, Array, Array]:
        """Give each filled closure's `LEVELS`, the hydrocarbons, and the closure that each column follows."""
        network, top, seen = self.faulting.network, ends[0], self.sightings
        edge = self._open_edge(every_face := network.faces(positions), seals)
        faces = every_face.within(np.isfinite(top))
        sills = faces.on_lattice(top.shape, np.where(seals[faces.faults], np.inf, leak_depths(ends, faces)), -np.inf)
        labels, spills = label_closures(top, edge, sills)
        # A well stays on its side of a fault that has moved past its column.
        seen = seen._replace(
            columns=network.columns_by(network.centres(seen.columns), positions, self.faulting.central)
        )
        named = values_in(blocks, network.columns_by(self.named, positions), -1)
        at_faults, sides = every_face.extrapolate(top)[0], values_in(labels, every_face.columns, 0)

        found = []
        for label, block in self._chosen(top, labels, spills, blocks, sides, seen, named)[:_MOST_CLOSURES]:
            closure = closure_of(top, spills, labels == label if label else (blocks == block) & self.candidates)
            if label:
                closure = closure._replace(
                    crest_depth=min(closure.crest_depth, at_faults[sides == label].min(initial=np.inf))
                )
            covered = np.unique(blocks[closure.area])
            crests = ndimage.minimum_position(np.where(closure.area, top, np.inf), blocks, covered)
            # Blocks that share a closure share its contact, which that at its crest sets.
            fills = [
                self.fills[n]
                for own in (blocks[closure.crest], *covered)
                for n in np.flatnonzero(named == own).tolist()
            ]
            own = seen.where(np.isin(values_in(blocks, seen.columns, -1), covered))
            found.append(
                (*self._filled(closure, top, sills, own, [*fills, self.fill][0], place, np.array(crests)), covered)
            )

        numbers, is_filled = np.zeros(top.shape, dtype=np.uint8), np.zeros(top.shape, dtype=bool)
        for number, (_, _, covered) in reversed(list(enumerate(found))):
            numbers[np.isin(blocks, covered)] = number
        for number in np.argsort([levels[-1] for levels, _, _ in found], kind="stable"):
            numbers[found[number][1]], is_filled = number, is_filled | found[number][1]
        return np.array([levels for levels, _, _ in found]), is_filled, numbers

    def _chosen(
        self, top: Array, labels: Array, spills: Array, blocks: Array, sides: Array, seen: Sightings, named: Array
    ) -> list[tuple[int, int]]:
        """Give the closures to fill, each with a block that it is in. The main one is first; 0 stands for none.

        They are the best of each block that has a discovery or a name, or of every block if there is neither; and those
        that these touch across a fault.
        """
        wells = seen.columns[np.isfinite(seen.shows), ::-1]
        if self.own is not None:
            wanted = [named[self.own]]
        else:
            wanted = list(np.unique(blocks[*wells.T] if len(wells) else blocks[self.candidates]))
        wanted = [block for block in wanted if (self.candidates & (blocks == block)).any()] or [
            blocks[self.candidates][0]
        ]
        bests = [
            best_closure(top, labels, spills, self.candidates & (blocks == n), wells[blocks[*wells.T] == n])
            for n in wanted
        ]
        chosen = {label: block for label, block in zip(bests, wanted, strict=True) if label}
        chosen |= {
            label: block
            for label, block in zip(labels[*wells.T], blocks[*wells.T], strict=True)
            if label and block in wanted
        }
        sizes, unseen = np.bincount(labels[self.candidates], minlength=labels.max() + 1), list(chosen)
        while unseen:
            for other in np.unique(sides[::-1][sides == unseen.pop()]):
                if (
                    other
                    and other not in chosen
                    and sizes[other]
                    and (self.own is None or (labels[blocks == wanted[0]] == other).any())
                ):
                    chosen[other] = -1
                    unseen.append(other)
        counts = np.bincount(labels[*wells.T], minlength=len(sizes))
        unclosed = [(0, block) for label, block in zip(bests, wanted, strict=True) if not label]
        ordered = sorted(chosen.items(), key=lambda each: (-counts[each[0]], -sizes[each[0]]))
        return ordered + unclosed if len(wells) or not ordered else ordered

    def level_at(self, space: Workspace, x: Array, y: Array, lanes: int | slice = slice(None)) -> Array:
        numbers, contacts = space.surveys[self.name][2:]
        return np.take_along_axis(contacts[lanes], numbers[lanes, y, x].astype(int), axis=-1)
