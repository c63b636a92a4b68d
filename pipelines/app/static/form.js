// Forms made from the campaign's schema. Each field saves itself, and shows its own fault.

import { h, notify } from "./dom.js";
import { keyTitle, unitOf, valueTitle } from "./labels.js";
import { inPlainWords } from "./plain.js";
import { edit, on, valueAt } from "./store.js";
import { same, survey } from "./survey.js";
import { choices, parse, shapeOf, tableAt, tableNamed, written } from "./values.js";

const LIVE_MS = 450;
const NOT_IN_FORMS = ["columns", "format_version", "language"];
let count = 0;

const plain = (value) => String(value).toLowerCase().replace(/[- ]/g, "");
export const startsWith = (place, start) => same(place.slice(0, start.length), start);

/** The values to choose from, if the key has a list. */
function optionsOf(place, table, shape) {
  if (shape.file) return survey.files.names;
  if (shape.options) return shape.options;
  if (!table.endsWith("Service") || place.at(-1) === "bandwidth_mhz") return undefined;
  const system = plain(valueAt([...place.slice(0, -1), "system"]) ?? "DVB-T");
  const modes = Object.entries(choices.modes);
  if (!modes.some(([, mode]) => mode[place.at(-1)])) return undefined;
  return modes.find(([name]) => plain(name) === system)?.[1][place.at(-1)] ?? [];
}

function selector(key, part, options, save) {
  const input = h("select", { onchange: () => save(input.selectedIndex ? shown[input.selectedIndex - 1] : null) });
  let shown;
  input.show = (value) => {
    const offered = options();
    const exact = part.format === "path";
    const fits = (option) => option === value || (!exact && plain(option) === plain(value));
    const wanted = value === undefined || offered.some(fits) ? offered : [...offered, value];
    if (!same(wanted, shown)) {
      shown = wanted;
      const usual = part.default === undefined ? "" : `(${valueTitle(key, part.default)})`;
      input.replaceChildren(new Option(usual, ""), ...shown.map((option) => new Option(valueTitle(key, option), option)));
    }
    input.selectedIndex = value === undefined ? 0 : shown.findIndex(fits) + 1;
  };
  return input;
}

function checkbox(part, save) {
  const input = h("input", { type: "checkbox", onchange: () => save(input.checked === part.default ? null : input.checked) });
  input.show = (value) => (input.checked = value ?? part.default ?? false);
  return input;
}

function textbox(part, shape, save, live) {
  const input = h("input", {
    type: shape.date ? "date" : "text",
    // A tablet's number pad has no minus sign.
    inputmode: shape.number && !shape.text && (part.minimum ?? part.exclusiveMinimum) >= 0 && "decimal",
    placeholder: written(part.default) || (shape.pairs && "a = 1; b = 2") || (shape.list && !shape.text && written(shape.inner?.options ?? ["a", "b"])),
    dir: shape.number ? "ltr" : "auto",
    autocomplete: "off",
    spellcheck: "false",
  });
  let timer;
  let typing = false;
  const commit = () => save(parse(input.value, shape));
  input.addEventListener("input", () => {
    typing = true;
    clearTimeout(timer);
    if (live && input.value) timer = setTimeout(commit, LIVE_MS);
  });
  input.addEventListener("change", () => {
    clearTimeout(timer);
    typing = false;
    commit();
  });
  input.addEventListener("blur", () => (typing = false));
  input.show = (value) => {
    if (!typing && !same(parse(input.value, shape), value ?? null)) input.value = written(value);
  };
  return input;
}

/**
 * The field for one key, such as ["antenna", "factor_db"].
 * Options: `live` saves while the user types; `title`, `unit` and `part` replace the schema's.
 */
