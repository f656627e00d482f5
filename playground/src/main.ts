// The page: it ties the form to the runners and the results.

import { element, offer } from "./dom";
import { EXAMPLES } from "./examples";
import { Form } from "./form";
import * as results from "./results";
import { type Outcome, Runner, compile } from "./runner";
import { type Settings, completed, decode, encode, restore, save } from "./settings";
import { VIEWS, checkOf, fileOf, jobOf } from "./views";

/** When a worker is ended, should its command not have stopped by itself. */
const RUN_SECONDS = 120;
const CHECK_SECONDS = 5;
const TYPING_PAUSE_MS = 400;
const ENDINGS = ["Done", "The program failed", "The flags are wrong", "The program was refused", "A limit was reached"];

const form = new Form(edited);
const stopButton = element<HTMLButtonElement>("stop");
const module = compile(element("module").textContent);
/** Checking has its own worker, so that it goes on during a long run. */
const runners = module.then((it) => ({ runner: new Runner(it), checker: new Runner(it) }));
let latestRun = 0;
let pendingCheck: ReturnType<typeof setTimeout> | undefined;

function say(status: string): void {
  element("status").textContent = status;
}

async function run(): Promise<void> {
  const [settings, number] = [form.read(), ++latestRun];
  const { runner } = await runners;
  const started = performance.now();
  clearTimeout(pendingCheck);
  const running = runner.run(jobOf(settings, results.columns()), RUN_SECONDS, results.print);
  results.clear();
  showRunning(true);
  say("Running…");
  const outcome = await running;
  if (number !== latestRun) return;
  const { ending } = outcome;
  const seconds = ((performance.now() - started) / 1000).toFixed(2);
  showRunning(false);
  say(typeof ending === "string" ? ending : `${ENDINGS[ending] ?? `Exit code ${ending}`}, in ${seconds} s.`);
  results.showReports(outcome.reports, VIEWS[settings.view].page);
  mark(outcome, settings);
}

function showRunning(isRunning: boolean): void {
  // A button that is disabled drops the keyboard's place.
  if (!isRunning && document.activeElement === stopButton) element("go").focus();
  stopButton.disabled = !isRunning;
  element("results").ariaBusy = String(isRunning);
}

async function check(): Promise<void> {
  const settings = form.read();
  if (!settings.text.trim()) return form.editor.mark([]);
  mark(await (await runners).checker.run(checkOf(settings), CHECK_SECONDS), settings);
}

/** Marks belong to the text that was run, which may have changed since. */
function mark({ marks }: Outcome, settings: Settings): void {
  if (settings.text === form.editor.text) form.editor.mark(marks.filter((it) => it.file === fileOf(settings)));
}

function remember(): void {
  const isSaved = save("shown", form.read());
  // An old link in the address would win at the next reload. Without storage, a new one must.
  const address = isSaved ? location.href.split("#")[0] : link();
  if (address !== location.href) history.replaceState(null, "", address);
}

function edited(): void {
  save("edited", form.read());
  remember();
  element<HTMLSelectElement>("examples").value = "edited";
  clearTimeout(pendingCheck);
  pendingCheck = setTimeout(check, TYPING_PAUSE_MS);
}

function open(settings: Settings): void {
  form.write(settings);
  const example = EXAMPLES.find(([, { text }]) => text === settings.text)?.[0];
  const isEdited = restore("edited")?.text === settings.text;
  element<HTMLSelectElement>("examples").value = isEdited ? "edited" : (example ?? "");
  save("shown", settings);
}

const link = (): string => `${location.href.split("#")[0]}#${encode(form.read())}`;

async function share(): Promise<void> {
  history.replaceState(null, "", link());
  try {
    await navigator.clipboard.writeText(location.href);
    say("The link is copied.");
  } catch {
    say("The link is in the address bar.");
  }
}

function chooseExample(title: string): void {
  const chosen = title === "edited" ? restore("edited") : EXAMPLES.find((it) => it[0] === title)?.[1];
  open(completed(chosen ?? {}));
  remember();
  if (form.editor.text) void run();
}

function followLink(): boolean {
  const linked = decode(location.hash.slice(1));
  if (!linked) return false;
  open(linked);
  void run();
  return true;
}

async function stop(): Promise<void> {
  (await runners).runner.stop();
}

offer(element("example-list"), EXAMPLES.map(([title]) => [title, title]));
element("stop").onclick = stop;
element("share").onclick = share;
element("widen").onclick = () => {
  element("widen").ariaPressed = String(form.element.classList.toggle("wide"));
};
form.element.onsubmit = (event) => {
  event.preventDefault();
  void run();
};
form.element.oninput = ({ target }) => {
  const control = target as HTMLInputElement;
  if (control.id === "examples") return chooseExample(control.value);
  if (!control.name) return;
  form.write(control.name === "view" ? completed({ ...form.read(), kind: "" }) : form.read());
  if (element<HTMLSelectElement>("examples").value === "edited") save("edited", form.read());
  remember();
  if (control.matches("select, [type=radio]")) void run();
};
onkeydown = (event) => {
  if (event.key === "Escape") void stop();
  if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  void run();
};
onhashchange = followLink;
module.catch((error: unknown) => say(`This browser cannot run Skink: ${String(error)}`));

if (!followLink()) {
  // A text from before is not run unasked, since it may be why the page was reloaded.
  const earlier = restore("shown");
  open(earlier ?? completed(EXAMPLES[0][1]));
  say("Ready.");
  void (earlier ? check() : run());
}
