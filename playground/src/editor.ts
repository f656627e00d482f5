// The program's editor. Tab is left to the browser, so that the keyboard can leave it.

import { defaultKeymap, history, historyKeymap, isolateHistory } from "@codemirror/commands";
import { HighlightStyle, bracketMatching, syntaxHighlighting } from "@codemirror/language";
import { lintGutter, lintKeymap, setDiagnostics } from "@codemirror/lint";
import { Compartment } from "@codemirror/state";
import { EditorView, highlightSpecialChars, keymap, lineNumbers } from "@codemirror/view";
import { tags } from "@lezer/highlight";

import { grammar } from "./languages";
import type { Mark } from "./runner";

const COLOURS = HighlightStyle.define(
  (["keyword", "comment", "number", "string", "operator"] as const).map((name) => ({
    tag: tags[name],
    class: name,
  })),
);

export class Editor {
  private readonly view: EditorView;
  private readonly language = new Compartment();

  /** `onEdit` is told of the user's own changes. */
  constructor(parent: HTMLElement, onEdit: () => void) {
    const extensions = [
      lineNumbers(),
      lintGutter(),
      history(),
      bracketMatching(),
      highlightSpecialChars(),
      syntaxHighlighting(COLOURS),
      this.language.of([]),
      // The page runs the program at Mod-Enter.
      keymap.of([{ key: "Mod-Enter", run: () => true }, ...defaultKeymap, ...historyKeymap, ...lintKeymap]),
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ "aria-label": "Program" }),
      EditorView.updateListener.of(({ transactions }) => {
        if (transactions.some((it) => it.docChanged && !it.isUserEvent("load"))) onEdit();
      }),
    ];
    this.view = new EditorView({ parent, extensions });
  }

  get text(): string {
    return this.view.state.doc.toString();
  }

  set text(insert: string) {
    const changes = { from: 0, to: this.view.state.doc.length, insert };
    this.view.dispatch({ changes, userEvent: "load", annotations: isolateHistory.of("full") });
    this.mark([]);
  }

  setLanguage(extension: string): void {
    this.view.dispatch({ effects: this.language.reconfigure(grammar(extension)) });
  }

  /** A warning that became an error is marked once. */
  mark(marks: Mark[]): void {
    const { state } = this.view;
    const byPlace = new Map(marks.map((mark) => [`${mark.from} ${mark.to}`, mark]));
    const inside = [...byPlace.values()].filter((mark) => mark.to <= state.doc.length);
    this.view.dispatch(setDiagnostics(state, inside));
  }
}
