// Drives the built playground in Chromium, from a file and from a plain server.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { after, test } from "node:test";
import { gzipSync } from "node:zlib";

import { FILE, finished, follow, launch } from "./page.mjs";

const SPIN = "fun spin with n = spin n in spin 0";
const browser = await launch();
after(() => browser.close());

/** Each test has a browser profile of its own, and fails at any error in the page. */
function inPage(name, body, options = {}) {
  test(name, async () => {
    const context = await browser.newContext(options);
    const [page, errors] = [await context.newPage(), []];
    page.on("pageerror", (error) => errors.push(error.message));
    page.on("dialog", (dialog) => (errors.push("a dialog opened"), dialog.dismiss()));
    await body(page);
    assert.deepEqual(errors, []);
    await context.close();
  });
}

const printed = async (page, stream) => (await page.locator(`.${stream}`).allTextContents()).join("");
const text = async (page) => (await page.locator(".cm-line").allTextContents()).join("\n");
const report = (page) => page.frameLocator("iframe");

async function run(page, settings) {
  await follow(page, settings);
  return finished(page);
}

test("it loads in under 2 MB", () => assert.ok(gzipSync(readFileSync(FILE)).length < 2e6));

inPage("it needs one request of a server that knows nothing of it", async (page) => {
  const server = createServer((_, response) => response.end(readFileSync(FILE)));
  await new Promise((listening) => server.listen(0, "127.0.0.1", listening).unref());
  const [address, requests] = [`http://127.0.0.1:${server.address().port}/course/`, []];
  page.on("request", (request) => request.url().startsWith("blob:") || requests.push(request.url()));
  await page.goto(address);
  assert.match(await finished(page), /^Done/);
  assert.match(await report(page).locator("#explanation").innerText(), /that lazy never needs/);
  assert.deepEqual(requests, [address]);
});

inPage("every example works, and every language has one", async (page) => {
  await page.goto(FILE.href);
  const values = (list) => page.locator(`${list} option`).evaluateAll((all) => all.map((it) => it.value));
  const unseen = new Set(await values("#language"));
  for (const title of await values("#example-list")) {
    await page.selectOption("#examples", title);
    assert.match(await finished(page), /^Done/, title);
    const promised = (await text(page)).match(/Prints: (.*)/)?.[1];
    if (promised && !(await page.inputValue("[name=input]"))) assert.equal(await printed(page, "stdout"), `${promised}\n`);
    unseen.delete(await page.inputValue("#language"));
  }
  assert.deepEqual([...unseen], []);
});

inPage("every kind of every view shows something", async (page) => {
  await run(page, { text: "let twice = lambda v. v + v in twice (2 * 3)", strategy: "lazy" });
  for (const view of await page.locator("#views input").all()) {
    await view.check();
    for (let index = 0; index < (await page.locator("#kind option").count()); index++) {
      await page.selectOption("#kind", { index });
      assert.match(await finished(page), /^Done/, await page.innerText("#command"));
      const isFramed = (await page.innerText("#command")).endsWith(".html");
      const shown = isFramed ? await report(page).locator("body").innerText() : await printed(page, "stdout");
      assert.match(shown, /\b12\b/, await page.innerText("#command"));
    }
  }
});

inPage("a sweep names the growth, and its table can be saved", async (page) => {
  const sum = "fun sum with t, n = if n then sum (t + n) (n - 1) else t in sum 0";
  await run(page, { text: sum, view: "compare", sizes: "10..80", flags: "-o growth.csv" });
  assert.match(await report(page).locator("#explanation").innerText(), /as n² under name/);
  const [download] = await Promise.all([page.waitForEvent("download"), page.click("text=Save growth.csv")]);
  assert.match(readFileSync(await download.path(), "utf8"), /^80,program.lp,lazy,value,162,/m);
});

inPage("errors are marked in place, as one types and after a run", async (page) => {
  await run(page, { text: "// λ 🦎\n1 + 7 / 0" });
  assert.equal((await page.locator(".cm-lintRange-error").allTextContents()).join(""), "7 / 0");
  assert.match(await printed(page, "stderr"), /division by zero/);
  await page.fill(".cm-content", "let x = missing in )");
  await page.locator(".cm-lintRange-error", { hasText: ")" }).waitFor();
  await page.fill(".cm-content", "let x = missing in x");
  await page.locator(".cm-lintRange-warning", { hasText: "missing" }).waitFor();
  assert.equal(await page.locator(".cm-lintRange-error").count(), 0);
});

inPage("Stop ends a loop and a giant multiplication, and the next run works", async (page) => {
  for (const program of [SPIN, "fun square with n = square (n * n) in square 3"]) {
    await follow(page, { text: program, flags: "--timeout 1h" });
    await page.click("#stop");
    assert.equal(await finished(page), "Stopped.");
    await page.fill(".cm-content", "6 * 7");
    await page.click("#go");
    assert.match(await finished(page), /^Done/);
    assert.equal(await printed(page, "stdout"), "42\n");
  }
});