export function field(place, options = {}) {
  const key = place.at(-1);
  const table = tableAt(place.slice(0, -1)) ?? "";
  const part = options.part ?? tableNamed(table).properties[key];
  const shape = shapeOf(part);
  let saving = 0;

  async function save(value) {
    if (!saving && same(value, valueAt(place) ?? null)) return;
    saving += 1;
    await edit({ place, value }).catch(notify);
    saving -= 1;
    element.update();
  }

  let input;
  const offered = () => optionsOf(place, table, shape);
  if (shape.boolean) input = checkbox(part, save);
  else if (offered()) input = selector(key, part, offered, save);
  else input = textbox(part, shape, save, options.live);
  input.id = `field-${(count += 1)}`;
  input.name = place.join(".");
  const error = h("p.error", { id: `${input.id}-error`, "aria-live": "polite" });
  input.setAttribute("aria-describedby", error.id);
  const unit = options.unit ?? unitOf(key);
  const title = [options.title ?? keyTitle(table, key), unit && [" ", h("span.unit.number", {}, `(${unit})`)]];
  const help = part.description && `${key}: ${part.description.replaceAll("`", "")}`;
  const element = h("div.field", { title: help }, h("label", { for: input.id }, title), input, error);
  element.classList.toggle("tick", shape.boolean);
  element.place = place;
  element.update = () => {
    if (!saving) input.show(valueAt(place));
    const faults = survey.settings.faults.filter((fault) => startsWith(fault.place, place));
    const text = [...new Set(faults.map((fault) => inPlainWords(fault.text, table)))].join(" ");
    if (error.textContent !== asProse(text)) error.textContent = asProse(text);
    element.classList.toggle("needed", faults.every((fault) => fault.missing));
    input.setAttribute("aria-invalid", faults.length > 0);
  };
  element.update();
  return element;
}

/** Folded fields are made when they are first shown. A fault among them unfolds them. */
function folded(title, place, keys, options) {
  const body = h("div.fields");
  const marks = h("span.soft");
  const element = h("details.more", { ontoggle: unfold }, h("summary", {}, title, " ", marks), body);
  function unfold() {
    if (!element.open || body.children.length) return;
    const { properties } = tableNamed(tableAt(place));
    for (const key of keys) {
      const inner = shapeOf(properties[key]).table;
      if (!inner) body.append(field([...place, key], options));
      else body.append(folded(keyTitle(tableAt(place), key), [...place, key], keysOf(inner), options));
    }
  }
  let wasFaulty = false;
  element.update = () => {
    const given = keys.filter((key) => valueAt([...place, key]) !== undefined).length;
    marks.textContent = given ? ngettext("({count} is set)", "({count} are set)", given) : "";
    const faulty = survey.settings.faults.some((fault) => keys.some((key) => startsWith(fault.place, [...place, key])));
    if (faulty && !wasFaulty) element.open = true;
    wasFaulty = faulty;
  };
  element.update();
  return element;
}

/** A table's keys, but for lists of further tables. */
function keysOf(table) {
  const { properties } = tableNamed(table);
  return Object.keys(properties).filter((key) => !NOT_IN_FORMS.includes(key) && !shapeOf(properties[key]).inner?.table);
}

/**
 * The form for the table at `place`: the `usual` keys first, and the rest folded away.
 * Options: `live` as for `field`, `without` lists keys to leave out, and `more` names the fold.
 * `apart` lists inner tables that have forms of their own.
 */
export function form(place, usual, options = {}) {
  const { without = [], apart = [] } = options;
  const keys = keysOf(tableAt(place)).filter((key) => ![...without, ...apart].includes(key));
  const rest = keys.filter((key) => !usual.includes(key));
  const live = { live: options.live };
  const error = h("div.notice.bad");
  const element = h(
    "div.form",
    {},
    h("div.fields", {}, usual.filter((key) => keys.includes(key)).map((key) => field([...place, key], live))),
    error,
    rest.length > 0 && folded(options.more ?? _("More settings"), place, rest, live),
  );
  element.update = () => {
    const own = survey.settings.faults.filter((fault) => startsWith(fault.place, place) && ![...keys, ...apart].includes(fault.place[place.length]));
    error.textContent = asProse(own.map((fault) => inPlainWords(fault.text, tableAt(place))).join("\n"));
    error.hidden = !own.length || !place.length;
  };
  element.update();
  return element;
}

function updateAll() {
  for (const element of document.querySelectorAll(".field, .more, .form")) element.update?.();
}
on("campaign", updateAll);
on("survey", updateAll);
