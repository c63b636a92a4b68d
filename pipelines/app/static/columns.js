// The table of a file's columns: what each is taken for, and which rows are used.

import { h, onChoice } from "./dom.js";
import { inOrder, quantityTitle } from "./labels.js";
import { change, edit, valueAt } from "./store.js";
import { survey } from "./survey.js";

const option = (value, title, selected) => h("option", { value, selected }, title);

function quantitySelect({ place }, column, id) {
  const choose = (event) => change("files/column", { place, column: column.name, quantity: event.target.value || null });
  const quantities = survey.files.quantities[place[0]];
  return h(
    column.quantity || column.other_use ? "select.used" : "select",
    { id, ...onChoice(choose), "aria-label": _("What the column {column} holds", { column: column.name }) },
    option("", column.other_use ? _("Used with another column") : _("Not used"), !column.quantity),
    quantities.map((key) => option(key, quantityTitle(key), key === column.quantity)),
  );
}

function rowSelect({ place }, column, id) {
  const rules = valueAt([...place, "select"]) ?? {};
  const key = Object.keys(rules).find((name) => name.toLowerCase() === column.name.toLowerCase()) ?? column.name;
  const chosen = rules[key];
  const measured = /^(field|level_d|latitude|longitude|time|easting|northing|sigma)/.test(column.quantity ?? "");
  if (chosen === undefined && (column.values.length < 2 || measured)) return null;
  const known = chosen === undefined || column.values.some(([value]) => value === chosen);
  const choose = (event) => edit({ place: [...place, "select", key], value: event.target.value || null });
  return h(
    chosen === undefined ? "select" : "select.used",
    { id, ...onChoice(choose), "aria-label": _("Rows to use, by the column {column}", { column: column.name }) },
    option("", _("All"), chosen === undefined),
    !known && h("option", { selected: true, disabled: true }, String(chosen)),
    column.values.map(([value, rows]) => option(value, `${inOrder(value)} (${grouped(rows)})`, value === chosen)),
  );
}

export function columnTable(use) {
  const rows = use.columns.map((column, index) => {
    const id = `${use.place.join("-")}-column-${index}`;
    const examples = h("div.soft.examples", { dir: "auto" }, column.examples.join("  ·  "));
    const cells = [quantitySelect(use, column, id), rowSelect(use, column, `${id}-rows`)];
    return h("tr", {}, h("th", { scope: "row" }, h("bdi", {}, column.header), examples), cells.map((cell) => h("td", {}, cell)));
  });
  const heads = [_("Column"), _("Taken for"), _("Rows")].map((title) => h("th", { scope: "col" }, title));
  return h("table.columns", {}, h("thead", {}, h("tr", {}, heads)), h("tbody", {}, rows));
}
