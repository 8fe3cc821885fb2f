"""Which programs and settings keep a default file's HDR, and its PU21-PSNR against the same edit of the scene.

It uses ImageMagick, pyvips, jpegtran, GIMP 2.10, FFmpeg, ExifTool and cwebp, and skips those that are missing.
"""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import PIL
from common import LUMINANCE, arguments, compare, mean_and_least, photos, table
from PIL import Image, ImageCms, ImageOps

import hdrcodec
from hdrcodec.core.arrays import Floats

LEFT, TOP, WIDTH, HEIGHT = 101, 53, 400, 300  # of the crop, which is off the JPEG's grid
SOURCE = "source.jpg"
Work = Callable[[Path], object]  # writes this target from the source beside it


@dataclass(frozen=True)
class Trial:
    setting: str
    work: Work
    of_scene: Callable[[Floats], Floats] = np.asarray
    suffix: str = ".jpg"


def cropped(pixels: Floats) -> Floats:
    return pixels[TOP : TOP + HEIGHT, LEFT : LEFT + WIDTH]


def halved(pixels: Floats) -> Floats:
    return pixels.reshape(len(pixels) // 2, 2, -1, 2, 3).mean(axis=(1, 3))


def turned(pixels: Floats) -> Floats:
    return np.rot90(pixels, -1)


def grey(pixels: Floats) -> Floats:
    return pixels @ LUMINANCE


def run(*words: str, folder: Path | None = None) -> str:
    # GIMP gets settings of its own, so that the user's neither affect it nor change.
    environment = os.environ | ({"GIMP2_DIRECTORY": str(folder / "gimp")} if folder else {})
    done = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True, timeout=300)
    if done.returncode:
        raise SystemExit(f"{' '.join(words)} failed: {done.stderr}")
    return done.stdout + done.stderr


def command(line: str) -> Work:
    return lambda target: run(*line.replace("IN", SOURCE).replace("OUT", target.name).split(), folder=target.parent)


def version_of(*words: str) -> str | None:
    found = shutil.which(words[0]) and re.search(r"\d+(\.\d+)+", run(*words))
    return found[0] if found else None


def vips_version() -> str | None:
    if not find_spec("pyvips"):
        return None
    import pyvips

    return ".".join(str(pyvips.version(part)) for part in range(3))


def magick(steps: str = "") -> Work:
    return command(f"convert IN {steps} OUT")


