"""One encode, from a plan to the bytes of a file. Each step takes values and returns a value."""

from dataclasses import replace
from functools import partial
from typing import Any

from hdrcodec.core.image import HdrImage
from hdrcodec.core.threads import meanwhile
from hdrcodec.files.handler import SideData
from hdrcodec.files.heif.boxes import parse_heif
from hdrcodec.files.heif.gain_map import only_pictures
from hdrcodec.files.heif.pictures import HeifRows
from hdrcodec.files.jpeg.gain_map import as_standard, find_map
from hdrcodec.files.jpeg.metadata import with_implied_profile
from hdrcodec.files.jpeg.reader import DecodedBands
from hdrcodec.files.jpeg.segments import parse_jpeg
from hdrcodec.files.sdr import CodedBase, SdrPicture, in_colour, source_picture, untagged
from hdrcodec.files.table import FORMATS, container_named
from hdrcodec.methods.base.coding import RenderedBase, exposure_of
from hdrcodec.methods.base.scene import Scene, analyse_for
from hdrcodec.methods.maps.screen import make_screen_map
from hdrcodec.methods.method import FoundFile
from hdrcodec.methods.plan import BaseOrigin, Plan
from hdrcodec.methods.searches import StrengthSearch, best_that_fits
from hdrcodec.methods.table import METHODS


def encode_planned(image: HdrImage, supplied: SdrPicture | None, plan: Plan[Any]) -> bytes:
    method, container = METHODS[plan.method], container_named(plan.container)
    if plan.base is BaseOrigin.COPIED:
        return container.assemble(*_copied(plan), image, plan.strip)
    picture = _given_picture(image, supplied, plan)
    scene = method.prepare(image, picture, plan)
    analysis = analyse_for(scene, plan)
    # In a lossless container quality acts on the rendering, so there it cannot be done once for all qualities.
    shared_base = picture or (method.render(scene, analysis, plan) if plan.is_lossy else None)

    def file_at(quality: float) -> bytes:
        chosen = replace(plan, quality=quality)
        base = shared_base or method.render(scene, analysis, chosen)
        coded = method.code(scene, base, chosen)
        side = all_side_data(scene, base, coded, chosen)
        return container.assemble(coded, side, scene.image, plan.strip)

    attempt = StrengthSearch(file_at, partial(_decoded, plan), image) if plan.searches_strength else file_at
    if plan.max_size is None:
        return attempt(plan.quality)
    estimate = shared_base.estimated_size if isinstance(shared_base, RenderedBase) else None
    return best_that_fits(attempt, estimate, plan.max_size, plan.most_quality)


def all_side_data(scene: Scene, base: Any, coded: CodedBase, plan: Plan[Any]) -> SideData:
    """The method's own, and the screen map if the plan has one."""
    side_data = partial(METHODS[plan.method].side_data, scene, base, coded, plan)
    if not plan.screen:
        return side_data()
    with meanwhile(partial(make_screen_map, scene, coded, exposure_of(base), plan)) as screen_map:
        return replace(side_data(), gain_map=screen_map())


def _given_picture(image: HdrImage, supplied: SdrPicture | None, plan: Plan[Any]) -> SdrPicture | None:
    """The base, unless the method is to render one."""
    picture = source_picture(plan.source) if plan.source and plan.base is BaseOrigin.KEPT else supplied
    picture = untagged(picture) if picture and not plan.keeps_tag else picture
    if picture and picture.jpeg and plan.codec not in ("jpeg", None):
        picture = SdrPicture(picture.upright_codes(), picture.icc, name=picture.name)
    needs_colour = METHODS[plan.method].needs_gain_map or (plan.screen and image.pixels.ndim == 3)
    return in_colour(picture) if picture and needs_colour else picture


def _copied(plan: Plan[Any]) -> tuple[CodedBase, SideData]:
    assert plan.source is not None
    if plan.codec != "jpeg":
        heif = only_pictures(parse_heif(plan.source.file))
        return CodedBase(HeifRows(heif, plan.limits), heif=heif), SideData()
    jpeg = parse_jpeg(plan.source.file)
    gain_map = find_map(plan.source.file, jpeg)
    base = CodedBase(DecodedBands(jpeg, plan.limits), with_implied_profile(jpeg))
    return base, SideData(gain_map=gain_map and as_standard(gain_map, plan.limits))


def _decoded(plan: Plan[Any], data: bytes) -> HdrImage:
    method = METHODS[plan.method]
    opened = method.open(FoundFile(FORMATS[plan.container], data), method.reading(limits=plan.limits))
    assert opened is not None
    return opened.decode()
