/** A natural base that another program has changed: part 13 of the specification. */

import { type AddedWhite, findAddedWhite } from "./added-white.js";
import { crc32, startsWith, viewOf } from "./bytes.js";
import { conversion, type Primaries, transform } from "./colour.js";
import { HdrCodecError } from "./error.js";
import { Fields, several } from "./fields.js";
import { readPrimaries } from "./header.js";
import { expandNatural, type Natural, readNatural } from "./natural.js";
import { clampChannels, restoreValues } from "./output.js";
import { type Plane } from "./planes.js";

const TAG = "the HDR tag in the ICC profile";
const TAG_START = "data\0\0\0\0\0\0\0\x01hdrcodec\0";
const [TAG_COUNT_AT, FIRST_ENTRY_AT, ENTRY_BYTES] = [128, 132, 12];
const MID_GREY_CODE = 118;
/** A greater share of the pixels cannot have been the scene's lights. */
const LIGHTS_IN_SCENE = 0.0015;
const LIGHTS_IN_PICTURE = 0.03;
const SRGB_TO_LINEAR = several(256, (code) =>
  code / 255 <= 0.04045 ? code / 255 / 12.92 : ((code / 255 + 0.055) / 1.055) ** 2.4,
);

export interface Tag {
  primaries: Primaries;
  origin: number;
  low: number;
  high: number;
  highlights: number;
  exposure: number;
  pixelCount: number;
  method: Natural;
}

/** What follows the tag's identifier, if the profile has our tag. */
export function tagIn(profile: Uint8Array): Uint8Array | undefined {
  if (profile.length < FIRST_ENTRY_AT) return undefined;
  const view = viewOf(profile);
  const end = Math.min(FIRST_ENTRY_AT + ENTRY_BYTES * view.getUint32(TAG_COUNT_AT), profile.length);
  for (let at = FIRST_ENTRY_AT; at + ENTRY_BYTES <= end; at += ENTRY_BYTES) {
    if (!startsWith(profile.subarray(at), "hdrC")) continue;
    const data = profile.subarray(view.getUint32(at + 4)).subarray(0, view.getUint32(at + 8));
    return startsWith(data, TAG_START) ? data.subarray(TAG_START.length) : undefined;
  }
  return undefined;
}

export function parseTag(bytes: Uint8Array): Tag {
  const framing = new Fields(TAG, bytes);
  const version = framing.u8("version");
  if (version !== 1) throw new HdrCodecError(`${TAG} is of version ${version}, and this reader knows version 1`);
  const body = framing.bytes(framing.u16());
  if (crc32([bytes.subarray(0, 3), body]) !== framing.u32("checksum")) {
    throw new HdrCodecError(`${TAG} is damaged: its checksum is wrong`);
  }
  const fields = new Fields(TAG, body);
  const [primaries, origin, low] = [
    readPrimaries(fields),
    fields.f32("origin", -(2 ** 31), 2 ** 31),
    fields.f32("low"),
  ];
  return {
    primaries,
    origin,
    low,
    high: fields.f32("high", low),
    highlights: fields.f32("highlights", 0),
    exposure: fields.f32("exposure", -128, 128),
    pixelCount: fields.f32("pixel count"),
    method: { ...readNatural(fields), ycbcr: false },
  };
}

/** Turns upright planes of 8-bit grey or RGB into the HDR image, in place. */
export function expandEdited(planes: Plane[], tag: Tag): void {
  const added = findAddedWhite(planes, tag.method.desaturation);
  const codes = planes.map(({ values }) => new Uint8Array(values));
  // Left white, drawn pixels would make the subbands darken what lies beside them.
  for (const { values } of planes) {
    for (let i = 0; i < values.length; i++) if (added.drawn[i]) values[i] = MID_GREY_CODE;
  }
  expandNatural(planes, tag.method);
  const toPrimaries = conversion("rec709", tag.primaries);
  transform(planes, toPrimaries);
  clampChannels(planes, {
    low: several(3, () => tag.low),
    high: several(3, () => tag.high),
  });
  const sdrWhite = Math.min(2 ** -tag.exposure, 2 ** 120);
  limitLights(planes, added, tag, sdrWhite);
  planes.forEach(({ values }, channel) => {
    const weights = planes.length === 3 ? toPrimaries.slice(3 * channel) : [1];
    for (let i = 0; i < values.length; i++) {
      if (!added.drawn[i]) continue;
      let light = 0;
      for (let k = 0; k < codes.length; k++) light += weights[k] * SRGB_TO_LINEAR[codes[k][i]];
      values[i] = sdrWhite * light;
    }
  });
  restoreValues(planes, tag.origin, false);
}

function limitLights(planes: Plane[], { fringe, doubtful }: AddedWhite, tag: Tag, sdrWhite: number): void {
  const { highlights, pixelCount } = tag;
  const [red, green = red, blue = red] = planes.map(({ values }) => values);
  const normAt = (i: number): number => Math.sqrt((red[i] ** 2 + green[i] ** 2 + blue[i] ** 2) / 3);
  let lights = 0;
  for (let i = 0; i < red.length; i++) if (!fringe[i] && normAt(i) > 2 * highlights) lights++;
  const isBrightened =
    lights > Math.min(LIGHTS_IN_SCENE * Math.max(pixelCount, red.length), LIGHTS_IN_PICTURE * red.length);
  for (let i = 0; i < red.length; i++) {
    if (!fringe[i] && !doubtful[i] && !isBrightened) continue;
    const ceiling = fringe[i] ? sdrWhite : Math.max(highlights, sdrWhite);
    const norm = normAt(i);
    if (norm > ceiling) for (const { values } of planes) values[i] *= ceiling / norm;
  }
}
