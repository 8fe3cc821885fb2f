"""Real clients of Pillow, through their own entry points. `register` is all that they get from us."""

import io
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image, ImageOps
from support import ADOBE_RGB, by_libultrahdr, exif_with, graded, pu_psnr, saved, waves

import hdrcodec

STORED = 4 * waves(360, 480, span=6)[::2, ::2].repeat(2, 0).repeat(2, 1)
SCENE = np.rot90(STORED, -1)
KINDS = ("gainmap", "compand")
# Each makes `{kind}.jpg` upright, and fits it into 90x120. Those that can pad put it in the middle of a white square.
DJANGO = """
import django
from django.conf import settings
settings.configure(
    MEDIA_ROOT=".", INSTALLED_APPS=["sorl.thumbnail", "easy_thumbnails"],
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}},
    THUMBNAIL_KVSTORE="sorl.thumbnail.kvstores.dbm_kvstore.KVStore", THUMBNAIL_DBM_FILE="keys",
)
django.setup()
"""
CLIENTS = {
    "willow": DJANGO
    + """
from willow.image import Image
for kind in KINDS:
    with open(f"{kind}.jpg", "rb") as file, open(f"{kind}-out.jpg", "wb") as out:
        Image.open(file).auto_orient().resize((90, 120)).set_background_color_rgb((255, 255, 255)).save_as_jpeg(
            out, quality=90, progressive=True, optimize=True)
""",
    "pilkit": """
from pilkit.processors import ProcessorPipeline, ResizeToFit, Transpose
from pilkit.utils import open_image, save_image
for kind in KINDS:
    with open(f"{kind}.jpg", "rb") as file, open(f"{kind}-out.jpg", "wb") as out:
        picture = ProcessorPipeline([Transpose(), ResizeToFit(120, 120, mat_color="white")]).process(open_image(file))
        save_image(picture, out, "JPEG", {"quality": 90})
""",
    "sorl": DJANGO
    + """
from sorl.thumbnail import get_thumbnail
for kind in KINDS:
    open(f"{kind}-out.jpg", "wb").write(get_thumbnail(f"{kind}.jpg", "120x120", padding=True, quality=90).read())
""",
    "easy_thumbnails": DJANGO
    + """
from easy_thumbnails.files import get_thumbnailer
for kind in KINDS:
    made = get_thumbnailer(f"{kind}.jpg").generate_thumbnail({"size": (120, 120), "quality": 90})
    open(f"{kind}-out.jpg", "wb").write(made.read())
""",
    "sigal": """
from sigal.image import generate_image
from sigal.settings import create_settings
for kind in KINDS:
    settings = create_settings(img_size=(120, 120), img_processor="ResizeToFit", autorotate_images=True)
    generate_image(f"{kind}.jpg", f"{kind}-out.jpg", settings, options={"quality": 90})
""",
}


@pytest.fixture(scope="module")
def uploads():
    """Both are stored on their side. The gain-map photo has a wide gamut, which no client may lose."""
    base = saved(graded(STORED), quality=95, exif=exif_with(6), icc_profile=ADOBE_RGB)
    plain, exif = hdrcodec.encode(STORED, exposure=0), exif_with(6)
    turned = plain[:2] + b"\xff\xe1" + (len(exif) + 2).to_bytes(2) + exif + plain[2:]
    return {"gainmap": hdrcodec.encode(SCENE, method="gainmap", sdr=base, exposure=0, scale=2), "compand": turned}


@pytest.mark.subprocess
@pytest.mark.parametrize("client", CLIENTS)
def test_a_thumbnail_keeps_its_hdr(client, uploads, tmp_path):
    for kind, data in uploads.items():
        (tmp_path / f"{kind}.jpg").write_bytes(data)
    start = f"import hdrcodec, warnings; hdrcodec.register(); KINDS = {KINDS}\n"
    start += "warnings.simplefilter('error', hdrcodec.HdrCodecWarning)\n"
    result = subprocess.run(
        [sys.executable, "-c", start + CLIENTS[client]], cwd=tmp_path, capture_output=True, check=False
    )
    assert result.returncode == 0, result.stderr.decode()
    wanted = SCENE.reshape(120, 4, 90, 4, 3).mean(axis=(1, 3))
    if client in ("pilkit", "sorl"):
        wanted = np.pad(wanted, [(0, 0), (15, 15), (0, 0)], constant_values=1)
    for kind in KINDS:
        data = (tmp_path / f"{kind}-out.jpg").read_bytes()
        with Image.open(io.BytesIO(data)) as picture:
            assert ImageOps.exif_transpose(picture).size == picture.size
            assert kind == "compand" or picture.info["icc_profile"] == ADOBE_RGB
        assert pu_psnr(wanted, hdrcodec.read(data).to_primaries("rec709")) > 35
        assert pu_psnr(wanted[..., 1], by_libultrahdr(data)[..., 1]) > 32
