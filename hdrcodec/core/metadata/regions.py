"""XMP that names places in the picture: regions, such as faces, and a panorama's extent. They follow the pixels."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product

import numpy as np

from hdrcodec.core.arrays import Doubles
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.frozen import frozen
from hdrcodec.core.metadata.exif import orientation_steps, upright_size
from hdrcodec.core.metadata.xmp_tree import Edit, Node, edited, parse_xmp

_PANORAMA = "http://ns.google.com/photos/1.0/panorama/"
_SIGNS = (b"stArea", b"Area#", b"MPReg", b"/t/Region#", b"RegionBoundary", _PANORAMA.encode())
_LISTS = ("RegionList", "Regions", "ImageRegion")  # of the Metadata Working Group and ACDSee, Microsoft, and IPTC
_PANORAMA_AXES = (
    ("CroppedAreaLeftPixels", "CroppedAreaImageWidthPixels", "FullPanoWidthPixels"),
    ("CroppedAreaTopPixels", "CroppedAreaImageHeightPixels", "FullPanoHeightPixels"),
)
_DAMAGE = (KeyError, ValueError, ZeroDivisionError, OverflowError)


@frozen
class Reframing:
    """Where each point of a picture goes. Coordinates run from 0 to 1, rightwards and downwards."""

    matrix: Doubles  # 3 x 3, for homogeneous coordinates
    old_size: tuple[int, int]  # in pixels
    new_size: tuple[int, int]

    @classmethod
    def to_upright(cls, orientation: int, size: tuple[int, int]) -> "Reframing":
        """`size` is the upright one."""
        transposed, reversed_axes = orientation_steps(orientation)
        matrix = np.eye(3)[[1, 0, 2] if transposed else [0, 1, 2]]
        for axis in reversed_axes:
            matrix[1 - axis] = matrix[2] - matrix[1 - axis]
        return cls(matrix, upright_size(*size, orientation), size)

    def points(self, points: Doubles) -> Doubles:
        return np.asarray(points @ self.matrix[:2, :2].T + self.matrix[:2, 2], np.float64)

    def rectangle(self, corner: Doubles, size: Doubles) -> tuple[Doubles, Doubles] | None:
        """The top left and size of the upright rectangle around it, within the frame. None if its centre is outside."""
        corners = self.points(corner + size * np.array(list(product((0, 1), repeat=2))))
        if not (np.abs(corners.mean(axis=0) - 0.5) <= 0.5).all():
            return None
        first, last = corners.min(axis=0).clip(0, 1), corners.max(axis=0).clip(0, 1)
        return first, last - first


def reframed(
    packet: bytes | None, reframing: Reframing, *, with_panorama: bool = True
) -> tuple[bytes | None, list[str]]:
    """The packet, and the names of what could not follow. A region that has left the picture goes without mention."""
    if not packet or not any(sign in packet for sign in _SIGNS):
        return packet, []
    try:
        nodes = list(parse_xmp(packet).walk())
    except HdrCodecError:
        return packet, []  # no reader will find places in it either
    edits: list[Edit] = []
    lost = []
    for region in (item for node in nodes if node.name in _LISTS for item in node.items):
        try:
            edits += _moved_region(region, reframing) or [region.removed()] * _has_place(region)
        except _DAMAGE:
            edits.append(region.removed())
            lost.append("an unreadable region in the XMP")
    for node in nodes:
        with suppress(KeyError):
            edits += _set(node, ("w", "h"), reframing.new_size) if node.name == "AppliedToDimensions" else []
    panorama = {node.name: node for node in nodes if node.namespace == _PANORAMA and with_panorama}
    try:
        edits += _moved_panorama(panorama, reframing) if panorama else []
    except _DAMAGE:
        edits += [node.removed() for node in panorama.values()]
        lost.append("the panorama's tags")
    return edited(packet, edits), lost


def _has_place(region: Node) -> bool:
    return any(name.endswith("Area") or name in ("Rectangle", "RegionBoundary") for name in region.fields)


def _moved_region(region: Node, reframing: Reframing) -> list[Edit]:
    """Empty if it has left the picture."""
    edits: list[Edit] = []
    for name, node in region.fields.items():
        if name.endswith("Area"):
            edits += _moved_area(node, reframing)
        elif name == "RegionBoundary":
            edits += _moved_boundary(node, reframing)
        elif name == "Rectangle":
            corner, size = np.array(node.value.split(b","), np.float64).reshape(2, 2)
            if moved := reframing.rectangle(corner, size):
                edits.append(node.set_to(b", ".join(map(_text, np.concatenate(moved)))))
    return edits


def _moved_area(area: Node, reframing: Reframing) -> list[Edit]:
    """Its place is its centre. A point has no size, and a circle has a diameter relative to the shorter side."""
    has_size = "w" in area.fields
    centre, size = _numbers(area, "x", "y"), _numbers(area, "w", "h") if has_size else np.zeros(2)
    if (moved := reframing.rectangle(centre - size / 2, size)) is None:
        return []
    edits = _set(area, ("x", "y"), moved[0] + moved[1] / 2) + (_set(area, ("w", "h"), moved[1]) if has_size else [])
    if "d" in area.fields:
        growth = _magnification(reframing) * min(reframing.old_size) / min(reframing.new_size)
        edits += _set(area, ("d",), _numbers(area, "d") * growth)
    return edits


def _moved_boundary(boundary: Node, reframing: Reframing) -> list[Edit]:
    """IPTC's: a rectangle by its top left, a circle by its centre, or a polygon."""
    fields = boundary.fields
    in_pixels = "rbUnit" in fields and fields["rbUnit"].value.strip() == b"pixel"
    old, new = (np.array(size if in_pixels else (1, 1)) for size in (reframing.old_size, reframing.new_size))
    if "rbW" in fields:
        moved = reframing.rectangle(_numbers(boundary, "rbX", "rbY") / old, _numbers(boundary, "rbW", "rbH") / old)
        return _set(boundary, ("rbX", "rbY", "rbW", "rbH"), (np.array(moved) * new).ravel()) if moved else []
    vertices = fields["rbVertices"].items if "rbVertices" in fields else [boundary]
    points = reframing.points(np.array([_numbers(each, "rbX", "rbY") for each in vertices]) / old)
    if not (np.abs(points.mean(axis=0) - 0.5) <= 0.5).all():
        return []
    edits = [e for each, at in zip(vertices, points, strict=True) for e in _set(each, ("rbX", "rbY"), at * new)]
    if "rbRx" in fields:
        growth = _magnification(reframing) * reframing.old_size[0] / reframing.new_size[0] * new[0] / old[0]
        edits += _set(boundary, ("rbRx",), _numbers(boundary, "rbRx") * growth)
    return edits


