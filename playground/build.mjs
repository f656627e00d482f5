// @ts-check
// Builds `dist/index.html`, which is the whole playground, and in `target/` what the cases need.
// SKINK_WASM may name a module that is built already.

import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";

import { buildSync } from "esbuild";

const TARGET = "wasm32-unknown-unknown";
const PROGRAMS = ["lp", "lamp", "lam", "lat", "robin", "ombra", "ulc"];

/** @returns {string} The module's path. */
function buildModule() {
  const folder = resolve("target");
  const flags = ["--locked", "--bin=skink", "--no-default-features", "--features=cli", "--profile=playground"];
  execFileSync("cargo", ["build", ...flags, `--target=${TARGET}`, `--target-dir=${folder}`], { stdio: "inherit" });
  return `${folder}/${TARGET}/playground/skink.wasm`;
}

/**
 * @param {string} entry
 * @param {import("esbuild").BuildOptions} [options]
 * @returns {string}
 */
function bundle(entry, options) {
  const loader = Object.fromEntries(PROGRAMS.map((it) => [`.${it}`, /** @type {const} */ ("text")]));
  const common = { entryPoints: [entry], bundle: true, minify: true, target: "es2022", loader };
  return buildSync({ ...common, ...options, write: false }).outputFiles[0].text;
}

process.chdir(fileURLToPath(new URL(".", import.meta.url)));
const module = readFileSync(process.env.SKINK_WASM ?? buildModule());

/** @type {Record<string, string>} */
const parts = {
  STYLE: bundle("src/style.css"),
  MODULE: gzipSync(module, { level: 9 }).toString("base64"),
  SCRIPT: bundle("src/main.ts", { define: { WORKER: JSON.stringify(bundle("src/worker.ts")) } }),
};
const page = readFileSync("index.html", "utf8").replace(/\/\* ([A-Z]+) \*\//g, (_, name) => parts[name]);
for (const folder of ["dist", "target"]) mkdirSync(folder, { recursive: true });
writeFileSync("dist/index.html", page);

writeFileSync("target/skink.wasm", module);
writeFileSync("target/command.mjs", bundle("src/command.ts", { format: "esm" }));

/** @param {Buffer} bytes */
const megabytes = (bytes) => `${(bytes.length / 1e6).toFixed(2)} MB`;
console.log(`dist/index.html: ${megabytes(Buffer.from(page))}, or ${megabytes(gzipSync(page))} compressed`);
