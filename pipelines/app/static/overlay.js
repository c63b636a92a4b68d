// What the campaign's files and settings put on the map: tracks, transmitters, areas and streets.

import { post } from "./api.js";
import { fill, h, notify } from "./dom.js";
import { shown } from "./explore/state.js";
import { fit, graticule, map } from "./map.js";
import { campaign, on } from "./store.js";
import { isFresh, logs, survey } from "./survey.js";

const RAMP = ["#440154", "#443983", "#31688e", "#21918c", "#35b779", "#90d743", "#e3d318"]; // viridis, ending darker
const NO_LEVEL = "#8793a0";
const MOST_DOTS = 12000;
const MOST_NAMED = 12;
const NEAR = 1.5; // a transmitter further than this many widths from the track is not brought into view

export const overlay = L.layerGroup();
const key = L.control({ position: "topright" });
const keyBox = h("div.key");
key.onAdd = () => keyBox;
const hint = h("p.hint", {}, _("The track of your log will appear here."));
overlay.on({ add: () => key.addTo(map), remove: () => key.remove() });

const usesOf = (role) => survey.files.used.filter((use) => use.role === role);
const text = (words) => h("bdi", {}, String(words ?? "")); // Leaflet would take a string for markup
const isPlace = ([north, east]) => typeof north === "number" && typeof east === "number" && Math.abs(north) <= 90 && Math.abs(east) <= 180;

function masts() {
  const typed = [campaign.tables.transmitter ?? []].flat().map((table) => [table.latitude, table.longitude, table.name]);
  return [...typed, ...usesOf("transmitters").flatMap((use) => use.dots ?? [])].filter(isPlace);
}

/** Logs in another unit than the first's are grey, since one scale cannot serve both. */
function drawTracks() {
  const unit = logs().find((log) => log.unit)?.unit;
  const all = logs().flatMap((log) => (log.dots ?? []).map(([north, east, level]) => [north, east, log.unit === unit ? level : null]));
  const dots = all.filter((dot, index) => index % Math.ceil(all.length / MOST_DOTS) === 0);
  const levels = dots.map((dot) => dot[2]).filter((level) => level !== null).sort((one, other) => one - other);
  const [low, high] = [0.02, 0.98].map((share) => levels[Math.floor(share * levels.length)]);
  const step = (level) => Math.max(0, Math.min(RAMP.length - 1, Math.floor(((level - low) / (high - low || 1)) * RAMP.length)));
  const radius = dots.length > 1500 ? 3 : 4.5;
  for (const [north, east, level] of dots) {
    const fillColor = level === null ? NO_LEVEL : RAMP[step(level)];
    L.circleMarker([north, east], { radius, stroke: false, fillColor, fillOpacity: 0.95, interactive: false }).addTo(overlay);
  }
  const ramp = h("span.ramp");
  ramp.style.background = `linear-gradient(to right, ${RAMP})`;
  keyBox.hidden = !levels.length;
  if (levels.length) {
    fill(keyBox, h("div", { dir: "auto" }, _("Level as logged, in {unit}", { unit })), h("div.row", {}, low.toFixed(0), ramp, high.toFixed(0)));
  }
  return dots.map((dot) => dot.slice(0, 2));
}

function drawAreas() {
  const style = { color: "#1d2733", weight: 2, fillOpacity: 0.03, interactive: false };
  const layers = usesOf("area").flatMap((use) => use.outlines ?? []).map(({ geometry }) => L.geoJSON(geometry, { style, interactive: false }).addTo(overlay));
  return layers.flatMap((layer) => [layer.getBounds().getSouthWest(), layer.getBounds().getNorthEast()]);
}

function drawMasts() {
  const icon = L.divIcon({ className: "mast", iconSize: [18, 16] });
  const all = masts();
  for (const [north, east, name] of all) {
    const marker = L.marker([north, east], { icon, keyboard: false }).addTo(overlay);
    if (name) marker.bindTooltip(text(name), { permanent: all.length <= MOST_NAMED, direction: "top", offset: [0, -8] });
  }
  return all.map((mast) => mast.slice(0, 2));
}

let drawn;
let framed;
let streets = { asked: null, layer: null };

async function drawStreets(bounds) {
  const corners = bounds ? [bounds.getSouthWest().wrap(), bounds.getNorthEast().wrap()] : [];
  const places = corners.map(({ lat, lng }) => [+lat.toFixed(3), +lng.toFixed(3)]);
  if (bounds && !campaign.tables.streets) graticule.addTo(map);
  else graticule.remove();
  const asked = JSON.stringify([campaign.tables.streets, places]);
  if (asked === streets.asked) return;
  streets.asked = asked;
  const found = campaign.tables.streets && (await post("streets", { places }).catch(notify));
  if (asked !== streets.asked) return;
  streets.layer?.remove();
  if (!bounds && found?.corners) fit(found.corners);
  hint.hidden ||= Boolean(found);
  streets.layer = addBasemap(map, found?.basemap);
}

function draw() {
  if (!isFresh("files")) return;
  const now = JSON.stringify([survey.files.used.map((use) => [use.dots, use.outlines]), masts(), campaign.tables.streets]);
  if (now === drawn) return;
  drawn = now;
  overlay.clearLayers();
  const ground = [...drawAreas(), ...drawTracks()];
  const near = ground.length ? L.latLngBounds(ground).pad(NEAR) : null;
  const places = [...ground, ...drawMasts().filter((mast) => !near || near.contains(mast))];
  const bounds = places.length ? L.latLngBounds(places) : null;
  hint.hidden = Boolean(bounds || streets.layer && campaign.tables.streets);
  if (bounds && bounds.toBBoxString() !== framed && (map.hasLayer(overlay) || !(framed || shown.own))) fit(bounds);
  framed = bounds?.toBBoxString();
  drawStreets(bounds);
}

document.getElementById("stage").append(hint);
on("survey", draw);
