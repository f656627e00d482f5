// Runs the `skink` command, built as WebAssembly, as an operating system would. The other side is
// `src/cli/browser.rs`.

export type Bytes = Uint8Array<ArrayBuffer>;

export interface Files {
  /** Standard input is `/dev/stdin`. */
  read(path: string): Uint8Array | undefined;
  /** A whole file, or the next piece of `/dev/stdout`, `/dev/stderr` or `/dev/marks`. */
  write(path: string, bytes: Bytes): void;
}

class Exit {
  constructor(readonly code: number) {}
}

const TOO_LARGE = 3;
const TOO_DEEP =
  "error: a term nests too deeply for WebAssembly's stack; the installed `skink` has no such limit\n";

const encoder = new TextEncoder();
const decoder = new TextDecoder();

/** Gives the exit code. Each command has a new instance, so none sees what another left. */
export function execute(module: WebAssembly.Module, words: string[], files: Files): number {
  const argumentList = encoder.encode(JSON.stringify(["skink", ...words]));
  // WebAssembly passes an address above 2 GiB as a negative number.
  const bytesAt = (address: number, length: number): Bytes =>
    new Uint8Array(memory.buffer, address >>> 0, length >>> 0);
  const skink = {
    seconds: (): number => (performance.timeOrigin + performance.now()) / 1000,
    load(name: number, nameLength: number, buffer: number, room: number): number {
      const path = decoder.decode(bytesAt(name, nameLength));
      const contents = path === "/dev/arguments" ? argumentList : files.read(path);
      if (contents) bytesAt(buffer, room).set(contents.subarray(0, room));
      return contents?.length ?? -1;
    },
    store(name: number, nameLength: number, bytes: number, length: number): void {
      files.write(decoder.decode(bytesAt(name, nameLength)), bytesAt(bytes, length).slice());
    },
    exit(code: number): never {
      throw new Exit(code);
    },
  };
  const { exports } = new WebAssembly.Instance(module, { skink });
  const memory = exports.memory as WebAssembly.Memory;
  try {
    return (exports.main as (count: number, list: number) => number)(0, 0);
  } catch (thrown) {
    if (thrown instanceof Exit) return thrown.code;
    // The engine's own stack is small, and a module can neither measure it nor grow it.
    if (!/call stack|too much recursion/i.test(String(thrown))) throw thrown;
    files.write("/dev/stderr", encoder.encode(TOO_DEEP));
    return TOO_LARGE;
  }
}
