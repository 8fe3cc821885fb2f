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

const licence = await readFile("node_modules/cross-image/LICENSE", "utf8");
/** @type {import("esbuild").BuildOptions} */
const common = { bundle: true, minify: true, format: "esm", target: "es2022", outdir: "dist" };
await build({
  ...common,
  entryPoints: ["src/index.ts"],
  external: ["node:*"],
  plugins: [onlyWhatIsUsed],
  banner: { js: `/*! Contains part of cross-image.\n${licence}*/` },
});
await build({ ...common, entryPoints: ["src/three.ts"], external: ["three", "./index.js"] });
