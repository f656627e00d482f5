// The pane that shows what a command printed and wrote. All of that goes in as text, or into a
// sandboxed frame.

import { element } from "./dom";
import type { Outcome, Printer } from "./runner";

const pane = element("results");
const printed = element("printed");
const downloads = element("downloads");

/** The editor shows the program already. */
const FRAMED = "<style>h1, #programs, header > pre { display: none }</style>";

let addresses: string[] = [];

function addressOf(parts: BlobPart[], type: string): string {
  const address = URL.createObjectURL(new Blob(parts, { type }));
  addresses.push(address);
  return address;
}

export function clear(): void {
  addresses.forEach(URL.revokeObjectURL);
  addresses = [];
  pane.querySelector("iframe")?.remove();
  printed.replaceChildren();
  downloads.replaceChildren();
}

export const print: Printer = (stream, text) => {
  printed.append(Object.assign(document.createElement("span"), { className: stream, textContent: text }));
};

/** Offers each report as a file, and shows `page` in place of standard output if it is among them. */
export function showReports(reports: Outcome["reports"], page: string | undefined): void {
  for (const [name, bytes] of reports) {
    const href = addressOf([bytes], "application/octet-stream");
    downloads.append(Object.assign(document.createElement("a"), { href, download: name, text: `Save ${name}` }));
    if (name !== page) continue;
    // A new frame adds nothing to the history, as a new address in an old one would.
    const src = addressOf([bytes, FRAMED], "text/html");
    const frame = Object.assign(document.createElement("iframe"), { title: "Report", src });
    frame.sandbox.add("allow-scripts");
    printed.querySelectorAll(".stdout").forEach((span) => span.remove());
    pane.append(frame);
  }
}

/** How many characters fit in a line. */
export function columns(): number {
  const ruler = element("ruler");
  return Math.floor((pane.clientWidth - 48) / (ruler.offsetWidth / ruler.textContent.length));
}
