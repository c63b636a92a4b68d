// The licence areas, the earlier logs, the share driven, and where to drive next.
const AREAS_SHOWN = 3;
const COMPASS = [_("north"), _("north-east"), _("east"), _("south-east"), _("south"), _("south-west"), _("west"), _("north-west")];
const under = L.canvas({ pane: "tilePane" });
const targets = L.layerGroup().addTo(map);
const whole = L.latLngBounds([]);

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

let groundAsked = false;
async function drawGround() {
  groundAsked = true;
  try {
    const { outlines, earlier } = await (await fetch(`ground${location.search}`)).json();
    for (const place of earlier) {
      const style = { renderer: under, radius: 3.5, stroke: false, fillColor: EARLIER, fillOpacity: 1, interactive: false };
      whole.extend(L.circleMarker(place, style).addTo(map).getLatLng());
    }
    for (const { rings } of outlines) {
      const style = { renderer: under, color: "#1d2733", weight: 3, interactive: false };
      whole.extend(L.polyline(rings, style).addTo(map).getBounds());
    }
    if (earlier.length) legendExtras.push([EARLIER, _("Earlier logs")]);
    if (outlines.length) legendExtras.push(["none; border: 2px solid #1d2733", _("Licence area")]);
    recolour();
    byId("whole").hidden = !whole.isValid();
    if (whole.isValid() && !map.hasLayer(van)) map.fitBounds(whole, { animate: false, maxZoom: 15 });
  } catch {
    groundAsked = false;
  }
}

byId("whole").onclick = () => {
  byId("follow").hidden = false;
  if (map.hasLayer(van)) whole.extend(van.getLatLng());
  map.fitBounds(whole, { animate: false, padding: [20, 20] });
};

function drivenRow({ area, basis, driven_pct: pct, min_driven_pct: needed }) {
  const row = element("div", "", "driven");
  const texts = { population: N_("of the people of {area}; {needed} needed"), roads: N_("of the roads of {area}; {needed} needed") };
  const text = texts[basis] ?? N_("of {area}; {needed} needed");
  const [before, after] = _(text, { area: "\n", needed: inOrder(`${needed} %`) }).split("\n");
  const words = element("span", ` ${before}`);
  words.append(element("bdi", area), after);
  // Rounded down, so that the page never says that enough is driven before it is.
  row.append(element("b", inOrder(`${Math.floor(pct)} %`)), words, Object.assign(element("progress", ""), { max: 100, value: pct }));
  return row;
}

let shownTargets = "";
function drawTargets(places) {
  if (shownTargets === (shownTargets = JSON.stringify(places))) return;
  targets.clearLayers();
  places.forEach(({ latitude, longitude }, i) => {
    const icon = L.divIcon({ html: String(i + 1), className: "target", iconSize: [30, 30] });
    L.marker([latitude, longitude], { icon, interactive: false, keyboard: false }).addTo(targets);
  });
}

function wayTo(places, here) {
  if (!places.length) return _("No place is listed");
  if (!here) return _("See the numbers on the map");
  const metres = places.map(({ latitude, longitude }) => map.distance(here, [latitude, longitude]));
  const nearest = metres.indexOf(Math.min(...metres));
  const { latitude, longitude } = places[nearest];
  const east = L.Util.wrapNum(longitude - here[1], [-180, 180]) * Math.cos((here[0] * Math.PI) / 180);
  const eighth = (Math.round(Math.atan2(east, latitude - here[0]) / (Math.PI / 4)) + 8) % 8;
  return _("No. {number}: {distance} {direction}", { number: nearest + 1, distance: inOrder(fixed(metres[nearest] / 1000, 1, "km")), direction: COMPASS[eighth] });
}

function showProgress(progress, here) {
  if (!progress) return;
  if (!groundAsked) drawGround();
  const away = ({ middle }) => (here && middle ? map.distance(here, middle) : 0);
  const areas = progress.areas.toSorted((a, b) => away(a) - away(b));
  // Two obligations for one area often have one share.
  const named = new Map(areas.filter(({ area }) => area !== null).map((a) => [`${a.area} ${a.basis} ${a.driven_pct} ${a.min_driven_pct}`, a]));
  byId("driven").replaceChildren(...[...named.values()].slice(0, AREAS_SHOWN).map(drivenRow));
  byId("driven").parentNode.hidden = !named.size;
  const places = areas.find((area) => area.where_to_drive.length)?.where_to_drive ?? [];
  drawTargets(places);
  byId("next").textContent = wayTo(places, here);
  byId("next").parentNode.hidden = !areas.length;
  byId("troubles").textContent = withFiguresInOrder(progress.troubles.join(" "));
}
