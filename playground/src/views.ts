// What each view asks of the command.

import listsLp from "../../examples/lists.lp";
import churchLam from "../../examples/church.lam";
import type { Settings } from "./settings";
import type { Job } from "./worker";

interface View {
  title: string;
  command: string;
  /** Each kind's title, and its flags. The first is the default. */
  kinds: Record<string, [string, ...string[]]>;
  /** The page that it writes, which is shown in place of its text. */
  page?: string;
}

export const VIEWS: Record<string, View> = {
  run: {
    title: "Run",
    command: "run",
    kinds: {
      optimised: ["Optimised", "-O", "--stats"],
      combinators: ["As combinators", "--stats"],
      normal: ["To the normal form", "--normal", "--stats"],
    },
  },
  compare: {
    title: "Compare",
    command: "compare",
    kinds: {
      all: ["Strict, lazy and name"],
      two: ["Strict and lazy", "--only", "strict,lazy"],
      optimised: ["All three, optimised", "-O"],
    },
    page: "compare.html",
  },
  steps: {
    title: "Steps",
    command: "trace",
    kinds: {
      terms: ["Terms"],
      calls: ["Calls alone", "--calls"],
      derivation: ["A proof tree", "--derivation"],
      graph: ["Combinators", "--graph"],
    },
  },
  pictures: {
    title: "Pictures",
    command: "trace",
    kinds: { heap: ["Pairs and thunks", "--heap"], graph: ["Combinators and the collector", "--graph"] },
    page: "steps.html",
  },
  profile: {
    title: "Profile",
    command: "profile",
    kinds: {
      heap: ["The heap"],
      mend: ["The heap, with a mend", "--suggest"],
      time: ["Time", "--time"],
      memo: ["Time, with a mend", "--time", "--suggest"],
    },
    page: "profile.html",
  },
};

/** `compare` has limits of its own. */
const LIMITS = [
  ["--timeout", "20s"],
  ["--max-heap", "512MiB"],
];
/** What a program may import, besides the built-in library. */
const LIBRARIES: [string, string][] = [
  ["lists.lp", listsLp],
  ["church.lam", churchLam],
];

export const fileOf = (settings: Settings): string => `program.${settings.language}`;

/** The command as a user would type it. */
export function wordsOf(settings: Settings): string[] {
  const { command, kinds, page } = VIEWS[settings.view];
  const { strategy, sizes, argument } = settings;
  const [, ...flags] = kinds[settings.kind];
  if (command === "compare" && sizes.trim()) flags.push("--sweep", sizes.trim());
  if (command !== "compare" && strategy !== "native") flags.push("--strategy", strategy);
  // In a sweep, each size takes the argument's place.
  if (argument.trim() && !flags.includes("--sweep")) flags.push("--arg", argument);
  const own = split(settings.flags);
  // A switch that is given twice would be an error.
  const others = flags.filter((flag) => !(["-O", "--stats", "--normal"].includes(flag) && own.includes(flag)));
  return [command, fileOf(settings), ...others, ...own, ...(page ? ["-o", page] : [])];
}

/** `columns` is how wide a trace may be. */
export function jobOf(settings: Settings, columns: number): Job {
  const words = wordsOf(settings);
  const defaults = words[0] === "compare" ? [] : [...LIMITS];
  if (words[0] === "trace") defaults.push(["--width", String(Math.max(columns, 30))]);
  const unset = defaults.filter(([flag]) => !words.some((word) => word.split("=")[0] === flag));
  return { words: [...words, ...unset.flat()], files: filesOf(settings) };
}

/** A command that finds the program's errors without running it. */
export function checkOf(settings: Settings): Job {
  const flags = split(settings.flags).filter((flag) => ["--typed", "--letters", "--numerals"].includes(flag));
  return { words: ["compile", fileOf(settings), ...flags], files: filesOf(settings) };
}

function filesOf(settings: Settings): Job["files"] {
  return new Map([...LIBRARIES, [fileOf(settings), settings.text], ["/dev/stdin", settings.input]]);
}

/** Words as a shell parts them: at spaces, except inside quotes. */
function split(line: string): string[] {
  const words = line.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? [];
  return words.map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, "$1$2"));
}

export const quoted = (word: string): string =>
  /^[\w.,=:/-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