def vips(edit: str, **options: str) -> Work:
    def work(target: Path) -> None:
        import pyvips

        data = target.with_name(SOURCE).read_bytes()  # libvips would cache a file by its name
        image = pyvips.Image.new_from_buffer(data, "")
        if edit == "flip":
            image = image.fliphor()
        else:
            image = pyvips.Image.thumbnail_buffer(data, image.width // 2, height=image.height // 2, **options)
        image.write_to_file(str(target) + ("[keep=none]" if edit == "strip" else ""))

    return work


def pillow(*, passes_profile: bool) -> Work:
    def work(target: Path) -> None:
        with Image.open(target.with_name(SOURCE)) as picture:
            options = {"icc_profile": picture.info["icc_profile"]} if passes_profile else {}
            ImageOps.mirror(picture).save(target, **options)

    return work


def gimp(profile: bytes | None = None) -> Work:
    """Flips the picture, converts it to this profile if there is one, and exports it with the default settings."""

    def work(target: Path) -> None:
        conversion, path = "", target.with_name("profile.icc")
        if profile:
            path.write_bytes(profile)
            conversion = f'(gimp-image-convert-color-profile-from-file image "{path.as_uri()}" 1 TRUE)'
        script = f"""(let ((image (car (gimp-file-load RUN-NONINTERACTIVE "{SOURCE}" "{SOURCE}"))))
            (gimp-image-flip image ORIENTATION-HORIZONTAL) {conversion}
            (gimp-file-save RUN-NONINTERACTIVE image (car (gimp-image-flatten image)) "{target.name}" ""))"""
        said = run("gimp-console", "-d", "-f", "-b", script, "-b", "(gimp-quit 0)", folder=target.parent)
        if not target.exists():  # its status is 0 even when the script fails
            raise SystemExit(f"GIMP failed: {said}")

    return work


def ffmpeg(steps: str) -> Work:
    return command(f"ffmpeg -nostdin -i IN {steps} -update 1 OUT")


OTHER_SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
PROGRAMS = {
    ("ImageMagick", version_of("convert", "-version")): [
        Trial("`-crop`", magick(f"-crop {WIDTH}x{HEIGHT}+{LEFT}+{TOP} +repage"), cropped),
        Trial("`-resize 50%`", magick("-resize 50%"), halved),
        Trial("`-thumbnail 50%`", magick("-thumbnail 50%"), halved),
        Trial("`-colorspace Gray`", magick("-colorspace Gray"), grey),
        Trial("to PNG", magick(), suffix=".png"),
        Trial("to TIFF", magick(), suffix=".tif"),
        Trial("to WebP", magick(), suffix=".webp"),
        Trial("to AVIF", magick(), suffix=".avif"),
        Trial("`-strip`", magick("-strip")),
    ],
    ("libvips", vips_version()): [
        Trial("`flip`", vips("flip"), np.fliplr),
        Trial("`thumbnail` to half", vips("thumbnail"), halved),
        Trial("`thumbnail` with an export profile", vips("thumbnail", export_profile="srgb"), halved),
        Trial("`keep=none`", vips("strip"), halved),
    ],
    ("Pillow", PIL.__version__): [
        Trial("flip to JPEG with `icc_profile`", pillow(passes_profile=True), np.fliplr),
        Trial("JPEG without `icc_profile`", pillow(passes_profile=False), np.fliplr),
        Trial("flip to PNG", pillow(passes_profile=False), np.fliplr, ".png"),
    ],
    ("jpegtran", version_of("jpegtran", "-version")): [
        Trial(f"`-rotate 90 -copy {kept}`", command(f"jpegtran -rotate 90 -copy {kept} -outfile OUT IN"), turned)
        for kept in ("all", "icc", "none")
    ],
    ("GIMP", version_of("gimp-console", "--version")): [
        Trial("flip to JPEG", gimp(), np.fliplr),
        Trial("flip to PNG", gimp(), np.fliplr, ".png"),
        Trial("converting to another sRGB profile", gimp(OTHER_SRGB), np.fliplr),
    ],
    ("FFmpeg", version_of("ffmpeg", "-version")): [
        Trial("`-vf hflip -q:v 2`", ffmpeg("-vf hflip -q:v 2"), np.fliplr),
        Trial("`-vf hflip` to PNG", ffmpeg("-vf hflip"), np.fliplr, ".png"),
    ],
    ("ExifTool", version_of("exiftool", "-ver")): [
        Trial("`-all=`", command("exiftool -all= -o OUT IN")),
        Trial("`-all= --icc_profile:all`", command("exiftool -all= --icc_profile:all -o OUT IN")),
    ],
    ("cwebp", version_of("cwebp", "-version")): [
        Trial("`-metadata icc`", command("cwebp -metadata icc IN -o OUT"), suffix=".webp"),
        Trial("its defaults", command("cwebp IN -o OUT"), suffix=".webp"),
    ],
}


def score(trial: Trial, pixels: Floats, data: bytes, folder: Path) -> float | str:
    """The PU21-PSNR if the HDR is kept, or else a note on what is left."""
    target = folder / f"edited{trial.suffix}"
    target.unlink(missing_ok=True)
    (folder / SOURCE).write_bytes(data)
    trial.work(target)
    try:
        image = hdrcodec.read(target)
    except hdrcodec.HdrCodecError as error:
        return "" if "no HDR data" in str(error) else " (refused as changed)"
    if hdrcodec.info(target)["method"] != "compand":
        return " (the screen map is left)"
    return compare(np.ascontiguousarray(trial.of_scene(pixels)), image).pu21_psnr


def cells(trials: list[Trial], files: list[tuple[Floats, bytes]], folder: Path) -> list[str]:
    """The settings that keep the HDR of every file, and the others."""
    kept, lost = [], []
    for trial in trials:
        scores = [score(trial, pixels, data, folder) for pixels, data in files]
        if notes := {each for each in scores if isinstance(each, str)}:
            lost.append(trial.setting + "".join(sorted(notes)))
        else:
            kept.append(f"{trial.setting} ({mean_and_least(scores, 1)})")
    return ["; ".join(kept), "; ".join(lost)]


# jpegtran turns only whole blocks.
scenes = [p[: len(p) // 16 * 16, : p.shape[1] // 16 * 16] for _, p in photos(arguments(__doc__).folder)]
files = [(pixels, hdrcodec.encode(pixels)) for pixels in scenes]
untouched = [compare(pixels, hdrcodec.read(data)).pu21_psnr for pixels, data in files]
rows = [["none", f"untouched ({mean_and_least(untouched, 1)})", ""]]
with tempfile.TemporaryDirectory() as folder:
    for (name, version), trials in PROGRAMS.items():
        if version:
            rows.append([f"{name} {version}", *cells(trials, files, Path(folder))])
table(["Program", "Keeps the HDR (PU21-PSNR in dB: mean, least)", "Loses it"], rows)
if missing := [name for name, version in PROGRAMS if not version]:
    print(f"Not installed, so skipped: {', '.join(missing)}")
