// The editor and the controls, which together hold the settings.

import { element, offer } from "./dom";
import { Editor } from "./editor";
import { LANGUAGES } from "./languages";
import { FIELDS, STRATEGIES, type Settings, completed } from "./settings";
import { VIEWS, quoted, wordsOf } from "./views";

export class Form {
  readonly element = element<HTMLFormElement>("form");
  readonly editor: Editor;

  constructor(onEdit: () => void) {
    this.editor = new Editor(element("editor"), onEdit);
    offer(element("language"), Object.entries(LANGUAGES).map(([name, { title }]) => [name, `${title} (.${name})`]));
    offer(element("strategy"), STRATEGIES.map((name) => [name, name]));
    for (const [value, { title }] of Object.entries(VIEWS)) {
      const label = element("views").appendChild(document.createElement("label"));
      label.append(Object.assign(document.createElement("input"), { type: "radio", name: "view", value }), title);
    }
  }

  read(): Settings {
    const values = FIELDS.map((name) => [name, name === "text" ? this.editor.text : this.control(name).value]);
    return completed(Object.fromEntries(values));
  }

  write(settings: Settings): void {
    const { command, kinds } = VIEWS[settings.view];
    if (element("kind").dataset.view !== settings.view) {
      offer(element("kind"), Object.entries(kinds).map(([name, [title]]) => [name, title]));
      element("kind").dataset.view = settings.view;
    }
    for (const name of FIELDS.filter((name) => name !== "text")) this.control(name).value = settings[name];
    if (this.editor.text !== settings.text) this.editor.text = settings.text;
    this.editor.setLanguage(settings.language);
    element("strategy-field").hidden = command === "compare";
    element("sizes-field").hidden = command !== "compare";
    element("input-field").hidden = !settings.input && !/--io\b|[\s=]-(\s|$)/.test(settings.flags);
    element("command").textContent = ["skink", ...wordsOf(settings)].map(quoted).join(" ");
  }

  private control(name: keyof Settings): { value: string } {
    return this.element.elements.namedItem(name) as HTMLInputElement | RadioNodeList;
  }
}
