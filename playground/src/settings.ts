// A program and how to show it: what a link carries, and what survives a reload.

import { LANGUAGES } from "./languages";
import { VIEWS } from "./views";

const DEFAULTS = {
  language: "lp",
  view: "run",
  kind: "",
  strategy: "native",
  argument: "",
  sizes: "",
  flags: "",
  input: "",
  text: "",
};

export type Settings = typeof DEFAULTS;
export const FIELDS = Object.keys(DEFAULTS) as (keyof Settings)[];
export const STRATEGIES = ["native", "strict", "lazy", "name"];

/** Anyone may have written a link, so a choice that does not exist becomes the default. */
export function completed(given: Partial<Settings>): Settings {
  const settings = { ...DEFAULTS, ...given };
  const oneOf = (choices: string[], choice: string): string => (choices.includes(choice) ? choice : choices[0]);
  settings.language = oneOf(Object.keys(LANGUAGES), settings.language);
  settings.strategy = oneOf(STRATEGIES, settings.strategy);
  settings.view = oneOf(Object.keys(VIEWS), settings.view);
  settings.kind = oneOf(Object.keys(VIEWS[settings.view].kinds), settings.kind);
  return settings;
}

export function encode(settings: Settings): string {
  const given = FIELDS.filter((field) => field === "text" || settings[field] !== DEFAULTS[field]);
  return new URLSearchParams(given.map((field) => [field, settings[field]])).toString();
}

export function decode(encoded: string): Settings | undefined {
  const given = new URLSearchParams(encoded);
  return given.has("text") ? completed(Object.fromEntries(given)) : undefined;
}

/** What was shown last, and what was edited last. An example or a link replaces only the first. */
type Slot = "shown" | "edited";

/** Tells whether it could: a browser may refuse storage, or have no room. */
export function save(slot: Slot, settings: Settings): boolean {
  try {
    for (const storage of [sessionStorage, localStorage]) storage.setItem(keyOf(slot), encode(settings));
    return true;
  } catch {
    return false;
  }
}

/** This tab's own comes first, so that two tabs do not swap texts at a reload. */
export function restore(slot: Slot): Settings | undefined {
  try {
    return decode(sessionStorage.getItem(keyOf(slot)) ?? localStorage.getItem(keyOf(slot)) ?? "");
  } catch {
    return undefined;
  }
}

/** Two courses on one site keep their texts apart. */
const keyOf = (slot: Slot): string => `skink ${location.pathname} ${slot}`;
