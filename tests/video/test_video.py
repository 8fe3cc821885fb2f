import json
import tracemalloc
from pathlib import Path

import av
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from scenes import product, window
from support import graded, light_error, pu_psnr, tool, view, waves

import hdrcodec
from hdrcodec import HdrCodecError, video


@pytest.fixture(scope="module")
def pan(room):
    """Odd sides, and a cut to a much darker scene."""
    return [(room if i < 8 else room[::-1] / 50)[20:171, 3 * i : 3 * i + 201] for i in range(16)]


@pytest.fixture(scope="module", params=[".mp4", ".mkv"])
def clip(request, pan, tmp_path_factory):
    path = tmp_path_factory.mktemp("clips") / f"pan{request.param}"
    video.encode(pan, path, fps=3)
    return path


def sdr_frames(path):
    with av.open(path) as container:
        return np.array([frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)], float)


def packets(path, **stream):
    with av.open(path) as container:
        return [bytes(packet) for packet in container.demux(**stream) if packet.size]


def ffmpeg(*arguments, data=None):
    return tool("ffmpeg", "-v", "error", *arguments, data=data)


def raw_input(frames, pixel_format):
    return (
        "-f",
        "rawvideo",
        "-pix_fmt",
        pixel_format,
        "-s",
        f"{frames[0].shape[1]}x{len(frames[0])}",
        "-r",
        25,
        "-i",
        "-",
    )


@pytest.mark.parametrize("recovery", [None, "linear", "curve", "advanced"])
def test_recovery_beats_an_enlarged_small_image(pan, clip, recovery):
    def enlarged(scene):
        planes = (
            Image.fromarray(np.log(plane)).reduce(4).resize((204, 152), Image.Resampling.BILINEAR)
            for plane in scene.T.swapaxes(1, 2)
        )
        return np.exp(np.dstack(list(planes)))[:151, :201]

    pairs = zip(pan, video.frames(clip, recovery=recovery), strict=True)
    gains = [pu_psnr(scene, image) - pu_psnr(scene, enlarged(scene)) for scene, image in pairs]
    # Frames this small are a single block, so the advanced recovery cannot follow the grade from place to place.
    assert np.mean(gains) > 0.5 if recovery == "advanced" else min(gains) > 0.5


def test_players_show_the_sdr_track(clip):
    first, second = json.loads(tool("ffprobe", "-v", "error", "-show_streams", "-of", "json", clip))["streams"]
    assert (first["codec_name"], first["pix_fmt"], first["disposition"]["default"]) == ("h264", "yuv420p", 1)
    assert (second["pix_fmt"], second["width"], second["disposition"]["default"]) == ("yuv444p10le", 51, 0)
    played = np.frombuffer(ffmpeg("-i", clip, "-f", "rawvideo", "-pix_fmt", "rgb24", "-"), np.uint8)
    assert abs(played.reshape(16, 152, 202, 3) - sdr_frames(clip)).mean() < 1.5
    assert [hdrcodec.info(clip)[key] for key in ("frames", "fps", "width", "height")] == [16, 3, 201, 151]


def test_the_grade_settles_at_once_after_a_cut(pan, tmp_path):
    """Both shots are on a scale that is metered, so they should look equally bright."""
    video.encode([scene / 1000 for scene in pan], tmp_path / "cut.mp4", fps=3)
    assert np.ptp(sdr_frames(tmp_path / "cut.mp4").mean(axis=(1, 2, 3))) < 15


@pytest.mark.parametrize("exposure", ["auto", -1, 1])
def test_the_grade_is_a_stills_and_its_exposure_leaves_the_scale(exposure, tmp_path):
    scene = product()
    video.encode([scene] * 2, tmp_path / "a.mp4", exposure=exposure)
    picture, still = sdr_frames(tmp_path / "a.mp4")[0], view(hdrcodec.encode(scene, exposure=exposure))
    assert picture[:, :48].max() <= 3
    np.testing.assert_allclose(*(each[52:64, 96:108].mean(axis=(0, 1)) for each in (picture, still)), atol=8)
    assert light_error(scene, next(video.frames(tmp_path / "a.mp4"))) < 0.1


@pytest.mark.parametrize("start", [1, 6, 11, 15])
def test_seeking(clip, start):
    assert_array_equal(list(video.frames(clip, start=start, count=2)), list(video.frames(clip))[start : start + 2])


def test_a_truncated_clip_gives_its_whole_frames_and_then_an_error(clip, tmp_path):
    whole, path, counts = list(video.frames(clip)), tmp_path / clip.name, []
    for share in (0.4, 0.55, 0.7, 0.9):
        path.write_bytes(clip.read_bytes()[: int(clip.stat().st_size * share)])
        found = []
        with pytest.raises(HdrCodecError, match=rf"{clip.name}: .*truncated at frame \d"):
            found.extend(video.frames(path))
        assert_array_equal(found, whole[: len(found)])
        counts.append(len(found))
    assert counts == sorted(counts)
    assert counts[-1] >= 8


def test_a_wide_scene_is_shown_as_in_a_still_and_holds_steady(tmp_path):
    scenes = [window() * np.random.default_rng(frame).lognormal(0, 0.01, (96, 192, 1)) for frame in range(6)]
    video.encode(scenes, tmp_path / "wide.mp4")
    shown = sdr_frames(tmp_path / "wide.mp4").astype(float)
    assert np.abs(shown[0] - view(hdrcodec.encode(window(), method="sidecar"))).mean() < 3
    assert np.ptp(shown.mean(axis=(1, 2, 3))) < 0.5


