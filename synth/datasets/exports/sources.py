"""The sequences of one or more datasets and sequence folders, in the order of their export."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from synth.datasets.exports.clips import Source
from synth.datasets.exports.naming import Naming
from synth.datasets.index import Member, find_members
from synth.datasets.stored import StoredSequence
from tracking.errors import ShoalError, warn
from tracking.progress import progress
from tracking.provenance import Provenance, digest, read_provenance


def open_sources(folders: list[Path]) -> Iterator[Source]:
    """Each sequence once. They are opened one at a time, so memory does not grow with them."""
    groups = [members for folder in folders if (members := find_members(folder))]
    firsts = [_provenance(StoredSequence(members[0].folder)) for members in groups]
    naming, total = Naming(firsts), sum(map(len, groups))
    if not total:
        raise ShoalError(f"{folders[0]} lists no sequences. Make the dataset again.")
    alone = total == 1 and groups[0][0].entry is None
    found = (each for group in zip(groups, firsts, strict=True) for each in _members(*group))
    seen: set[str] = set()
    repeated: list[Path] = []
    warned = False
    for stored, origin in progress(found, "Exporting", total) if total > 1 else found:
        if origin.digest in seen and len(groups) > 1:
            repeated.append(stored.layout.folder)
            continue
        seen.add(origin.digest)
        yield Source(stored, origin, naming, alone=alone)
        if not warned and stored.description.images == "none":
            warn(f"{stored.layout.folder} has no images, so only labels are exported.")
            warned = True
    if repeated:
        warn(
            f"Sequences with the scene and seed of an earlier one are left out: {len(repeated):,}, "
            f"from {repeated[0]} on. For other pictures, make each dataset with its own --seed."
        )


def _members(
    members: list[Member], first: Provenance
) -> Iterator[tuple[StoredSequence, Provenance]]:
    """Each sequence with what `read_provenance` gives, but counting the images only once."""
    images: Counter[str] = Counter()
    for member in members:
        stored, origin = StoredSequence(member.folder), first
        if member.entry is not None:
            split = member.entry.split
            place = {"dataset": first.dataset, "split": split, "images_before": images[split]}
            origin = _lone(stored).model_copy(update=place)
            images[split] += origin.frames * len(origin.cameras)
        yield stored, origin


def _provenance(stored: StoredSequence) -> Provenance:
    with suppress(ShoalError):  # a sequence can be exported though its neighbours are gone
        return read_provenance(stored.layout.folder)
    return _lone(stored)


def _lone(stored: StoredSequence) -> Provenance:
    about = stored.description
    return Provenance(
        sequence=stored.layout.folder.resolve().name,
        digest=digest(about.scene),
        camera=about.cameras[0],
        cameras=about.cameras,
        frames=about.frames,
    )