inPage("each limit ends a run with its reason", async (page) => {
  for (const [settings, reason] of [
    [{ text: SPIN, flags: "--timeout=200ms" }, /time limit/],
    [{ text: "fun f with n = 1 + f n in f 0" }, /heap limit of 512/],
    [{ text: "fix (lambda l. 1 @ l)", strategy: "lazy" }, /too long to show/],
    [{ text: `${"(".repeat(20_000)}1${")".repeat(20_000)}` }, /nests too deeply/],
    [{ text: "1", flags: "--fast" }, /unexpected argument '--fast'/],
    [{ text: 'import "absent.lp" in 1' }, /cannot read absent.lp/],
  ]) {
    assert.match((await run(page, settings)) + (await printed(page, "stderr")), reason);
  }
});

inPage("recursion, unlike source text, may go a million deep", async (page) => {
  const sum = "fun sum with t, n = if n then sum (t + n) (n - 1) else t in sum 0 1000000";
  await run(page, { text: sum, strategy: "lazy", kind: "combinators" });
  assert.equal(await printed(page, "stdout"), "500000500000\n");
});

inPage("the text survives a reload, an example and a link", async (page) => {
  await run(page, { text: "1" });
  await page.fill(".cm-content", "lambda n. n + 1");
  await page.fill("[name=argument]", "41");
  await page.reload();
  assert.equal(await text(page), "lambda n. n + 1");
  await page.selectOption("#examples", "Primes");
  await run(page, { text: "2" });
  await page.selectOption("#examples", "edited");
  await finished(page);
  assert.equal(await printed(page, "stdout"), "42\n");
});

inPage("a link carries the program and its settings to another browser", async (page) => {
  const program = "-- 100% & more #\n(λx. x x) (λy. y)";
  await run(page, { text: "x", language: "lam", view: "steps", kind: "derivation", strategy: "name", flags: "-n 50" });
  await page.fill(".cm-content", program);
  await page.click("#share");
  const other = await browser.newPage();
  await other.goto(page.url());
  assert.match(await finished(other), /^Done/);
  assert.equal(await text(other), program);
  assert.equal(await other.innerText("#command"), "skink trace program.lam --derivation --strategy name -n 50");
  await other.close();
});

inPage("a link's text stays text", async (page) => {
  const markup = "</pre></script></style><img src=x onerror=alert(1)><script>alert(1)</script>";
  for (const view of ["run", "compare", "steps", "pictures", "profile", "__proto__"]) {
    const others = { language: markup, kind: "constructor", strategy: markup, input: markup };
    assert.match(await run(page, { ...others, view, text: `1 + 2 // ${markup}` }), /^Done/);
    for (const frame of page.frames()) assert.equal(await frame.locator("img").count(), 0);
  }
  await run(page, { text: markup, argument: markup, flags: `-o '${markup}'` });
  assert.equal(await text(page), markup);
  assert.equal(await page.locator("img").count(), 0);
});

inPage("the keyboard reaches everything, and leaves the editor", async (page) => {
  await run(page, { text: "", strategy: "lazy" });
  const tabTo = async (selector) => {
    for (let presses = 0; !(await page.evaluate((it) => document.activeElement.matches(it), selector)); presses++) {
      assert.ok(presses < 12, `Tab never reaches ${selector}`);
      await page.keyboard.press("Tab");
    }
  };
  await tabTo(".cm-content");
  await page.keyboard.type("(lambda v. v + v) (2 * 3)");
  await page.keyboard.press("Control+Enter");
  await finished(page);
  assert.equal(await printed(page, "stdout"), "12\n");
  await tabTo("[name=view]");
  for (let presses = 0; presses < 3; presses++) await page.keyboard.press("ArrowRight");
  await finished(page);
  await report(page).locator("#position", { hasText: /^1 of/ }).waitFor();
  await tabTo("iframe");
  await page.keyboard.press("ArrowRight");
  await report(page).locator("#position", { hasText: /^2 of/ }).waitFor();
  await follow(page, { text: SPIN });
  await page.locator("#stop:enabled").waitFor();
  await page.keyboard.press("Escape");
  assert.equal(await finished(page), "Stopped.");
});

inPage(
  "it fits a phone, in the dark",
  async (page) => {
    for (const view of ["run", "compare", "steps", "pictures", "profile"]) {
      await run(page, { view, text: "fun sum with n = if n then n + sum (n - 1) else 0 in sum 3" });
      assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), view);
    }
    assert.equal(await page.evaluate(() => getComputedStyle(document.body).backgroundColor), "rgb(20, 20, 20)");
  },
  { viewport: { width: 360, height: 700 }, colorScheme: "dark" },
);
