/** Markup that this library wrote. Anything else that goes into a page is text. */
export class Html {
  constructor(readonly markup: string) {}
}

export type Content = Html | string | number | false | null | undefined | readonly Content[];

function render(content: Content): string {
  if (content instanceof Html) return content.markup;
  if (typeof content === "object") return content?.map(render).join("") ?? "";
  return content === false || content === undefined
    ? ""
    : String(content).replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

export function html(parts: TemplateStringsArray, ...contents: Content[]): Html {
  return new Html(parts.map((part, index) => part + render(contents[index])).join(""));
}

export const link = (href: string, content: Content) => html`<a href="${href}">${content}</a>`;

export type Tone = "good" | "warn" | "bad" | "plain";
export const badge = (tone: Tone, content: Content) => html`<span class="badge ${tone}">${content}</span>`;
export const notice = (tone: Tone, content: Content) => html`<div class="notice ${tone}">${content}</div>`;

/** It scrolls by itself on a narrow screen, and by keyboard too. */
export function table(
  caption: string,
  titles: readonly string[],
  rows: readonly (readonly Content[])[],
  empty = "None.",
): Html {
  if (rows.length === 0) return html`<p class="quiet">${empty}</p>`;
  const head = titles.map((title) => html`<th scope="col">${title}</th>`);
  const body = rows.map((row) => html`<tr>${row.map((cell) => html`<td>${cell}</td>`)}</tr>`);
  return html`<div class="scroll" role="region" aria-label="${caption}" tabindex="0"><table><thead><tr>${head}</tr></thead><tbody>${body}</tbody></table></div>`;
}

export function facts(entries: Readonly<Record<string, Content>>): Html {
  const given = Object.entries(entries).filter(([, content]) => content !== undefined);
  return html`<dl class="facts">${given.map(([name, content]) => html`<dt>${name}</dt><dd>${content}</dd>`)}</dl>`;
}

export const pager = (...links: Content[]) => html`<nav class="pager" aria-label="Pages">${links}</nav>`;

export const list = (items: readonly Content[]) =>
  html`<ul class="lines">${items.map((item) => html`<li>${item}</li>`)}</ul>`;

/** `choices` has each one's words by its value. */
export function select(
  label: string,
  name: string,
  choices: readonly (readonly [string, string])[],
  chosen?: string,
): Html {
  const options = choices.map(
    ([value, words]) => html`<option value="${value}"${value === chosen && html` selected`}>${words}</option>`,
  );
  return html`<label>${label} <select name="${name}">${options}</select></label>`;
}
