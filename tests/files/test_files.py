"""Other formats, against other libraries and bytes written out in the tests."""

import io
import struct

import imagecodecs
import numpy as np
import OpenEXR
import pytest
import tifffile
from making import pq, written
from numpy.testing import assert_allclose, assert_array_equal
from support import LUMINANCE, waves

import hdrcodec
from hdrcodec import HdrCodecError, HdrCodecWarning, HdrImage

SCENE = waves(21, 34)


def exr(channels, **header):
    out = io.BytesIO()
    planes = {name: np.ascontiguousarray(plane) for name, plane in channels.items()}
    OpenEXR.File(header, planes).write(out)
    return out.getvalue()


def tiff(array, **options):
    out = io.BytesIO()
    tifffile.imwrite(out, array, **options)
    return out.getvalue()


def radiance(body, size=b"-Y 1 +X 1", variables=b"FORMAT=32-bit_rle_rgbe"):
    return b"#?RADIANCE\n" + variables + b"\n\n" + size + b"\n" + bytes(body)


@pytest.mark.parametrize("name", ["a.exr", "a.pfm", "a.tif", "Ünï 写真.TIFF"])
@pytest.mark.parametrize("grey", [False, True])
def test_float_formats_are_exact(name, grey, tmp_path):
    scene = SCENE[::-1, ::2, 1 if grey else slice(None)] - 0.1
    path = tmp_path / name
    hdrcodec.write(path, scene)
    with path.open("rb") as stream:
        for source in (path, str(path), path.read_bytes(), stream):
            assert_array_equal(hdrcodec.read(source), scene)
    assert [hdrcodec.info(path)[key] for key in ("width", "height", "channels")] == [17, 21, 1 if grey else 3]


def test_other_libraries_read_what_we_write(tmp_path):
    for name in ("a.exr", "a.tif", "a.hdr", "a.pfm"):
        hdrcodec.write(tmp_path / name, SCENE)
    assert_array_equal(OpenEXR.File(str(tmp_path / "a.exr")).channels()["RGB"].pixels, SCENE)
    assert_array_equal(tifffile.imread(tmp_path / "a.tif"), SCENE)
    assert (tmp_path / "a.pfm").read_bytes() == b"PF\n34 21\n-1.0\n" + SCENE[::-1].astype("<f4").tobytes()
    error = abs(imagecodecs.rgbe_decode((tmp_path / "a.hdr").read_bytes()) - SCENE)
    assert (error <= SCENE.max(axis=2, keepdims=True) / 255).all()


@pytest.mark.parametrize("name", ["a.exr", "a.hdr", "a.tif", "a.pfm"])
def test_colours_keep_their_meaning(name, tmp_path):
    image = HdrImage(SCENE, "rec2020")
    hdrcodec.write(tmp_path / name, image)
    assert_allclose(hdrcodec.read(tmp_path / name).to_primaries("rec2020"), SCENE, rtol=0.01)


def test_primaries_against_published_matrices():
    red = HdrImage([[[1.0, 0, 0]]])
    assert_allclose(red.to_primaries("rec2020").pixels[0, 0], [0.6274, 0.0691, 0.0164], atol=1e-4)
    assert_allclose(red.to_primaries("xyz").pixels[0, 0], [0.4124, 0.2126, 0.0193], atol=1e-4)
    assert_allclose(red.to_primaries("aces").pixels[0, 0], [0.4396, 0.0898, 0.0175], atol=2e-4)
    with pytest.raises(HdrCodecError, match="do not span"):
        red.to_primaries([0.3] * 8)


def test_sixteen_bit_tiff_output(tmp_path):
    hdrcodec.write(tmp_path / "half.tif", SCENE, sample_type="float16")
    assert_array_equal(tifffile.imread(tmp_path / "half.tif"), SCENE.astype(np.float16))
    hdrcodec.write(tmp_path / "whole.tif", SCENE, sample_type="uint16")
    assert tifffile.imread(tmp_path / "whole.tif").max() == 65535
    assert_allclose(hdrcodec.read(tmp_path / "whole.tif"), SCENE, atol=SCENE.max() / 65535)


def test_nothing_is_clipped_silently(tmp_path):
    with pytest.raises(HdrCodecError, match="float16 cannot hold"):
        hdrcodec.write(tmp_path / "a.exr", SCENE * 1e6, sample_type="float16")
    with pytest.warns(HdrCodecWarning, match=r"a\.hdr: Radiance holds no negative values; 3 became 0"):
        hdrcodec.write(tmp_path / "a.hdr", np.full((1, 1, 3), -1.0))
    with pytest.warns(HdrCodecWarning, match="1 values are too small"):
        hdrcodec.write(tmp_path / "a.tif", [[1.0, 1e-9]], sample_type="uint16")


