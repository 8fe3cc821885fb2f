"""Part 2: the header."""

import zlib
from dataclasses import dataclass

import numpy as np
from conventions import Array, Fields, require
from operations import CIE_XYZ, REC_709, Primaries, spans_colour_space

RECORDS = {
    1: "IMAGE",
    2: "LOG_SPACE",
    3: "COMPAND",
    4: "SIDECAR",
    5: "HIGHLIGHTS",
    6: "SMOOTHING",
    7: "CLIP",
    8: "NATURAL",
    9: "EXACT",
    128: "SEAL",
    129: "LOOK",
}

NAMED_PRIMARIES: dict[int, Primaries] = {
    0: REC_709,
    1: (0.68, 0.32, 0.265, 0.69, 0.15, 0.06, 0.3127, 0.3290),  # Display P3
    2: (0.708, 0.292, 0.170, 0.797, 0.131, 0.046, 0.3127, 0.3290),  # Rec.2020
    3: (0.64, 0.33, 0.21, 0.71, 0.15, 0.06, 0.3127, 0.3290),  # Adobe RGB
    4: (0.7347, 0.2653, 0.1596, 0.8404, 0.0366, 0.0001, 0.3457, 0.3585),  # ProPhoto
    5: (0.7347, 0.2653, 0, 1, 0.0001, -0.077, 0.32168, 0.33767),  # ACES AP0
    6: (0.713, 0.293, 0.165, 0.830, 0.128, 0.044, 0.32168, 0.33767),  # ACEScg
    7: CIE_XYZ,
}
LINEAR, CURVE, ADVANCED = range(3)
TENT, HAAR = range(2)


# Framing


def split_records(data: bytes) -> dict[str, Fields]:
    require(data, "the header is empty")
    require(data[0] == 1, f"the header's version is {data[0]}, not 1")
    require(len(data) >= 5 and zlib.crc32(data[:-4]) == int.from_bytes(data[-4:]), "the header's CRC is wrong")
    records: dict[str, Fields] = {}
    position, crc = 1, len(data) - 4
    while position < crc:
        kind, body = data[position], position + 5
        position = body + int.from_bytes(data[position + 1 : body])
        require(position <= crc, f"record type {kind} runs into the CRC")
        if name := RECORDS.get(kind):
            require(name not in records, f"{name} is repeated")
            records[name] = Fields(name, data[body:position])
        else:
            require(kind >= 128, f"record type {kind} is unknown and required")
    return records


class Header:
    def __init__(self, data: bytes) -> None:
        records = split_records(data)
        for name in ("IMAGE", "LOG_SPACE"):
            require(name in records, f"{name} is missing")
        methods = records.keys() & {"COMPAND", "SIDECAR", "NATURAL", "EXACT"}
        require(len(methods) == 1, "there must be exactly one of COMPAND, SIDECAR, NATURAL and EXACT")
        self.image = image = Image(records["IMAGE"])
        self.log_space = LogSpace(records["LOG_SPACE"], image.C)
        self.method: Compand | Sidecar | Natural | Exact
        if "COMPAND" in records:
            self.method = Compand(records["COMPAND"], image.C)
        elif "SIDECAR" in records:
            self.method = Sidecar(records["SIDECAR"], image)
        elif "EXACT" in records:
            self.method = Exact(records["EXACT"])
        else:
            self.method = Natural(records["NATURAL"])
        highlights, smoothing, fingerprint = map(records.get, ("HIGHLIGHTS", "SMOOTHING", "SEAL"))
        self.highlights = Highlights(highlights, image.height, image.width, image.C) if highlights else None
        self.smoothing = [Smoothing(smoothing) for _ in range(image.C)] if smoothing else None
        if clip := records.get("CLIP"):
            clip.take(5)  # It has no effect on a still image.
        self.fingerprint = Fingerprint(fingerprint) if fingerprint else None
        if look := records.get("LOOK"):
            look.f32("exposure", -128, 128)  # It has no effect on the pixels.


# Records


class Image:
    def __init__(self, fields: Fields) -> None:
        self.width = fields.u32("width", 1)
        self.height = fields.u32("height", 1)
        self.C = fields.u8("C")
        fields.check("number of channels", self.C, self.C in (1, 3))
        self.integer = fields.flag()
        self.origin = fields.f32("origin", -(2**31), 2**31)


class LogSpace:
    def __init__(self, fields: Fields, C: int) -> None:
        self.primaries = read_primaries(fields)
        self.toe = fields.f32("toe", 2.0**-124, 2.0**120)
        self.grey_share = fields.f32("grey_share", 0, 0.75)
        self.low = np.array([fields.f32("low") for _ in range(C)])
        self.high = np.array([fields.f32("high", low) for low in self.low])


def read_primaries(fields: Fields) -> Primaries:
    code = fields.u8("primaries code")
    if code != 255:
        fields.check("primaries code", code, code in NAMED_PRIMARIES)
        return NAMED_PRIMARIES[code]
    numbers = tuple(fields.f32("chromaticity") for _ in range(8))
    for row in NAMED_PRIMARIES.values():
        if np.abs(np.subtract(numbers, row)).max() <= 0.0006:
            return row
    require(spans_colour_space(numbers), f"{fields.owner}'s primaries span no colour space")
    return numbers


@dataclass
class Subbands:
    """The fields that COMPAND and NATURAL share."""

    bank: int
    gamma: float
    epsilon: float
    L: int
    weight: dict[int, float]


def read_gamma_and_epsilon(fields: Fields) -> tuple[float, float]:
    return fields.f32("gamma", 0.1, 1), fields.f32("epsilon", 2.0**-20)