def _moved_panorama(tags: dict[str, Node], reframing: Reframing) -> Iterator[Edit]:
    """The tags can describe any crop and scale, and a mirror image, but not a tilted or inverted horizon."""
    if not np.allclose(reframing.matrix[[0, 1], [1, 0]], 0) or reframing.matrix[1, 1] < 0:
        raise ValueError
    for axis, names in enumerate(_PANORAMA_AXES):
        scale, shift = reframing.matrix[axis, [axis, 2]]
        if not tags.keys() & names and np.isclose(abs(scale), 1):  # a whole sphere needs no extent
            continue
        start, length, whole = (float(tags[name].value) for name in names)
        first, last = sorted(start + length * (edge - shift) / scale for edge in (0, 1))
        side = reframing.new_size[axis]
        values = np.array([first if scale > 0 else whole - last, last - first, whole]) * side / (last - first)
        yield from (tags[name].set_to(b"%d" % round(value)) for name, value in zip(names, values, strict=True))


def _magnification(reframing: Reframing) -> float:
    """Of a length in pixels."""
    area = np.linalg.det(reframing.matrix) * np.prod(reframing.new_size) / np.prod(reframing.old_size)
    return float(np.sqrt(abs(area)))


def _numbers(node: Node, *names: str) -> Doubles:
    return np.array([float(node.fields[name].value) for name in names])


def _set(node: Node, names: tuple[str, ...], values: Doubles | tuple[int, int]) -> list[Edit]:
    return [node.fields[name].set_to(_text(value)) for name, value in zip(names, values, strict=True)]


def _text(number: float) -> bytes:
    return (b"%.6f" % number).rstrip(b"0").rstrip(b".")


def upright_regions(packet: bytes | None, orientation: int, size: tuple[int, int]) -> bytes | None:
    """Regions are measured on the picture as it is stored, but a panorama as it is shown. `size` is the upright one."""
    if orientation == 1:
        return packet
    return reframed(packet, Reframing.to_upright(orientation, size), with_panorama=False)[0]
