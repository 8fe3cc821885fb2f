#!/usr/bin/env node
// Decodes a compand JPEG to a PFM file, grey or in Rec.709.

import { readFile, rename, rm, writeFile } from "node:fs/promises";

import { decode, toRec709 } from "./dist/index.js";

/** @param {import("./dist/index.js").HdrImage} image */
function pfmOf({ width, height, channels, pixels }) {
  const rowBytes = 4 * width * channels;
  const fromBottom = Array.from(
    { length: height },
    (_, y) => new Uint8Array(pixels.buffer, (height - 1 - y) * rowBytes, rowBytes),
  );
  return Buffer.concat([Buffer.from(`${channels === 1 ? "Pf" : "PF"}\n${width} ${height}\n-1.0\n`), ...fromBottom]);
}

const words = process.argv.slice(2);
const [strict, paths] = [words.includes("--strict"), words.filter((word) => word !== "--strict")];
if (paths.length !== 2 || !paths[1].toLowerCase().endsWith(".pfm")) {
  console.error("usage: node cli.mjs [--strict] IN.jpg OUT.pfm");
  process.exit(2);
}
const [input, output] = paths;
const partial = `${output}.${process.pid}.partial`;
let culprit = input;
try {
  const image = toRec709(await decode(await readFile(input), { strict }));
  for (const warning of image.warnings) console.error(`${input}: warning: ${warning}`);
  culprit = output;
  await writeFile(partial, pfmOf(image));
  await rename(partial, output);
} catch (error) {
  console.error(`${culprit}: ${error instanceof Error ? error.message.replace(partial, output) : String(error)}`);
  process.exitCode = 1;
  await rm(partial).catch(() => undefined);
}
