// The result on the map: its tiles, its landmarks, the choice of layer and the legend.

import { fill, h } from "../dom.js";
import { map } from "../map.js";
import { asker, number, query, shown } from "./state.js";

export const layers = L.layerGroup();
const landmarks = L.layerGroup().addTo(layers);
const marks = { reading: null, stretch: null, route: null, points: null };
const VERDICTS = { met: "#14693f", "not met": "#b3261e", inconclusive: "#8a5a00" };
const [askLegend, askOutlines] = [asker("legend"), asker("outlines")];
const MOST_NAMED = 20; // areas
let tiles, outlines = [];

map.createPane("readings").style.zIndex = 350;

const choices = h("div.choices", { role: "group", "aria-label": _("What the map shows") });
const legend = h("div.explore-legend", { role: "group", "aria-label": _("Legend") });

/** The choices stand above the map and the legend below it, so that they cover no reading. */
export function showBars(wanted) {
  if (!wanted) [choices, legend].forEach((bar) => bar.remove());
  else if (!choices.isConnected) {
    map.getContainer().before(choices);
    map.getContainer().after(legend);
  }
  map.invalidateSize();
}

function choice(key, label, options, changed) {
  if (options.length < 2) return null;
  const select = h(
    "select",
    { id: `explore-${key}`, onchange: () => changed(key, options[select.selectedIndex].key) },
    options.map((option) => h("option", { value: option.key, selected: option.key === shown[key] }, option.title)),
  );
  return h("div", {}, h("label", { for: select.id }, label), select);
}

/** `changed(key, value)` is called when the user chooses. */
export function showChoices(changed, ...buttons) {
  const services = shown.result.services.map(({ name }, key) => ({ key, title: name }));
  fill(
    choices,
    choice("service", _("Service"), services, changed),
    choice("reception", _("Reception"), shown.own.receptions, changed),
    choice("layer", _("Layer"), shown.own.layers, changed),
    buttons,
  );
}

export async function showLayer() {
  const address = `api/result/tile?${new URLSearchParams(query())}&zoom={z}&x={x}&y={y}`;
  if (tiles) layers.removeLayer(tiles);
  const options = { pane: "readings", noWrap: true, maxZoom: 19, updateWhenZooming: false };
  if (shown.own.bounds) tiles = L.tileLayer(address, options).addTo(layers);
  drawLandmarks();
  const { heading, classes } = await askLegend();
  const lines = classes.map(({ label, colour, count }) => {
    const dot = h("i");
    dot.style.background = colour;
    return h("li", {}, dot, h("span", {}, label), number(`(${grouped(count)})`));
  });
  const { unplaced } = shown.own;
  fill(
    legend,
    h("ul", {}, lines),
    h(
      "p",
      {},
      h("b", {}, heading),
      shown.layer !== "flags" && h("span", {}, _("Where dots overlap, the worst shows.")),
      unplaced > 0 && h("span", {}, ngettext("{count:,} reading has no position.", "{count:,} readings have no position.", unplaced)),
    ),
  );
}

export async function loadOutlines() {
  outlines = await askOutlines();
  drawLandmarks();
}

export function boundsOf(area) {
  const outline = outlines.find(({ name }) => name === area);
  return outline && L.latLngBounds(outline.rings.flat());
}

function pin(place, kind, sign, text) {
  const icon = L.divIcon({ html: h("span", {}, sign), className: `explore-pin ${kind}`, iconSize: [22, 22] });
  const marker = L.marker([place.latitude, place.longitude], { icon, keyboard: false, bubblingMouseEvents: true });
  marker.bindTooltip(h("span", { dir: "auto" }, text), { direction: "top", offset: [0, -10] }).addTo(landmarks);
}

function drawLandmarks() {
  landmarks.clearLayers();
  if (!shown.own) return;
  const { name } = shown.result.services[shown.service];
  const verdicts = shown.result.verdicts.filter(
    ({ reception, services }) => reception === shown.reception && (!services.length || services.includes(name)),
  );
  for (const outline of outlines) {
    const own = verdicts.filter(({ area }) => area === outline.name).map(({ verdict }) => verdict);
    const worst = ["not met", "inconclusive", "met"].find((verdict) => own.includes(verdict));
    const edge = L.polygon(outline.rings, { color: VERDICTS[worst] ?? "#55616e", weight: 2, fill: false, interactive: false });
    const name = { permanent: true, direction: "center", className: `explore-area ${worst?.replace(" ", "-") ?? "unjudged"}` };
    if (outlines.length <= MOST_NAMED) edge.bindTooltip(h("bdi", {}, outline.name), name);
    edge.addTo(landmarks);
  }
  for (const { where_to_drive: places } of verdicts) {
    places.forEach((place, index) => pin(place, "target", String(index + 1), _("Measure here to settle the verdict")));
  }
  for (const mast of shown.own.transmitters) pin(mast, mast.role, "▲", mast.name);
  for (const note of shown.own.crew_notes) pin(note, "note", "✎", note.text);
}

const DRAWN = {
  reading: (place) => L.marker(place, { icon: L.divIcon({ className: "explore-ring", iconSize: [26, 26] }), interactive: false, keyboard: false }),
  stretch: (line) => L.polyline(line, { color: "#8e4fa8", weight: 14, opacity: 0.45, interactive: false }),
  route: (line) => L.polyline(line, { color: "#1f5fbf", weight: 3, dashArray: "7 5", interactive: false }),
  points: (places) => L.layerGroup(places.map((place) => L.circleMarker(place, { radius: 6, color: "#1f5fbf", fillColor: "#fff", fillOpacity: 1, interactive: false }))),
};

/** Show where the chosen reading, stretch, route or planned points lie. Without `where`, take the mark away. */
export function mark(kind, where) {
  if (marks[kind]) layers.removeLayer(marks[kind]);
  marks[kind] = where ? DRAWN[kind](where).addTo(layers) : null;
}

export function clearMap() {
  if (tiles) layers.removeLayer(tiles);
  landmarks.clearLayers();
}