def read_weights(fields: Fields, L: int) -> dict[int, float]:
    return {i: fields.f16("weight", above=0, most=256) for i in range(1, L + 2)}


class Compand:
    def __init__(self, fields: Fields, C: int) -> None:
        bank = fields.u8("bank", TENT, HAAR)
        self.bits = fields.u8("bits", 3, 8)
        gamma, epsilon = read_gamma_and_epsilon(fields)
        L = fields.u8("L", 1, 32)
        self.subbands = Subbands(bank, gamma, epsilon, L, read_weights(fields, L))
        self.start = fields.f32("start", -1000, 1000)
        self.stop = fields.f32("stop", above=self.start, most=1000)
        self.widths = np.frombuffer(fields.take(64), np.uint8).astype(np.float64)
        self.ycbcr = fields.flag()
        self.saturation = fields.f32("saturation", 0.001)
        self.red_share = fields.f32("red_share", 0, 1)
        self.blue_share = fields.f32("blue_share", 0, 1)
        pairs = np.array([(fields.f32("below", 0, 1000), fields.f32("above", 0, 1000)) for _ in range(C)])
        self.below, self.above = pairs.T


class Sidecar:
    def __init__(self, fields: Fields, image: Image) -> None:
        self.scale = fields.u8("scale", 1, 32)
        self.small_size = (-(-image.height // self.scale), -(-image.width // self.scale))  # rows, columns
        self.standalone = fields.flag()
        self.recovery = fields.u8("recovery", LINEAR, ADVANCED)
        self.threshold = fields.flag()
        self.guard = fields.flag()
        self.base_primaries = read_primaries(fields)
        self.N = fields.u8("N")
        fields.check("N", self.N, self.N != 1)
        self.base_curve = np.array([fields.f16("base_curve", 0, 1) for _ in range(self.N)])
        self.channel_unit = fields.f32("channel_unit", above=0, most=100)
        self.channel_rises = np.frombuffer(fields.take(64), np.int8).astype(np.float64)
        self.luma_unit = fields.f32("luma_unit", above=0, most=100)
        self.luma_rises = np.frombuffer(fields.take(64), np.int8).astype(np.float64)
        self.preview_highlights = Highlights(fields, *self.small_size, image.C)
        self.unit = fields.f32("unit", above=0, most=1000)
        self.offsets = np.array([fields.f32("offset", -1e7, 1e7) for _ in range(image.C)])
        self.avif = fields.rest


@dataclass
class Peak:
    row: int
    column: int
    pixel: Array


class Highlights:
    def __init__(self, fields: Fields, height: int, width: int, C: int) -> None:
        self.shift_count = fields.u8("shift_count")
        fields.check("shift_count", self.shift_count, self.shift_count != 1)
        peak_count = fields.u8("peak_count", 0, 64)
        if self.shift_count:
            self.start = fields.f32("start")
            self.stop = fields.f32("stop")
            # Subtract, because adding 0.001 to a large start would not change it.
            fields.check("stop", self.stop, self.stop - self.start >= 0.001)
            self.shifts = np.array([fields.f16("shift") for _ in range(self.shift_count)])
            fields.check("first shift", self.shifts[0], self.shifts[0] == 0)
        self.peaks = [
            Peak(
                fields.u32("peak row", most=height - 1),
                fields.u32("peak column", most=width - 1),
                np.array([fields.f32("peak pixel") for _ in range(C)]),
            )
            for _ in range(peak_count)
        ]


class Smoothing:
    def __init__(self, fields: Fields) -> None:
        self.noise = fields.f16("noise", above=0)
        self.amount = fields.f16("amount", 0, 2)


class Natural:
    def __init__(self, fields: Fields) -> None:
        self.ycbcr = fields.flag()
        self.unit = fields.f32("unit", 2.0**-124, 2.0**120)
        self.edge = fields.f32("edge", 0, 0.5)
        self.slope = fields.f32("slope", 2.0**-8, 1)
        self.desaturation = fields.f32("whitening", 0, 0.9375)
        self.start = fields.f32("start", 0)
        self.stop = fields.f32("stop", most=65504)
        fields.check("stop", self.stop, self.stop - self.start >= 2.0**-8)
        self.code_to_linear = np.array([fields.f16("entry of lights") for _ in range(81)])
        self.root_top = fields.f32("root_top", 2.0**-16, 256)
        self.log_gains = np.array([fields.f32("log gain", -80, 80) for _ in range(65)])
        L = fields.u8("L", 0, 32)
        self.subbands = Subbands(TENT, *read_gamma_and_epsilon(fields), L, read_weights(fields, L)) if L else None


class SampleSet:
    def __init__(self, fields: Fields) -> None:
        self.shift = fields.u8("shift", 0, 16)
        self.values, self.ranks, self.low_bits = (fields.take(fields.u32("length")) for _ in range(3))


class Exact:
    def __init__(self, fields: Fields) -> None:
        [max_error] = np.frombuffer(fields.take(8), ">f8")
        fields.check("max_error", max_error, 0 <= max_error < np.inf)
        fields.f32("floor", 0)
        fields.flag()  # None of these three affects the samples.
        alpha_kind, self.checksum = fields.u8("alpha_kind", 0, 3), fields.u32("checksum")
        self.colour = SampleSet(fields)
        self.alpha = SampleSet(fields) if alpha_kind else None


class Fingerprint:
    def __init__(self, fields: Fields) -> None:
        self.coded_length = fields.u32("coded_length")
        self.coded_crc = fields.u32("coded_crc")
        self.samples_crc = fields.u32("samples_crc")
        self.thumbnail = np.frombuffer(fields.rest, np.uint8).astype(np.float64)
