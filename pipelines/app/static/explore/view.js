// The view "Result".

import { get } from "../api.js";
import { fill, h, notify, stylesheet } from "../dom.js";
import { fit, map } from "../map.js";
import { run } from "../run.js";
import { on } from "../store.js";
import { same, survey } from "../survey.js";
import * as downloads from "./downloads.js";
import * as onMap from "./onmap.js";
import * as reading from "./reading.js";
import { ask, asker, shown } from "./state.js";
import * as stretch from "./stretch.js";
import { notes, shares, verdicts } from "./verdicts.js";

const AGE_MS = 3000;
const [age, top, stretches, own, foot] = Array.from({ length: 5 }, () => h("div"));
const whole = h("div.explore-whole", {}, top, stretches, own, downloads.plans, foot);
const askService = asker("service");
let [open, framed, loading, changedFiles] = [false, null, Promise.resolve(), ""];
let sentences; // of the last review

stylesheet("static/explore/explore.css");

/** Take in the stored result, if it is another than the one shown. */
function refresh() {
  loading = loading.then(load).catch((error) => showNothing(error.message));
  return loading;
}

async function load() {
  const now = await get("result/age");
  if (!now) showNothing();
  else if (now.stamp !== shown.result?.stamp) await showResult();
  showAge(now?.changed ?? []);
}

function showNothing(why = _("A run judges the logs, and writes the report.")) {
  if (shown.result === null && top.querySelector("p")?.textContent === why) return;
  shown.result = shown.own = null;
  reading.close();
  onMap.clearMap();
  onMap.showBars(false);
  downloads.plans.hidden = true;
  for (const part of [stretches, own, foot]) fill(part);
  fill(top, h("div.card", {}, h("h2", {}, _("No result yet")), h("p", {}, why), h("button.primary", { onclick: () => run() }, _("Run the campaign"))));
}

async function showResult() {
  const first = !shown.result;
  const result = await get("result");
  reading.close();
  downloads.forgetPlan();
  Object.assign(shown, { result, own: null, service: Math.min(shown.service, result.services.length - 1) });
  if (first) shown.reception = result.verdicts[0]?.reception ?? "";
  fill(top, verdicts(lookAt));
  fill(stretches, stretch.listed());
  fill(foot, notes());
  await showService();
  onMap.loadOutlines().catch(notify);
  downloads.revealMade();
}

/** A review words the stored result too. The server keeps those words, once it is asked for them. */
async function reword() {
  const result = await get("result");
  if (!result || result.stamp !== shown.result?.stamp || same(result, shown.result)) return;
  shown.result = result;
  fill(top, verdicts(lookAt));
  fill(foot, notes());
}

function showAge(changed) {
  if (String(changed) === changedFiles) return;
  changedFiles = String(changed);
  const again = h("button.primary", { id: "run-again", onclick: () => run(shown.result?.exports) }, _("Run again"));
  const text = _("This result is older than the campaign. Changed since: {files}", { files: changed.slice(0, 4) });
  fill(age, changed.length > 0 && h("div.notice.warn.row.between", {}, h("span", {}, text), again));
}

async function showService() {
  shown.own = await askService();
  onMap.showBars(open);
  downloads.plans.hidden = false;
  for (const [key, options] of [["reception", shown.own.receptions], ["layer", shown.own.layers]]) {
    if (!options.some((option) => option.key === shown[key])) shown[key] = options[0]?.key ?? "";
  }
  await showChoice();
  // A run on the same ground leaves the map where the user had it.
  const bounds = shown.own.bounds && L.latLngBounds(shown.own.bounds);
  if (bounds && !(framed?.equals(bounds, 0.01) && map.getBounds().intersects(bounds))) fit(bounds);
  framed = bounds;
}

async function showChoice() {
  const buttons = [h("button", { id: "weakest", onclick: chooseWeakest }, _("Weakest reading")), h("button", { id: "whole", onclick: () => fit(shown.own.bounds) }, _("Show all"))];
  onMap.showChoices(change, shown.own.bounds && buttons);
  fill(own, shares(), downloads.files());
  await onMap.showLayer();
}

async function change(key, value) {
  shown[key] = value;
  if (key === "service") reading.close();
  await (key === "service" ? showService() : showChoice());
  if (key === "reception") await reading.again();
}

async function lookAt({ reception, services, area }) {
  shown.reception = reception;
  if (services.length === 1) shown.service = shown.result.services.findIndex(({ name }) => name === services[0]);
  await showService();
  const bounds = onMap.boundsOf(area) ?? shown.own.bounds;
  if (bounds) fit(bounds);
}

async function chooseWeakest() {
  await reading.choose(await ask("weakest"), { focus: true });
}

async function chooseAt({ lat, lng }, focus) {
  if (!open || !shown.own?.bounds) return;
  const index = await ask("under", { latitude: lat, longitude: lng, zoom: map.getZoom() });
  if (index !== null) await reading.choose(index, { focus });
}

map.on("click", (event) => chooseAt(event.latlng, false));
map.on("keydown", ({ originalEvent: event }) => {
  if (event.key === "Enter" && event.target === map.getContainer()) chooseAt(map.getCenter(), true);
});
map.getContainer().dataset.hint = _("Arrow keys move the map. Enter chooses the reading here.");

on("survey", () => {
  if (LANGUAGE.code === "en" || survey.review.sentences === sentences) return;
  sentences = survey.review.sentences;
  loading = loading.then(reword).catch(() => {}); // `refresh` tells of a result that cannot be read
});
on("result", () => open && refresh());
on("campaign", () => {
  if (shown.result) fill(stretches, stretch.listed());
  if (open) refresh();
});
on("left out", async () => {
  reading.close();
  await refresh();
  document.getElementById("run-again")?.focus();
});
setInterval(() => open && !document.hidden && refresh(), AGE_MS);

export default {
  id: "result",
  title: _("Result"),
  layers: onMap.layers,
  mount(panel) {
    age.className = "explore-age";
    age.setAttribute("role", "status");
    downloads.plans.hidden = true;
    fill(top, h("progress", { "aria-label": _("Opening the result") }));
    panel.append(age, reading.element, whole);
  },
  show() {
    open = true;
    onMap.showBars(Boolean(shown.own));
    refresh();
  },
  hide() {
    open = false;
    onMap.showBars(false);
  },
};
