// The result's files, the exports that can be made, and the plans for the next day's work.

import { follow, post } from "../api.js";
import { fill, h } from "../dom.js";
import { fit } from "../map.js";
import { run } from "../run.js";
import { saved } from "../store.js";
import { mark } from "./onmap.js";
import { shown } from "./state.js";

const FORMATS = {
  csv: ["CSV", N_("Every reading, for any program")],
  xlsx: ["Excel", N_("A workbook with every layer")],
  kmz: ["KMZ", N_("For Google Earth")],
  gpkg: ["GeoPackage", N_("For QGIS, in one file")],
  geojson: ["GeoJSON", N_("For web maps, a file for each layer")],
  parquet: ["Parquet", N_("For large campaigns, a file for each layer")],
  json: ["JSON", N_("The report's figures, and what they were made from")],
};

function link(path) {
  const address = `results/${path.split("/").map(encodeURIComponent).join("/")}`;
  return h("a.file", { href: address, download: true, dir: "ltr" }, path.split("/").at(-1));
}

let justMade = null;

function make(format) {
  justMade = format;
  run([...shown.result.exports, format]);
}

/** After a run that made an export, the focus returns to it. */
export function revealMade() {
  document.querySelector(`#download-${justMade} a`)?.focus();
  justMade = null;
}

export function files() {
  const { folder, name } = shown.result.services[shown.service];
  const own = shown.result.files.filter((path) => !path.includes("/") || path.startsWith(`${folder}/`));
  const rows = Object.entries(FORMATS).map(([format, [title, use]]) => {
    const paths = own.filter((path) => path.endsWith(`.${format}`) && !(folder && path === "summary.json"));
    if (format === "json") paths.push("manifest.json");
    const button = h("button", { "aria-label": _("Make {format}", { format: title }), onclick: () => make(format) }, _("Make"));
    return h("tr", { id: `download-${format}` }, h("th", { scope: "row" }, title, h("small", {}, _(use))), h("td", {}, paths.length ? paths.map(link) : button));
  });
  return h(
    "div.card",
    {},
    h("h3", {}, folder ? _("Files of {service}", { service: name }) : _("Files")),
    h("table.downloads", {}, h("tbody", {}, rows)),
    h("p.soft", {}, _("Make runs the campaign again, and writes that format too.")),
  );
}

const outcome = h("div", { role: "status" });
const planners = [
  h("button", { id: "plan-drive", onclick: () => plan(true) }, _("Plan a drive")),
  h("button", { id: "plan-points", onclick: () => plan(false) }, _("Plan fixed points")),
];
const allStreets = h("input", { type: "checkbox" });
export const plans = h(
  "div.card",
  {},
  h("h3", {}, _("Where to measure next")),
  h("p.soft", {}, _("Each plan is a GPX file for the van's navigator. A drive needs a file of streets.")),
  h("p.row", {}, planners),
  h("p", {}, h("label.row", {}, allStreets, _("Drive every street, also those driven before"))),
  outcome,
);

export function forgetPlan() {
  fill(outcome);
  mark("route");
  mark("points");
}

async function plan(drive) {
  const { folder, name } = shown.result.services[shown.service];
  forgetPlan();
  fill(outcome, h("progress", { "aria-label": _("Planning") }), h("button", { onclick: () => post("tasks/plan/cancel") }, _("Cancel")));
  try {
    await saved();
    await post("plan", { drive, all_streets: drive && allStreets.checked, service: folder && !drive ? name : null });
    const { state, result, error } = await follow("plan");
    if (state === "failed") throw new Error(error);
    if (state === "done") await showPlan(drive, result);
    else fill(outcome);
  } catch (error) {
    fill(outcome, h("p.notice.warn", { dir: "auto" }, error.message));
  }
}

async function showPlan(drive, { count, headline, notes, files: paths }) {
  fill(
    outcome,
    h("p", { dir: "auto" }, headline ? withFiguresInOrder(headline) : ngettext("{count:,} point to visit.", "{count:,} points to visit.", count)),
    h("p", {}, paths.map(link)),
    notes?.map((note) => h("p.soft", { dir: "auto" }, withFiguresInOrder(note))),
  );
  const gpx = paths.find((path) => path.endsWith(".gpx"));
  if (!gpx) return;
  const tree = new DOMParser().parseFromString(await (await fetch(`results/${gpx}`)).text(), "text/xml");
  const line = [...tree.querySelectorAll(drive ? "trkpt" : "wpt")].map((point) => ["lat", "lon"].map((key) => Number(point.getAttribute(key))));
  if (!line.length) return;
  mark("route", line);
  if (!drive) mark("points", line);
  fit(L.latLngBounds(line));
}
