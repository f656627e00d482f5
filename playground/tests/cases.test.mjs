// Runs the project's cases on the WebAssembly build, as `tests/cases.rs` does on the installed one.

import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { test } from "node:test";

import { execute } from "../target/command.mjs";

const module = new WebAssembly.Module(readFileSync(new URL("../target/skink.wasm", import.meta.url)));
const folder = new URL("../../tests/cases/", import.meta.url);
const cases = readdirSync(folder)
  .filter((name) => name.endsWith(".jsonl"))
  .flatMap((name) => readFileSync(new URL(name, folder), "utf8").trim().split("\n"))
  .map((line) => JSON.parse(line));

function skink(command, { lang, source, stdin = "" }, flags) {
  const written = { "/dev/stdout": [], "/dev/stderr": [] };
  const code = execute(module, [command, "--lang", lang, "-e", source, ...flags], {
    read: (path) => (path === "/dev/stdin" ? Buffer.from(stdin) : undefined),
    write: (path, bytes) => written[path]?.push(bytes),
  });
  const [stdout, stderr] = Object.values(written).map((pieces) => Buffer.concat(pieces).toString());
  return { code, stdout, stderr };
}

/** Tests each case that `applies` to, of which there must be so many. */
function forCases(name, fewest, applies, check) {
  test(name, () => {
    assert.ok(cases.filter(applies).length >= fewest);
    cases.filter(applies).forEach(check);
  });
}

for (const way of [[], ["-O"], ["--gc-stress"], ["-O", "--gc-stress"]]) {
  forCases(`run ${way.join(" ")}`, 290, (it) => !it.type, (it) => {
    const { strategy = "native", flags = [] } = it;
    const { code, stdout, stderr } = skink("run", it, ["--strategy", strategy, ...flags, ...way]);
    const context = `${it.source}\n${stderr}`;
    const expected = (way.includes("-O") ? it.optimized_term : undefined) ?? it.prints ?? it.term;
    if (expected === undefined) return assert.deepEqual([code, stderr.includes(it.says ?? "error")], [it.exit, true], context);
    const end = flags.includes("--io") || flags.includes("bytes") ? "" : "\n";
    assert.deepEqual([code, stdout], [0, expected + end], context);
  });
}

forCases("types", 20, (it) => it.type, (it) => assert.equal(skink("check", it, []).stdout, `${it.type}\n`));

forCases("calls and operations", 20, (it) => it.calls !== undefined, (it) => {
  const { stdout } = skink("compare", it, ["--json", "--max-steps=20000", "--only", it.strategy, ...(it.flags ?? [])]);
  const [{ value, calls, operations }] = JSON.parse(stdout).strategies;
  assert.deepEqual([value, calls, operations], [it.prints, it.calls, it.operations], it.source);
});
