"""Clips as cameras and editors write them."""

import re
import struct
from pathlib import Path

import av
import numpy as np
import pytest
from making import clip, pq, quarters
from numpy.testing import assert_allclose
from support import tool

import hdrcodec
from hdrcodec import video

CODES = (250, 400, 570, 720)
LIGHT = pq((np.array(CODES) - 64) / 876)


def round_trip(command, source, target="out.mp4", *options):
    assert command("encode", source, target, *options)[::2] == (0, "")
    return [quarters(frame) for frame in video.frames(target)]


@pytest.mark.parametrize(
    "corners", [(-1, 0, 0, 1), (1, 0, 0, -1), (0, 1, 1, 0), (0, -1, -1, 0), (0, 1, -1, 0), (0, -1, 1, 0)]
)
def test_a_display_matrix_applies_as_in_ffmpeg(command, corners):
    data = bytearray(clip(Path("in.mp4"), codes=CODES).read_bytes())
    a, b, c, d = (65536 * corner for corner in corners)
    struct.pack_into(">5i", data, data.index(b"tkhd") + 44, a, b, 0, c, d)
    Path("in.mp4").write_bytes(data)
    shown = np.frombuffer(
        tool("ffmpeg", *["-v", "error", "-i", "in.mp4", "-frames", "1", "-f", "rawvideo", "-pix_fmt", "gray", "-"]),
        np.uint8,
    )
    order = np.argsort(quarters(shown.reshape((48, 64, 1) if a else (64, 48, 1))))
    assert_allclose(round_trip(command, "in.mp4")[0][order], LIGHT, rtol=0.1)


@pytest.mark.parametrize("target", ["out.mp4", "out.mkv"])
def test_the_pixels_shape_is_kept(command, target):
    round_trip(command, clip(Path("in.mp4"), "-vf", "setsar=4/3", codes=CODES), target)
    assert b"16:9" in tool(
        "ffprobe", *["-v", "error", "-select_streams", "0", "-show_entries", "stream=display_aspect_ratio"], target
    )


def test_hlg_goes_on_above_white(tmp_path):
    path = clip(tmp_path / "a.mp4", codes=(721, 940, 980, 1019), transfer="arib-std-b67")
    assert_allclose(quarters(next(video.frames(path))), [1, 4.93, 6.65, 8.92], rtol=0.03)


def test_a_containers_tags_apply_to_untagged_frames(command):
    data = clip(Path("in.mov"), codes=CODES, codec="prores_ks").read_bytes()
    Path("in.mov").write_bytes(re.sub(rb"(?s)(icpf.{14})...", b"\\1\2\2\2", data))
    assert_allclose(round_trip(command, "in.mov"), [LIGHT] * 6, rtol=0.1)


def test_quicktime_needs_no_ftyp(command):
    Path("old.mov").write_bytes(clip(Path("in.mov"), codes=CODES).read_bytes().replace(b"ftyp", b"free"))
    assert_allclose(round_trip(command, "old.mov"), [LIGHT] * 6, rtol=0.1)


def test_sound_that_mp4_cannot_hold_is_converted(command):
    tone = ["-f", "lavfi", "-i", "sine=440:r=8000:d=0.25"]
    round_trip(
        command, clip(Path("in.mov"), "-c:a", "pcm_mulaw", "-metadata", "title=Take 1", inputs=tone, codes=CODES)
    )
    with av.open("out.mp4") as container:
        assert container.metadata["title"] == "Take 1"
        sound = np.concatenate([frame.to_ndarray()[0] for frame in container.decode(audio=0)])
    assert np.argmax(np.abs(np.fft.rfft(sound, 8000))) == pytest.approx(440, abs=4)


@pytest.mark.parametrize("cut", ["cut.mp4", "cut.mkv"])
@pytest.mark.parametrize("target", ["out.mp4", "out.mkv"])
@pytest.mark.parametrize("cutting", ["-ss 1.1 -i whole.mp4", "-i whole.mp4 -ss 0.9"])
def test_an_open_gop_video_that_was_cut_serves_as_the_base(command, cut, target, cutting):
    making = "-v error -f lavfi -i testsrc2=s=64x48:r=24:d=2,hue=s=0:b=sin(9*t) -pix_fmt yuv420p -x264-params"
    tool("ffmpeg", *making.split(), "open-gop=1:keyint=12:bframes=3:b-adapt=0:scenecut=0", "whole.mp4")
    tool("ffmpeg", "-v", "fatal", *cutting.split(), "-c", "copy", cut)
    with av.open(cut) as container:
        frames = [2 * (frame.to_ndarray(format="rgb24") / 255) ** 2.2 for frame in container.decode(video=0)]
    if (cut, target, cutting[:3]) == ("cut.mp4", "out.mkv", "-ss"):
        with pytest.raises(hdrcodec.HdrCodecError, match=r"cut\.mp4: the video is trimmed"):
            video.encode(frames, target, sdr=cut)
        assert not Path(target).exists()
    else:
        video.encode(frames, target, sdr=cut)
        assert_allclose(
            [frame.pixels.mean() for frame in video.frames(target)], np.mean(frames, axis=(1, 2, 3)), rtol=0.1
        )


def test_a_tag_that_is_not_utf_8(command):
    clip("in.mkv", "-metadata", "title=QQQQ", codes=CODES)
    Path("in.mkv").write_bytes(Path("in.mkv").read_bytes().replace(b"QQQQ", b"caf\xe9"))
    assert_allclose(round_trip(command, "in.mkv"), [LIGHT] * 6, rtol=0.1)


def test_a_clips_xmp_is_named(command):
    clip("in.mp4")
    tool("exiftool", "-q", "-overwrite_original", "-XMP:Creator=Test studio", "in.mp4")
    assert "left out: the video's XMP" in command("encode", "in.mp4", "out.mp4")[2]


@pytest.mark.parametrize("name", ["a.ts", "a.m2ts"])
def test_a_transport_stream(tmp_path, name):
    codes = (300, 400, 500, 600)
    source = clip(tmp_path / name, "-shortest", "-c:a", "ac3", inputs=("-f", "lavfi", "-i", "sine"), codes=codes)
    assert hdrcodec.info(source).items() >= {"format": "ts", "frames": 6}.items()
    hdrcodec.video.encode(source, tmp_path / "b.mp4")
    frames = list(hdrcodec.video.frames(tmp_path / "b.mp4"))
    assert len(frames) == 6
    np.testing.assert_allclose(quarters(frames[-1]), pq((np.array(codes) - 64) / 876), rtol=0.05)
    starts = tool("ffprobe", "-v", "error", "-show_entries", "stream=start_time", "-of", "csv=p=0", tmp_path / "b.mp4")
    assert all(abs(float(start.strip(b","))) < 0.1 for start in starts.split())
