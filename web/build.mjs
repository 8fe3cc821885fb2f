// Bundles the reader with the one part of cross-image that it uses. The package then has no dependencies.

import { readFile } from "node:fs/promises";
import { join } from "node:path";

import { build } from "esbuild";

/** @type {import("esbuild").Plugin} cross-image does not say that its other formats can be left out. */
const onlyWhatIsUsed = {
  name: "only-what-is-used",
  setup(bundler) {
    bundler.onResolve({ filter: /^\.\/src\// }, ({ path, resolveDir, importer }) =>
      importer ? { path: join(resolveDir, path), sideEffects: false } : undefined,
    );
  },
};

/** @type {import("esbuild").Plugin} It converts to RGB even when asked for coefficients, which is a sixth of our time. */
const withoutRgb = {
  name: "without-rgb",
  setup(bundler) {
    bundler.onLoad({ filter: /jpeg_decoder\.js$/ }, async ({ path }) => ({
      contents: (await readFile(path, "utf8")).replace("return this.convertToRGB();", ""),
    }));
  },
};

const licence = await readFile("node_modules/cross-image/LICENSE", "utf8");
/** @type {import("esbuild").BuildOptions} */
const common = { bundle: true, minify: true, format: "esm", target: "es2022", outdir: "dist" };
await build({
  ...common,
  entryPoints: ["src/index.ts"],
  external: ["node:*"],
  plugins: [onlyWhatIsUsed, withoutRgb],
  banner: { js: `/*! Contains part of cross-image.\n${licence}*/` },
});
await build({ ...common, entryPoints: ["src/three.ts"], external: ["three", "./index.js"] });
