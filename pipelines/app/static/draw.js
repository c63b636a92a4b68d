// Drawing a licence area on the map, with the pointer or with the keyboard.

import { h } from "./dom.js";
import { map } from "./map.js";
import { edit } from "./store.js";
import { upload } from "./upload.js";

const OF_ANOTHER_FILE = ["area_crs", "area_layer", "name_field", "areas"];
const STYLE = { color: "#1f5fbf", weight: 2, dashArray: "6 4", fillOpacity: 0.08, interactive: false };
let stop = () => {};

export const stopDrawing = () => stop();

function asFile(corners, name) {
  const ring = [...corners, corners[0]].map((corner) => corner.wrap()).map(({ lat, lng }) => [+lng.toFixed(6), +lat.toFixed(6)]);
  const feature = { type: "Feature", properties: { name }, geometry: { type: "Polygon", coordinates: [ring] } };
  return new Blob([`${JSON.stringify({ type: "FeatureCollection", features: [feature] })}\n`]);
}

function crossesItself(corners) {
  const side = (a, b, c) => Math.sign((b.lng - a.lng) * (c.lat - a.lat) - (b.lat - a.lat) * (c.lng - a.lng));
  const edges = corners.map((corner, index) => [corner, corners[(index + 1) % corners.length]]);
  return edges.some(([a, b]) => edges.some(([c, d]) => side(a, b, c) * side(a, b, d) < 0 && side(c, d, a) * side(c, d, b) < 0));
}

/** The area becomes a new file, and that of the obligation at `place`. The focus returns to `opener`. */
export function drawArea(place, opener) {
  stop();
  const corners = [];
  const drawing = L.layerGroup().addTo(map);
  const state = h("p.soft", { role: "status" });
  const name = h("input", { value: _("Licence area"), "aria-label": _("Name of the area"), dir: "auto" });
  const undo = h("button", { onclick: () => redraw(corners.pop()) }, _("Undo"));
  const finish = h("button.primary", { onclick: save }, _("Finish"));
  const help = _("Click each corner. Or move the map with the arrow keys, and press Enter to put a corner at the cross.");
  const buttons = h("div.row", {}, name, undo, h("button", { onclick: stopDrawing }, _("Cancel")), finish);
  const bar = h("div.card.drawing", { role: "group", "aria-label": _("Draw the area on the map") }, h("p", {}, help), buttons, state);
  const cross = h("div.cross");

  function redraw() {
    drawing.clearLayers();
    L.polygon(corners, STYLE).addTo(drawing);
    for (const corner of corners) L.circleMarker(corner, { ...STYLE, dashArray: null, radius: 4, fillOpacity: 1 }).addTo(drawing);
    const crossed = crossesItself(corners);
    state.textContent = crossed ? _("The outline crosses itself.") : ngettext("{count} corner", "{count} corners", corners.length);
    finish.disabled = corners.length < 3 || crossed;
  }

  function add(corner) {
    if (!corners.at(-1)?.equals(corner)) redraw(corners.push(corner));
  }

  async function save() {
    const area = await upload("drawn-area.geojson", asFile(corners, name.value.trim()));
    await edit({ place: [...place, "area"], value: area }, ...OF_ANOTHER_FILE.map((key) => ({ place: [...place, key] })));
    stop();
  }

  const events = {
    click: (event) => add(event.latlng),
    keydown({ originalEvent: { key, target } }) {
      if (key === "Enter" && target === map.getContainer()) add(map.getCenter());
      if (key === "Backspace") undo.click();
      if (key === "Escape") stop();
    },
  };
  stop = () => {
    stop = () => {};
    for (const part of [drawing, bar, cross]) part.remove();
    map.off(events).doubleClickZoom.enable();
    document.body.classList.remove("draws");
    opener.focus();
  };
  map.on(events).doubleClickZoom.disable();
  document.body.classList.add("draws");
  document.getElementById("stage").append(bar, cross);
  redraw();
  map.getContainer().focus();
}
