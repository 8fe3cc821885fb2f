import io
import pickle
import subprocess
import sys

import imageio.v3 as iio
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image, ImageFilter
from support import graded, pu_psnr, saved, view, waves

import hdrcodec

SCENE = waves(48, 64)
hdrcodec.register()


@pytest.fixture(params=[("a.jpg", "JPEG"), ("a.tif", "TIFF")], ids=["jpeg", "tiff"])
def file(request, tmp_path):
    name, format = request.param
    hdrcodec.write(tmp_path / name, SCENE, method="compand")
    return tmp_path / name, format


def test_pillow_opens_the_base_and_adds_hdr(file):
    path, format = file
    for source in (path, io.BytesIO(path.read_bytes())):
        with Image.open(source) as image:
            assert (image.format, image.mode, image.get_format_mimetype()) == (format, "RGB", f"image/{format.lower()}")
            assert_array_equal(image, view(path.read_bytes()))
            assert_array_equal(image.hdr(), hdrcodec.read(path))
            assert_array_equal(pickle.loads(pickle.dumps(image)).hdr(), hdrcodec.read(path))


@pytest.mark.parametrize("options", [{}, {"dpi": (300, 300)}, {"quality": "keep", "optimize": True}])
def test_saving_unchanged_keeps_the_hdr_exactly(file, options):
    path, _ = file
    before = hdrcodec.read(path)
    with Image.open(path) as image:
        image.save(path, **options)
    assert_array_equal(hdrcodec.read(path), before)
    with Image.open(path) as image:
        assert (image.info.get("dpi") == (300, 300)) == ("dpi" in options)


def test_saving_in_the_other_container_or_quality_keeps_the_hdr(file):
    path, format = file
    with Image.open(path) as image:
        assert pu_psnr(SCENE, hdrcodec.decode(saved(image, "JPEG" if format == "TIFF" else "TIFF"))) > 38
        assert len(saved(image, quality=20)) < len(saved(image, quality=80))
        assert pu_psnr(SCENE, hdrcodec.decode(saved(image, quality=80))) > 35


def test_an_edit_that_cannot_be_followed_warns_and_leaves_no_stale_hdr(file):
    """Pillow keeps the profile in a TIFF, but not in a JPEG."""
    path, format = file
    with Image.open(path) as image:
        edited = image.filter(ImageFilter.EMBOSS)
    with pytest.warns(hdrcodec.HdrCodecWarning, match="drops the HDR" if format == "JPEG" else "approximately"):
        data = saved(edited, format)
    with pytest.raises(hdrcodec.HdrCodecError, match="no HDR data" if format == "JPEG" else "strict"):
        hdrcodec.decode(data, strict=True)
    for keywords in ({}, {"icc_profile": None}):
        with pytest.raises(hdrcodec.HdrCodecError, match="no HDR data"):
            hdrcodec.decode(saved(edited, format, hdr=None, **keywords))


def test_save_with_hdr_writes_one(file):
    path, _ = file
    Image.new("RGB", (64, 48)).save(path, hdr=SCENE * 2)
    assert pu_psnr(SCENE * 2, hdrcodec.read(path)) > 38
    before = path.read_bytes()
    with pytest.raises(hdrcodec.HdrCodecError):
        Image.new("RGB", (64, 48)).save(path, hdr=np.zeros(3))
    assert path.read_bytes() == before


def test_imageio_reads_floats(file):
    path, _ = file
    expected = hdrcodec.read(path).pixels
    for source in (lambda: path, path.read_bytes, lambda: io.BytesIO(path.read_bytes())):
        pixels, properties = iio.imread(source()), iio.improps(source())
        assert (pixels.dtype, properties.dtype, properties.shape) == (np.float32, np.float32, SCENE.shape)
        assert_array_equal(pixels, expected)
        assert iio.immeta(source())["method"] == "compand"
    assert iio.imread(path, index=...).shape == iio.improps(path, index=...).shape == (1, *SCENE.shape)
    assert len(list(iio.imiter(path))) == 1
    assert iio.imread(path, plugin="pillow").dtype == np.uint8
    with pytest.raises(IndexError):
        iio.imread(path, index=1)


