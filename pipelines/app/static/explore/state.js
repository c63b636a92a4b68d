// What the Result view shows now, and how it asks about that.

import { get } from "../api.js";
import { h } from "../dom.js";

/** `result` is of the whole campaign, and `own` of the chosen service. */
export const shown = { result: null, own: null, service: 0, reception: "", layer: "" };

export function query(more = {}) {
  const { result, service, reception, layer } = shown;
  return { stamp: result.stamp, service, reception, layer, ...more };
}

export const ask = (part, more) => get(`result/${part}`, query(more));

/** Like `ask`, but an answer that a later question has overtaken never comes. */
export function asker(part) {
  let latest = 0;
  const asking = async (more) => {
    const turn = ++latest;
    const answer = await ask(part, more);
    return turn === latest ? answer : new Promise(() => {});
  };
  return Object.assign(asking, { forget: () => latest++ });
}

/** A figure with a true minus sign. With `signed`, a plus is shown too. */
export function figure(value, decimals, signed = false) {
  const digits = Math.abs(value).toFixed(decimals);
  if (value < 0 && Number(digits)) return `−${digits}`;
  return signed ? `+${digits}` : digits;
}

export const number = (text) => h("span.number", {}, text);

export function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.append(...children.flat().filter(Boolean));
  return element;
}