@pytest.mark.parametrize("options", [{"byteorder": ">"}, {"tile": (16, 16), "compression": "zlib"}, {"bigtiff": True}])
def test_tiff_layouts(options):
    assert_array_equal(hdrcodec.read(tiff(SCENE, photometric="rgb", **options)), SCENE)
    planar = tiff(np.moveaxis(SCENE, 2, 0), photometric="rgb", planarconfig="separate", **options)
    assert_array_equal(hdrcodec.read(planar), SCENE)


def test_integer_tiffs_keep_their_scale():
    counts = np.arange(4000, 4096, dtype=np.uint16).reshape(8, 12)
    image = hdrcodec.read(tiff(counts, bitspersample=12))
    assert image.integer
    assert_array_equal(image, counts)
    assert_array_equal(hdrcodec.read(tiff(counts, photometric="miniswhite")), 65535 - counts)


@pytest.mark.parametrize("order", "<>")
def test_pfm_byte_orders(order):
    header = b"Pf\n2 2\n" + (b"-1" if order == "<" else b"1.0") + b"\n"
    assert hdrcodec.read(header + np.array([1, 2, 3, 4], order + "f4").tobytes()).pixels.tolist() == [[3, 4], [1, 2]]


def test_radiance_run_lengths():
    flat = radiance([9, 9, 9, 136, 1, 1, 1, 136], b"-Y 1 +X 2")
    assert hdrcodec.read(flat).pixels[0, :, 0].tolist() == [9, 1]
    assert_array_equal(
        hdrcodec.read(imagecodecs.rgbe_encode(SCENE)), imagecodecs.rgbe_decode(imagecodecs.rgbe_encode(SCENE))
    )
    old = radiance([128, 64, 0, 129, 1, 1, 1, 2, 1, 1, 1, 1], b"-Y 1 +X 259")
    assert_array_equal(hdrcodec.read(old), np.tile([1, 0.5, 0], (1, 259, 1)))


@pytest.mark.parametrize("ending", [b"", b"\n", bytes(3000)])
@pytest.mark.parametrize("has_false_start", [False, True])
def test_a_large_radiance_file_is_read_whatever_follows_it(ending, has_false_start):
    """Its lines are found by their first four bytes, which samples may imitate."""
    scene = np.float32(np.random.default_rng(0).integers(128, 256, (700, 900, 3)))
    if has_false_start:
        scene[450, 10:14, 0] = [2, 2, *divmod(900, 256)]
    data = bytes(imagecodecs.rgbe_encode(scene))
    assert data.count(b"\2\2" + (900).to_bytes(2)) == 700 + has_false_start
    assert_array_equal(hdrcodec.read(data + ending), scene)


@pytest.mark.parametrize(
    ("size", "order"),
    [
        ("-Y 2 +X 3", "123456"),
        ("-Y 2 -X 3", "321654"),
        ("+Y 2 +X 3", "456123"),
        ("+Y 2 -X 3", "654321"),
        ("+X 3 -Y 2", "142536"),
        ("+X 3 +Y 2", "415263"),
        ("-X 3 -Y 2", "362514"),
        ("-X 3 +Y 2", "635241"),
    ],
)
def test_radiance_orientations(size, order):
    body = [byte for digit in order for byte in (int(digit), 0, 0, 136)]
    assert hdrcodec.read(radiance(body, size.encode())).pixels[..., 0].tolist() == [[1, 2, 3], [4, 5, 6]]


def test_radiance_variables():
    grey = [128, 128, 128, 129]
    assert_allclose(hdrcodec.read(radiance(grey, variables=b"EXPOSURE=4\nEXPOSURE= 2e0")), np.full((1, 1, 3), 1 / 8))
    assert_allclose(
        hdrcodec.read(radiance(grey, variables=b"FORMAT=32-bit_rle_xyze")), np.full((1, 1, 3), 1 / 179), 1e-5
    )
    assert hdrcodec.read(radiance(grey, variables=b"PRIMARIES= 0 0 0 0 0 0 0 0")).primaries == "rec709"
    assert hdrcodec.read(radiance(grey, variables=b"PRIMARIES= .68 .32 .265 .69 .15 .06 .3127 .329")).primaries == "p3"


def window(left, top, right, bottom):
    return np.int32([left, top]), np.int32([right, bottom])


def test_an_exr_shows_its_display_window():
    data = exr({"Y": np.float32([[1, 2], [3, 4]])}, dataWindow=window(1, -1, 2, 0), displayWindow=window(0, 0, 3, 1))
    assert hdrcodec.read(data).pixels.tolist() == [[0, 3, 4, 0], [0, 0, 0, 0]]


def test_exr_with_mixed_types_tiles_and_alpha():
    tiles = OpenEXR.TileDescription()
    tiles.xSize = tiles.ySize = 8
    channels = {"R": SCENE[..., 0].astype(np.float16), "G": SCENE[..., 1], "B": SCENE[..., 2], "A": SCENE[..., 0] / 9}
    image = hdrcodec.read(exr(channels, type=OpenEXR.tiledimage, tiles=tiles))
    assert_allclose(image, SCENE, rtol=1e-3)
    assert_array_equal(image.alpha, channels["A"])


