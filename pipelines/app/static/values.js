// What the schema says of a key, and its value as the text that a person types.

import { get } from "./api.js";

export const [schema, choices] = await Promise.all([get("schema"), get("choices")]);

export const tableNamed = (name) => (name === "Campaign" ? schema : schema.$defs[name]);
const nameIn = (part) => part?.$ref?.split("/").at(-1);

/** The name, in the schema, of the table at a place such as ["log", 0, "antenna"]. */
export function tableAt(place) {
  let name = "Campaign";
  for (const [depth, key] of place.entries()) {
    if (typeof key === "number") continue;
    const part = tableNamed(name)?.properties[key];
    const listed = typeof place[depth + 1] === "number";
    name = (part?.anyOf ?? [part]).map((each) => nameIn(listed ? each?.items : each)).find(Boolean);
  }
  return name;
}

/** The forms that a key's value may take. */
export function shapeOf(part) {
  const forms = part.anyOf ?? [part];
  const types = new Set(forms.flatMap((form) => form.type ?? []));
  const listed = forms.find((form) => form.enum)?.enum;
  const inner = forms.map((form) => form.items?.[0] ?? form.items ?? form.additionalProperties).find(Boolean);
  return {
    table: nameIn(part),
    options: listed?.filter((value, index) => listed.findIndex((other) => `${other}` === `${value}`) === index),
    file: part.format === "path",
    date: part.format === "date",
    boolean: types.has("boolean"),
    number: (types.has("number") || types.has("integer")) && part.maxLength === undefined,
    text: types.has("string"),
    list: types.has("array"),
    pairs: types.has("object"),
    inner: inner && shapeOf(inner),
  };
}

/** Whatever is not plainly a number stays text, so that its check refuses it. "1,000" is not plain. */
function asNumber(text) {
  const plain = text
    .replace(/[٠-٩۰-۹]/g, (digit) => digit.charCodeAt(0) % 16)
    .replace("−", "-")
    .replace("٫", ".");
  if (/^[-+]?[1-9]\d{0,2},\d{3}$/.test(plain)) return text;
  const number = plain.replace(",", ".");
  const isNumber = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,2})?$/i.test(number);
  return isNumber ? Number(number) : text;
}

/** Items are parted by semicolons, because a comma may be a decimal mark or part of a name. */
export function parse(typed, shape) {
  const text = typed.trim();
  if (!text) return null;
  const items = text.split(/[;؛]/).map((item) => item.trim()).filter(Boolean);
  if (shape.pairs && text.includes("=")) {
    const pairs = items.map((item) => item.match(/^(.*?)\s*(?:=\s*(.*))?$/));
    return Object.fromEntries(pairs.map(([, key, value]) => [key, parse(value ?? "", shape.inner) ?? ""]));
  }
  if (shape.list && (items.length > 1 || !shape.text)) return items.map((item) => parse(item, shape.inner ?? {}));
  return shape.number ? asNumber(text) : text;
}

export function written(value) {
  if (Array.isArray(value)) return value.join("; ");
  if (value && typeof value === "object") {
    return Object.entries(value).map(([key, item]) => `${key} = ${item}`).join("; ");
  }
  return String(value ?? "");
}
