"""Renders the sample scene, stores it in a JPEG and gets it back: `python examples/demo.py [FOLDER]`."""

import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw
from room import render

import hdrcodec
from hdrcodec.cli import main


def run(*arguments: Any) -> None:
    print("\n$ hdrcodec", *arguments)
    if status := main([str(argument) for argument in arguments]):
        sys.exit(status)


def contact_sheet(jpeg: Path) -> Image.Image:
    """The JPEG as any viewer shows it, beside three exposures of the HDR image inside it."""
    base, pixels = Image.open(jpeg), hdrcodec.read(jpeg).pixels
    third = (base.width // 3, base.height // 3)
    sheet = Image.new("RGB", (base.width + third[0], 3 * third[1]))
    sheet.paste(base)
    label = partial(ImageDraw.Draw(sheet).text, font_size=base.height // 32, stroke_width=2, stroke_fill="black")
    label((12, 8), "The JPEG, in any viewer")
    for row, stops in enumerate((-4, 0, 3)):
        exposure = Image.fromarray(np.uint8(255 * np.clip(pixels * 2.0**stops, 0, 1) ** (1 / 2.2) + 0.5))
        sheet.paste(exposure.resize(third, Image.Resampling.LANCZOS), (base.width, row * third[1]))
        label((base.width + 12, row * third[1] + 8), f"Decoded, at {stops:+} stops" if stops else "Decoded")
    return sheet


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "demo")
    folder.mkdir(exist_ok=True)
    print("Rendering the scene...")
    hdrcodec.write(folder / "room.exr", render(samples=3))
    run("encode", folder / "room.exr", folder / "room.jpg", "--force")
    run("decode", folder / "room.jpg", folder / "decoded.exr", "--force")
    run("compare", folder / "room.exr", folder / "decoded.exr")
    contact_sheet(folder / "room.jpg").save(folder / "exposures.jpg", quality=85)
    print(f"\nOpen {folder / 'room.jpg'} and {folder / 'exposures.jpg'}.")