def test_a_shot_that_opens_on_a_plain_wall_still_adapts(tmp_path):
    panorama = np.hstack([np.full((96, 192, 3), 0.5), waves(96, 192, span=2) * 10]).astype(np.float32)
    video.encode([panorama[:, left : left + 96] for left in range(0, 240, 4)], tmp_path / "pan.mp4", fps=8)
    assert np.mean(sdr_frames(tmp_path / "pan.mp4")[-1] > 243) < 0.05


def test_a_moving_lamp_keeps_its_light_and_leaves_the_rest_steady(tmp_path):
    scenes = [waves(120, 160, span=4) for _ in range(30)]
    for index, scene in enumerate(scenes):
        scene[10:16, 5 * index : 5 * index + 6] = 3000  # 600,000 cd/m2
    video.encode(scenes, tmp_path / "lamp.mp4")
    static = sdr_frames(tmp_path / "lamp.mp4")[:, 48:]
    assert abs(static - static[0]).mean(axis=(1, 2, 3)).max() < 0.3
    assert max(map(light_error, scenes, video.frames(tmp_path / "lamp.mp4"))) < 0.2


@pytest.mark.parametrize("name", ["out.mp4", "out.mkv"])
def test_a_supplied_video_and_its_sound_are_copied(command, pan, name):
    scenes = [scene[:150, :200] for scene in pan[:8]]
    sound = "-f", "lavfi", "-i", "sine=duration=0.3"
    ffmpeg(
        *raw_input(scenes, "rgb24"),
        *sound,
        "-pix_fmt",
        "yuv420p",
        "-crf",
        15,
        "graded.mp4",
        data=graded(np.array(scenes)).tobytes(),
    )
    video.encode(scenes, name, sdr="graded.mp4")
    for stream in ({"video": 0}, {"audio": 0}):
        assert packets(name, **stream) == packets("graded.mp4", **stream)
    assert min(pu_psnr(scene, image) for scene, image in zip(scenes, video.frames(name), strict=True)) > 25
    for wrong, message in (
        (scenes[:7], "longer: it goes on after frame 6"),
        (scenes * 2, "shorter.* frame 8"),
        ([scenes[0][9:]] * 8, "200x150, but"),
    ):
        with pytest.raises(HdrCodecError, match=rf"graded\.mp4: .*{message}"):
            video.encode(wrong, "wrong.mp4", sdr="graded.mp4")
    assert sorted(map(str, Path().iterdir())) == ["graded.mp4", name]
    assert "graded.mp4: an SDR video: it has no HDR track" in command("decode", "graded.mp4", "out/%d.exr")[2]


@pytest.mark.parametrize(("transfer", "white"), [("smpte2084", 0.5807), ("arib-std-b67", 0.75)])
def test_pq_and_hlg_sources(command, transfer, white):
    planes = np.full((3, 3, 32, 48), 512, "<u2")
    planes[:, 0] = round(64 + 876 * white)
    tags = "-color_trc", transfer, "-color_primaries", "bt2020", "-colorspace", "bt2020nc"
    ffmpeg(*raw_input(planes[0], "yuv444p10le"), *tags, "-c:v", "ffv1", "in.mkv", data=planes.tobytes())
    assert command("encode", "in.mkv", "out.mp4")[0] == 0
    assert "only to files with a sidecar" in command("decode", "in.mkv", "%d.exr", "--recovery", "curve")[2]
    images = list(video.frames("out.mp4"))
    assert (len(images), images[0].primaries, hdrcodec.info("out.mp4")["fps"]) == (3, "rec2020", 25)
    np.testing.assert_allclose(images, 1, rtol=0.02)


def test_the_commands_and_their_errors(command, pan):
    Path("frames").mkdir()
    for number, scene in enumerate(pan[:5], 11):
        hdrcodec.write(f"frames/{number:04}.exr", scene)
    assert command("encode", "frames/%04d.exr", "clip.mp4", "--fps", "30000/1001")[0] == 0
    assert json.loads(command("info", "clip.mp4", "--json")[1])["fps"] == 29.97
    assert command("decode", "clip.mp4", "out/%04d.exr", "--start", 1, "--frames", 2) == (0, "", "")
    assert sorted(path.name for path in Path("out").iterdir()) == ["0012.exr", "0013.exr"]
    assert_array_equal(hdrcodec.read("out/0013.exr"), list(video.frames("clip.mp4"))[2])
    assert command("decode", "clip.mp4", "small/%d.exr", "--preview")[0] == 2
    assert command("encode", "frames/%04d.exr", "bad.mp4", "--fps", "1/0")[0] == 2
    hdrcodec.write("frames/0014.exr", pan[0][:99])
    assert "frame 14 is 201x99, but the first is 201x151" in command("encode", "frames/%04d.exr", "bad.mp4")[2]
    Path("frames/0013.exr").unlink()
    assert command("encode", "frames/%04d.exr", "bad.mp4") == (
        1,
        "",
        f"hdrcodec: {Path('frames/0013.exr')}: frame 13 is missing\n",
    )
    assert not Path("bad.mp4").exists()


def test_memory_does_not_grow_with_length(tmp_path):
    def peak(length):
        tracemalloc.start()
        video.encode((waves(96, 128) for _ in range(length)), tmp_path / "a.mp4")
        assert sum(1 for _ in video.frames(tmp_path / "a.mp4")) == length
        result = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return result

    assert peak(100) < 1.2 * peak(30)
