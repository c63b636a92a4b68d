// Leaving out a stretch: choosing its ends, giving a reason, and taking it back.

import { fill, h } from "../dom.js";
import { campaign, edit, emit } from "../store.js";
import { mark } from "./onmap.js";
import { asker, number, shown } from "./state.js";

const askStretch = asker("stretch");
const begin = h("button", { id: "stretch-begin", onclick: start });
const said = h("p", { role: "status" });
const reason = h("input", { id: "stretch-reason", required: true, pattern: ".*\\S.*", maxlength: 1000, dir: "auto", autocomplete: "off" });
const onlyThis = h("input", { type: "checkbox" });
const scope = h("label.row", {}, onlyThis, _("Only for this service"));
const submit = h("button.primary", { id: "stretch-save" }, _("Leave it out"));
const form = h(
  "form.card.stretch",
  { hidden: true, onsubmit },
  h("h3", {}, _("Leave out a stretch")),
  h("p.soft", {}, _("Choose its other end on the map, or step there with Previous and Next.")),
  said,
  h("div.field", {}, h("label", { for: reason.id }, _("Reason, which the report prints")), reason),
  scope,
  h("div.row", {}, submit, h("button", { type: "button", onclick: () => (cancel(), begin.focus()) }, _("Cancel"))),
);
export const element = h("div", {}, h("p", {}, begin), form);
let [here, from, found, changed] = [null, null, null, () => {}];

export const whenChanged = (listener) => (changed = listener);
export const ends = () => found && [found.first, found.last];

async function start() {
  from = here.index;
  [form.hidden, begin.hidden, scope.hidden] = [false, true, shown.result.services.length < 2];
  reason.focus();
  await reach(here);
}

export function cancel() {
  askStretch.forget();
  from = found = null;
  form.reset();
  [form.hidden, begin.hidden] = [true, false];
  mark("stretch");
  changed();
}

/** The user has chosen a reading. While a stretch is open, that is its other end. */
export async function reach(reading) {
  here = reading;
  begin.textContent = reading.kind === "fixed" ? _("Leave out this point…") : _("Leave out a stretch from here…");
  if (from === null) return;
  submit.disabled = true;
  try {
    found = await askStretch({ index: from, to: reading.index });
    const counts = ngettext("{count:,} reading, of which {covered:,} covered.", "{count:,} readings, of which {covered:,} covered.", found.readings, found);
    fill(said, h("b", {}, counts), " ", span(found.table));
    submit.disabled = false;
  } catch (error) {
    found = null;
    fill(said, error.message);
  }
  mark("stretch", found?.line);
  changed();
}

async function onsubmit(event) {
  event.preventDefault();
  submit.disabled = true;
  const value = { ...found.table, reason: reason.value.trim() };
  if (onlyThis.checked) value.services = [shown.result.services[shown.service].name];
  await edit({ place: ["leave_out", -1], value }).finally(() => (submit.disabled = false));
  emit("left out");
}

function span(table) {
  if (!table.from_time) return _("Rows {first} to {last}", { first: table.from_row, last: table.to_row });
  const [first, last] = [table.from_time, table.to_time].map((time) => String(time).replace("T", " ").replace(/\.\d+/, "").replace(/Z$|\+00:00$/, " UTC"));
  const sameDay = first.slice(0, 10) === last.slice(0, 10);
  return number(`${first.replace(" UTC", "")} – ${sameDay ? last.slice(11) : last}`);
}

/** The stretches in campaign.toml, each with a button that takes it back. */
export function listed() {
  const tables = campaign.tables.leave_out;
  if (!Array.isArray(tables) || !tables.length) return null;
  const items = tables.map((table, index) => {
    const undo = h("button", { id: `stretch-undo-${index}`, "aria-describedby": `stretch-${index}`, onclick }, _("Count it again"));
    async function onclick() {
      undo.disabled = true;
      await edit({ place: ["leave_out", index] }).finally(() => (undo.disabled = false));
      emit("left out");
    }
    const where = h("p.soft.place", {}, table.log && h("bdi", {}, table.log), h("span", {}, span(table)), table.services && h("bdi", {}, String(table.services)));
    return h("li.row.between", {}, h("div", {}, h("b", { id: `stretch-${index}`, dir: "auto" }, table.reason), where), undo);
  });
  return h("div.card", {}, h("h3", {}, _("Stretches left out")), h("ul.plain", {}, items));
}
