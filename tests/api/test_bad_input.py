import io
import warnings

import numpy as np
import pytest
from support import our_segments, saved, srgb8, waves, with_header

import hdrcodec
from hdrcodec import HdrCodecError

SCENE = waves(40, 56)


def written(format, **options):
    out = io.BytesIO()
    hdrcodec.write(out, SCENE, format=format, **options)
    return out.getvalue()


FILES = {
    "jpeg": written("jpeg", screen=False),
    "compact jpeg": written("jpeg", look="compact", screen=False),
    "encoded tiff": written("tiff", method="compand"),
    "sidecar": written("jpeg", sdr=saved(srgb8(SCENE)), screen=False),
    "gainmap": written("jpeg", method="gainmap"),
    **{format: written(format) for format in ("tiff", "exr", "radiance", "pfm", "png", "avif")},
}
JPEG, SCREENED = FILES["jpeg"], written("jpeg")


@pytest.mark.parametrize("format", ["JPEG", "TIFF"])
def test_a_plain_picture_is_named_as_such(format):
    with pytest.raises(HdrCodecError, match=f"plain {format}.*no HDR data"):
        hdrcodec.decode(saved(srgb8(SCENE), format))


@pytest.mark.parametrize("kind", FILES)
def test_truncation_anywhere_is_named(kind):
    for length in np.linspace(12, len(FILES[kind]) - 1, 40).astype(int):
        with pytest.raises(HdrCodecError, match="truncated"):
            hdrcodec.decode(FILES[kind][:length])


def test_truncation_of_a_screen_map_is_only_a_warning():
    end = SCREENED.index(b"\xff\xd9\xff\xd8") + 2
    for length in np.linspace(12, end - 1, 20).astype(int):
        with pytest.raises(HdrCodecError, match="truncated"):
            hdrcodec.decode(SCREENED[:length])
    for length in np.linspace(end + 1, len(SCREENED) - 1, 20).astype(int):
        with pytest.warns(hdrcodec.HdrCodecWarning, match="truncated"):
            np.testing.assert_array_equal(hdrcodec.decode(SCREENED[:length]), hdrcodec.decode(JPEG))


def test_every_header_byte_is_checksummed():
    [(start, end)] = our_segments(JPEG)
    for position in range(start + 18, end):
        with pytest.raises(HdrCodecError, match="checksum"):
            hdrcodec.info(JPEG[:position] + bytes([JPEG[position] ^ 4]) + JPEG[position + 1 :])


def test_damage_to_the_picture_is_noticed():
    with pytest.raises(HdrCodecError, match="damaged"):
        hdrcodec.decode(JPEG[:-20] + bytes(8) + JPEG[-12:])


def test_a_newer_version_is_refused():
    with pytest.raises(HdrCodecError, match="version 2 is newer"):
        hdrcodec.decode(with_header(JPEG, lambda body: b"\x02" + body[1:]))


def test_unknown_records_are_skipped_only_if_optional():
    optional = with_header(JPEG, lambda body: body + b"\xc8\0\0\0\x02hi")
    np.testing.assert_array_equal(hdrcodec.decode(optional), hdrcodec.decode(JPEG))
    with pytest.raises(HdrCodecError, match="record type 100"):
        hdrcodec.decode(with_header(JPEG, lambda body: body + b"\x64\0\0\0\x02hi"))


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.integers(1, 4)):
        data[int(len(data) * rng.random() ** 3)] = rng.choice([0, 1, 127, 255, rng.integers(256)])
    return bytes(data)


def survives(data):
    """True for a result, False for our error. Anything else fails the test."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hdrcodec.HdrCodecWarning)
        try:
            return hdrcodec.decode(data, limits=hdrcodec.Limits(pixels=10**6)).pixels.dtype == np.float32
        except HdrCodecError:
            return False


@pytest.mark.parametrize("kind", [*FILES, "screened"])
def test_mutated_files_give_a_result_or_our_error(kind):
    rng = np.random.default_rng(7)
    assert {survives(mutated(FILES.get(kind, SCREENED), rng)) for _ in range(300)} == {True, False}


@pytest.mark.parametrize("kind", ["jpeg", "compact jpeg", "sidecar"])
def test_hostile_headers_with_good_checksums_give_a_result_or_our_error(kind):
    rng = np.random.default_rng(8)
    assert {survives(with_header(FILES[kind], lambda body: mutated(body, rng))) for _ in range(600)} == {True, False}


@pytest.mark.parametrize("pixels", [np.zeros(5), np.zeros((0, 4, 3)), np.zeros((4, 4, 5)), "a.exr", [[1j]], [[1], []]])
def test_unusable_pixels(pixels):
    with pytest.raises(HdrCodecError, match="pixels must"):
        hdrcodec.encode(pixels)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quality": 0}, "from 1 to 100"),
        ({"quality": float("nan")}, "from 1 to 100"),
        ({"method": "magic"}, "choose from compand"),
        ({"container": "gif"}, "jpeg, tiff"),
    ],
)
def test_bad_options_are_value_errors_too(options, message):
    with pytest.raises(ValueError, match=message) as raised:
        hdrcodec.encode(SCENE, **options)
    assert isinstance(raised.value, HdrCodecError)


def test_errors_name_the_file(tmp_path):
    with pytest.raises(HdrCodecError, match=r"absent\.exr: cannot be read"):
        hdrcodec.read(tmp_path / "absent.exr")
    with pytest.raises(HdrCodecError, match=r"out\.jpg: cannot be written"):
        hdrcodec.write(tmp_path / "absent" / "out.jpg", SCENE)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    target = tmp_path / "scene.jpg"
    target.write_bytes(b"old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(HdrCodecError, match="No space left"):
        hdrcodec.write(target, SCENE)
    assert [(path, path.read_bytes()) for path in tmp_path.iterdir()] == [(target, b"old")]
