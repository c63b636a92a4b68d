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

/** Like `ask`, but every caller gets the answer to the latest question. After `forget`, none does. */
export function asker(part) {
  let latest;
  async function asking(more) {
    latest = ask(part, more);
    for (;;) {
      const awaited = latest;
      const answer = await awaited;
      if (awaited === latest) return answer;
    }
  }
  return Object.assign(asking, { forget: () => (latest = new Promise(() => {})) });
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
