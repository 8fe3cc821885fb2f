"""Our private tag in an ICC profile. Programs that drop all other unknown data keep the profile whole."""

from hdrcodec.core.colour.icc import pack_tags, unpack_tags
from hdrcodec.files.signatures import PROFILE_TAG_START

_SIGNATURE = b"hdrC"


def tag_in(icc: bytes | None) -> bytes | None:
    """What follows the tag's identifier, or None if the profile has no such tag."""
    if not icc or PROFILE_TAG_START not in icc:
        return None
    data = unpack_tags(icc).get(_SIGNATURE, b"")
    return data.removeprefix(PROFILE_TAG_START) if data.startswith(PROFILE_TAG_START) else None


def with_tag(icc: bytes, contents: bytes) -> bytes:
    return pack_tags(icc, unpack_tags(icc) | {_SIGNATURE: PROFILE_TAG_START + contents})


def without_tag(icc: bytes) -> bytes:
    if PROFILE_TAG_START not in icc:
        return icc
    return pack_tags(icc, {name: data for name, data in unpack_tags(icc).items() if name != _SIGNATURE})
