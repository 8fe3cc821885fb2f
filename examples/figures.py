"""Draws the manual's pictures from the sample scenes: `python examples/figures.py docs/pictures`."""

import io
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

import imagecodecs
import numpy as np
import room
import sky
from numpy.typing import NDArray
from PIL import Image, ImageDraw

import hdrcodec

Floats = NDArray[np.float32]
PANEL = (600, 400)
WINDOW = (480, 60, 1080, 460)  # a crop of the room: left, top, right and bottom


def exposed(light: Floats, stops: float = 0) -> Image.Image:
    """One exposure in sRGB, clipped at white."""
    linear = np.clip(light * 2.0**stops, 0, 1)
    signal = np.where(linear < 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
    return Image.fromarray(np.uint8(255 * signal + 0.5))


def sheet(panels: Sequence[tuple[str, Image.Image]], columns: int, size: tuple[int, int] = PANEL) -> Image.Image:
    """A grid of pictures, each under its caption."""
    caption, gap = 34, 6
    width, height = size[0] + gap, size[1] + caption
    result = Image.new("RGB", (columns * width - gap, -(-len(panels) // columns) * height), "white")
    for index, (text, picture) in enumerate(panels):
        left, top = index % columns * width, index // columns * height
        ImageDraw.Draw(result).text((left + 2, top + 7), text, fill="black", font_size=19)
        result.paste(picture.resize(size, Image.Resampling.LANCZOS), (left, top + caption))
    return result


def opened(data: bytes) -> Image.Image:
    return Image.open(io.BytesIO(data))


def saved(picture: Image.Image) -> bytes:
    """As a photo editor saves it: a plain JPEG with the colour profile that it came with."""
    out = io.BytesIO()
    picture.save(out, "JPEG", quality=92, icc_profile=picture.info.get("icc_profile"))
    return out.getvalue()


def light_of(data: bytes) -> Floats:
    """The file's HDR, or its plain picture if it has none."""
    try:
        return hdrcodec.decode(data).to_primaries("rec709").pixels
    except hdrcodec.HdrCodecError:
        return hdrcodec.decode(data, transfer="srgb").to_primaries("rec709").pixels


def overview(scene: Floats) -> Image.Image:
    rgba = np.dstack([scene, np.ones(scene.shape[:2])]).astype(np.float16)
    theirs, ours = imagecodecs.ultrahdr_encode(rgba, 90, gamut=0, transfer=0), hdrcodec.encode(scene)
    whole = [("One exposure of a sunlit room", exposed(scene)), ("hdrcodec's JPEG of it, in any viewer", opened(ours))]
    lost, kept = (exposed(light_of(saved(opened(data).crop(WINDOW))), -3) for data in (theirs, ours))
    crops = [
        ("A gain-map JPEG after a crop, 3 stops darker: its HDR is gone", lost),
        ("hdrcodec's after the same crop: its HDR is still there", kept),
    ]
    return sheet(whole + crops, columns=2)


def bracket(scene: Floats) -> Image.Image:
    frames = {stops: exposed(scene, stops) for stops in (-4, -1, 2)}
    merged = hdrcodec.merge([np.asarray(frame) for frame in frames.values()], times=[2.0**stops for stops in frames])
    panels = [(f"The frame at {stops + 1:+} stops", frame) for stops, frame in frames.items()]
    panels[1] = ("The middle frame", frames[-1])
    return sheet([*panels, ("Merged, in any viewer", opened(hdrcodec.encode(merged)))], columns=2)


def thumbnails(scene: Floats) -> Image.Image:
    upload = hdrcodec.encode(scene, method="gainmap")

    def thumbnail() -> Floats:
        picture = opened(upload)
        picture.thumbnail(PANEL)
        return light_of(saved(picture))

    plain = thumbnail()
    hdrcodec.register()
    panels = [("Pillow's thumbnail, 3 stops darker", plain), ("The same, after hdrcodec.register()", thumbnail())]
    return sheet([(text, exposed(light, -3)) for text, light in panels], columns=2)


def lit_ball(environment: Floats, side: int = 300) -> Image.Image:
    """A matt grey ball under that light."""
    height, width = environment.shape[:2]
    towards = sky.directions(width)
    energy = environment * np.sqrt(1 - towards[..., 1:2] ** 2) * (2 * np.pi / width) ** 2
    cells = energy.reshape(32, height // 32, 64, width // 64, 3).sum(axis=(1, 3)).reshape(-1, 3)
    x, y = np.meshgrid(np.linspace(-1.1, 1.1, side), np.linspace(1.1, -1.1, side))
    normals = np.dstack([x, y, np.sqrt(np.maximum(1 - x**2 - y**2, 0))])
    rows = [np.maximum(row @ sky.directions(64).reshape(-1, 3).T, 0) @ cells for row in normals]
    coverage = np.clip((1 - np.hypot(x, y)) * side / 2.2, 0, 1)[..., None]
    return exposed(np.asarray(0.4 / np.pi * np.array(rows) * coverage, np.float32))


def environment_map(scene: Floats) -> Image.Image:
    data = hdrcodec.encode(scene, quality=95, screen=False)
    lights = {
        "Lit by the original": scene,
        "Lit by the decoded JPEG": light_of(data),
        "Lit by its 8 bits alone": light_of(saved(Image.fromarray(np.asarray(opened(data))))),
    }
    balls = sheet([(text, lit_ball(light)) for text, light in lights.items()], columns=3, size=(300, 300))
    panorama = sheet([("The JPEG, in any viewer", opened(data))], columns=1, size=(balls.width, balls.width // 2))
    result = Image.new("RGB", (balls.width, panorama.height + balls.height))
    result.paste(panorama)
    result.paste(balls, (0, panorama.height))
    return result


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*approximate", hdrcodec.HdrCodecWarning)
    interior = room.render(samples=3)
    # `thumbnails` comes last, because Pillow keeps the HDR of every picture once it has registered the plugin.
    for draw, scene in (
        (overview, interior),
        (bracket, interior),
        (environment_map, sky.render()),
        (thumbnails, interior),
    ):
        draw(scene).save(Path(sys.argv[1], f"{draw.__name__.replace('_', '-')}.jpg"), quality=85)