def test_imageio_writes_floats(file):
    path, format = file
    options = {"quality": 70} if format == "TIFF" else {}
    expected, stream = hdrcodec.encode(SCENE, container=format.lower(), **options), io.BytesIO()
    iio.imwrite(path, SCENE, **options)
    iio.imwrite(stream, SCENE, extension=path.suffix, **options)
    assert path.read_bytes() == stream.getvalue() == expected
    assert iio.imwrite("<bytes>", SCENE, extension=path.suffix, **options) == expected


def test_imageio_reports_damage_instead_of_giving_the_base():
    with pytest.raises(hdrcodec.HdrCodecError, match="truncated"):
        iio.imread(hdrcodec.encode(SCENE, screen=False)[:-9])
    data = hdrcodec.encode(SCENE)
    with pytest.warns(hdrcodec.HdrCodecWarning, match="truncated"):
        assert_array_equal(iio.imread(data[:-9]), hdrcodec.decode(data))


def test_imageio_takes_the_look_and_the_headroom():
    options = {"look": "compact", "exposure": 1, "screen": True}
    data = iio.imwrite("<bytes>", SCENE, extension=".jpg", **options)
    assert data == hdrcodec.encode(SCENE, **options)
    assert_array_equal(iio.imread(data, headroom=1), hdrcodec.decode(data, headroom=1))


ORDINARY_WORK = """
import hashlib, io, sys, imageio.v2 as v2, imageio.v3 as iio, numpy as np, hdrcodec
from PIL import Image
for _ in range(int(sys.argv[1])):
    hdrcodec.register()
def show(data):
    print(type(data), getattr(data, "shape", None), hashlib.sha256(bytes(data)).hexdigest())
pixels = np.random.default_rng(0).integers(0, 255, (20, 30, 3), np.uint8)
for name, array in [("a.jpg", pixels), ("a.png", pixels), ("a.tif", pixels), ("f.tif", np.float32(pixels[..., 0]))]:
    iio.imwrite(name, array)
    data = open(name, "rb").read()
    show(data), show(iio.imwrite("<bytes>", array, extension=name[1:]))
    for source in (name, data, io.BytesIO(data)):
        show(iio.imread(source))
    print(iio.improps(name), sorted(iio.immeta(name).items()), type(Image.open(name)), Image.open(name).info)
    v2.imwrite(name, array), show(v2.imread(name))
    with v2.get_writer(name) as writer:
        writer.append_data(array)
    Image.open(name).save("copy" + name), show(open("copy" + name, "rb").read())
with iio.imopen("many.tif", "w") as file:
    file.write(pixels), file.write(pixels)
show(open("many.tif", "rb").read())
edited = Image.open("a.jpg").rotate(9).resize((9, 9)).crop((1, 1, 8, 8)).point(lambda code: code // 2)
edited.paste(edited.copy(), (2, 2)), edited.thumbnail((4, 4)), show(edited.tobytes()), print(edited.info)
Image.fromarray(pixels).save("two.jpg", "MPO", save_all=True, append_images=[Image.fromarray(pixels)])
print(type(Image.open("two.jpg")), Image.open("two.jpg").n_frames)
"""


def test_other_files_behave_as_without_the_plugins(tmp_path):
    def run(registrations):
        arguments = [sys.executable, "-c", ORDINARY_WORK, registrations]
        result = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert result.returncode == 0, result.stderr
        return result.stdout, result.stderr

    assert run("2") == run("0")


def test_pillow_keeps_the_picture_being_saved(room):
    data = saved(graded(room), "TIFF", hdr=room)
    assert_array_equal(view(data), graded(room))
    assert pu_psnr(room, hdrcodec.decode(data)) > 33
