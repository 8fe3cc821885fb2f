"""EXIF's orientations as HEIF's rotation and mirroring."""

from dataclasses import replace

from hdrcodec.files.heif.boxes import TONE_MAP, Heif, Property

# Quarter turns anticlockwise, and then the axis that is reversed, if any.
_STEPS = {1: (0, None), 2: (0, 1), 3: (2, None), 4: (0, 0), 5: (1, 0), 6: (3, None), 7: (3, 0), 8: (1, None)}
_ORIENTATIONS = {steps: orientation for orientation, steps in _STEPS.items()}
_ORIENTATIONS |= {((turns + 2) % 4, 1 - axis): number for number, (turns, axis) in _STEPS.items() if axis is not None}


def heif_orientation(heif: Heif) -> int:
    turns, axis = (heif.item(heif.primary).property_after(kind) for kind in (b"irot", b"imir"))
    return _ORIENTATIONS[turns[0] & 3 if turns else 0, axis[0] & 1 if axis else None]


def with_orientation(heif: Heif, orientation: int) -> Heif:
    """On the base, its alpha and its gain map, which readers require to agree."""
    if orientation == heif_orientation(heif):
        return heif
    turns, axis = _STEPS[orientation]
    steps = {b"irot": turns or None, b"imir": axis}
    added = tuple(
        Property(kind, bytes([value]), is_essential=True) for kind, value in steps.items() if value is not None
    )
    inputs = (number for item in heif.items.values() if item.kind == TONE_MAP for number in item.targets(b"dimg"))
    turned = {
        number: replace(item, properties=(*(each for each in item.properties if each.kind not in steps), *added))
        for number in {heif.primary, heif.alphas().get(heif.primary, heif.primary), *inputs}
        for item in [heif.item(number)]
    }
    return replace(heif, items=heif.items | turned)