def subsampled_exr(luminance, red_ratio, blue_ratio):
    """Uncompressed, and written by hand because the library's versions differ in how they take subsampled planes."""
    height, width = luminance.shape
    channels = [(b"BY", blue_ratio, 2), (b"RY", red_ratio, 2), (b"Y", luminance, 1)]  # the format sorts them by name
    listing = b"".join(name + struct.pack("<xi4xii", 2, step, step) for name, _, step in channels) + b"\0"
    box = struct.pack("<4i", 0, 0, width - 1, height - 1)
    attributes = [
        (b"channels", b"chlist", listing),
        (b"compression", b"compression", b"\0"),
        (b"dataWindow", b"box2i", box),
        (b"displayWindow", b"box2i", box),
        (b"lineOrder", b"lineOrder", b"\0"),
        (b"pixelAspectRatio", b"float", struct.pack("<f", 1)),
        (b"screenWindowCenter", b"v2f", bytes(8)),
        (b"screenWindowWidth", b"float", struct.pack("<f", 1)),
    ]
    header = struct.pack("<ii", 20000630, 2)
    for name, kind, value in attributes:
        header += b"%b\0%b\0" % (name, kind) + struct.pack("<i", len(value)) + value
    header += b"\0"
    offsets = rows = b""
    for y in range(height):
        row = b"".join(plane[y // step].astype("<f4").tobytes() for _, plane, step in channels if y % step == 0)
        offsets += struct.pack("<Q", len(header) + 8 * height + len(rows))
        rows += struct.pack("<ii", y, len(row)) + row
    return header + offsets + rows


def test_exr_luminance_and_chroma():
    scene = waves(20, 34)
    luminance = scene @ LUMINANCE
    ratios = [(scene[..., c] / luminance - 1)[::2, ::2] for c in (0, 2)]
    pixels = hdrcodec.read(subsampled_exr(luminance, *ratios)).pixels
    assert_allclose(pixels @ LUMINANCE, luminance, rtol=2e-4)
    # The last row and column have no chroma sample beyond them to interpolate towards.
    assert_allclose(pixels[:-1, :-1], scene[:-1, :-1], rtol=0.004)


@pytest.mark.parametrize(
    ("noise", "options", "wanted"),
    [(0, {}, "ZIP"), (0.2, {}, "NO"), (0.02, {"sample_type": "float16"}, "PIZ"), (0, {"compression": "rle"}, "RLE")],
)
def test_an_exrs_compression_suits_its_image(tmp_path, noise, options, wanted):
    pixels = np.random.default_rng(0).lognormal(0, noise, (1100, 1000, 3)).astype(np.float32)
    hdrcodec.write(tmp_path / "a.exr", pixels, **options)
    file = OpenEXR.File(str(tmp_path / "a.exr"))
    assert file.header()["compression"] == getattr(OpenEXR, f"{wanted}_COMPRESSION")
    assert (file.channels()["RGB"].pixels == pixels.astype(options.get("sample_type", "float32"))).all()


@pytest.mark.parametrize("shape", [(1, 1, 3), (700, 900), (700, 900, 4), (3, 5, 2)])
@pytest.mark.parametrize("noise", [0, 0.3])
def test_libpng_reads_a_png_that_was_deflated_in_parts(shape, noise):
    pixels = np.random.default_rng(0).lognormal(-2, noise, shape).clip(0, 1).astype(np.float32)
    codes = np.atleast_3d(imagecodecs.png_decode(written(pixels, "png")))
    np.testing.assert_allclose(pq(codes[..., 0] / 65535), np.atleast_3d(pixels)[..., 0], rtol=2e-4)


@pytest.mark.parametrize("shape", [(5, 8), (1, 999), (40, 129), (3, 7)])
def test_noise_that_run_lengths_make_larger_is_written_as_radiance(shape):
    noise = np.float32(2 ** np.random.default_rng(0).uniform(-20, 20, (*shape, 1))) * np.float32([1, 0.8, 0.6])
    assert_allclose(imagecodecs.rgbe_decode(written(noise, "radiance")), noise, rtol=0.02)


@pytest.mark.parametrize(("compression", "cause"), [("dwaa", "65504"), ("dwab", "65504"), ("b44", "only half floats")])
def test_a_compression_for_half_floats_refuses_what_it_cannot_hold(compression, cause):
    with pytest.raises(HdrCodecError, match=cause):
        written(SCENE * 1e6, "exr", compression=compression)
    back = hdrcodec.decode(written(SCENE, "exr", compression=compression, sample_type="float16"))
    assert back.pixels.sum() == pytest.approx(SCENE.sum(), rel=0.01)
