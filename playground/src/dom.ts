export function element<Type extends HTMLElement = HTMLElement>(id: string): Type {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found as Type;
}

/** Fills a list with values and their titles. */
export function offer(list: HTMLElement, choices: [string, string][]): void {
  list.replaceChildren(...choices.map(([value, title]) => new Option(title, value)));
}
