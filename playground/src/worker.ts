// Runs one command at a time, away from the page's own thread.

import { type Bytes, execute } from "./command";

export interface Job {
  words: string[];
  /** The text of each file that the command may read. */
  files: Map<string, string>;
}

export type Request = Job & { module: WebAssembly.Module };
export type Reply = { path: string; bytes: Bytes } | { code: number } | { failure: string };

/** A page that is sent text without end has no time left to notice Stop. */
const MOST_PRINTED_BYTES = 200_000;

const reply = (message: Reply): void => postMessage(message);

onmessage = ({ data: { module, words, files } }: MessageEvent<Request>): void => {
  let room = MOST_PRINTED_BYTES;
  const read = (path: string): Uint8Array | undefined =>
    files.has(path) ? new TextEncoder().encode(files.get(path)) : undefined;
  const write = (path: string, bytes: Bytes): void => {
    if (!path.startsWith("/dev/std")) return reply({ path, bytes });
    reply({ path, bytes: bytes.slice(0, room) });
    room -= bytes.length;
    if (room < 0) throw new Error("The output is too long to show. The flag --take 100 prints the start of a result.");
  };
  try {
    reply({ code: execute(module, words, { read, write }) });
  } catch (thrown) {
    reply({ failure: thrown instanceof Error ? thrown.message : String(thrown) });
  }
};
