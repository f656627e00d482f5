// Hands commands to a worker, and stops one by ending that worker.

import type { Bytes } from "./command";
import type { Job, Reply, Request } from "./worker";

/** The worker's script, which the build puts here. */
declare const WORKER: string;

/** A place in the program that an error or a warning is about. */
export interface Mark {
  file: string;
  from: number;
  to: number;
  severity: "error" | "warning";
  message: string;
}

export interface Outcome {
  /** The exit code, or why there is none. */
  ending: number | string;
  marks: Mark[];
  reports: Map<string, Bytes>;
}

export type Printer = (stream: "stdout" | "stderr", text: string) => void;

const script = URL.createObjectURL(new Blob([WORKER], { type: "text/javascript" }));

/** The page holds the module compressed, so that it is small on any server. */
export async function compile(base64: string): Promise<WebAssembly.Module> {
  const packed = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  return WebAssembly.compile(await new Response(stream).arrayBuffer());
}

export class Runner {
  private worker?: Worker;
  /** Ends the present run, if there is one. */
  private finish?: (ending: Outcome["ending"]) => void;

  constructor(private readonly module: WebAssembly.Module) {}

  /** Stops any earlier run. This one is stopped after so many seconds, whatever it is doing. */
  run(job: Job, seconds: number, print: Printer = () => {}): Promise<Outcome> {
    this.stop();
    const worker = (this.worker ??= new Worker(script));
    const [marks, reports]: [Mark[], Outcome["reports"]] = [[], new Map()];
    const decoders = { stdout: new TextDecoder(), stderr: new TextDecoder() };
    const deadline = setTimeout(() => this.stop(`Stopped after ${seconds} seconds.`), seconds * 1000);
    worker.onerror = (error) => this.stop(error.message ?? "The worker could not start.");
    worker.onmessage = ({ data }: MessageEvent<Reply>) => {
      if ("code" in data) return this.finish?.(data.code);
      if ("failure" in data) return this.stop(data.failure);
      const stream = (["stdout", "stderr"] as const).find((name) => data.path === `/dev/${name}`);
      if (stream) print(stream, decoders[stream].decode(data.bytes, { stream: true }));
      else if (data.path === "/dev/marks") marks.push(JSON.parse(new TextDecoder().decode(data.bytes)));
      else reports.set(data.path, data.bytes);
    };
    worker.postMessage({ ...job, module: this.module } satisfies Request);
    return new Promise((resolve) => {
      this.finish = (ending) => {
        clearTimeout(deadline);
        this.finish = undefined;
        resolve({ ending, marks, reports });
      };
    });
  }

  stop(reason: string = "Stopped."): void {
    if (!this.finish || !this.worker) return;
    this.worker.onmessage = null;
    this.worker.terminate();
    this.worker = undefined;
    this.finish(reason);
  }
}
