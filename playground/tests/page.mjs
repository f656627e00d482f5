// @ts-check
// Opens the built playground in Chromium.

import { execFileSync } from "node:child_process";

import { chromium } from "playwright-core";

/** @typedef {import("playwright-core").Page} Page */

export const FILE = new URL("../dist/index.html", import.meta.url);

export function launch() {
  const executablePath = execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
  return chromium.launch({ executablePath });
}

/**
 * Waits for the present run to end, and gives the status.
 * @param {Page} page
 */
export async function finished(page) {
  await page.locator("#results[aria-busy=false]").waitFor({ state: "attached", timeout: 120_000 });
  return page.locator("#status").innerText();
}

/**
 * Loads the page anew, from a link.
 * @param {Page} page
 * @param {Record<string, string>} settings
 */
export async function follow(page, settings) {
  await page.goto("about:blank");
  await page.goto(`${FILE}#${new URLSearchParams(settings)}`);
}
