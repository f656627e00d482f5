// @ts-check
// Times the nine small workloads in the playground, beside an installed `skink`.
// Usage: node bench.mjs SKINK [ROUNDS] [KIND]

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, readdirSync } from "node:fs";

import { finished, follow, launch } from "./tests/page.mjs";

const [skink = "skink", rounds = "3", kind = "optimised"] = process.argv.slice(2);
const folder = new URL("../benches/workloads/", import.meta.url);
const browser = await launch();
const page = await browser.newPage();
/** @type {number[]} */
const ratios = [];

console.log("| Seconds | lazy | playground | ratio |\n| --- | ---: | ---: | ---: |");
for (const file of readdirSync(folder).filter((name) => /\.(lp|lat)$/.test(name))) {
  const [name, language] = file.split(".");
  const [text, answer] = [file, `${name}.out`].map((it) => readFileSync(new URL(it, folder), "utf8"));
  let [installed, inPage] = [Infinity, Infinity];
  for (let round = 0; round < Number(rounds); round++) {
    const started = performance.now();
    execFileSync(skink, ["run", "--strategy=lazy", `--lang=${language}`, "-"], { input: text });
    installed = Math.min(installed, (performance.now() - started) / 1000);
    await follow(page, { text, language, kind, strategy: "lazy" });
    inPage = Math.min(inPage, Number((await finished(page)).match(/[\d.]+(?= s)/)));
    assert.equal((await page.locator(".stdout").allTextContents()).join(""), answer);
  }
  ratios.push(inPage / installed);
  console.log(`| ${name} | ${installed.toFixed(2)} | ${inPage.toFixed(2)} | ${(inPage / installed).toFixed(1)} |`);
}
const mean = ratios.reduce((product, ratio) => product * ratio) ** (1 / ratios.length);
console.log(`| geometric mean | | | ${mean.toFixed(1)} |`);
await browser.close();
