const SILENT_MS = 8000;
const SCALES = {
  sigma: {
    column: 2,
    classes: [[1, "#1f5fbf", _("Gaussian, to 1 dB")], [3, "#e69f00", _("Rice")], [Infinity, "#c8321e", _("Rayleigh, from 3 dB")]],
  },
  margin: {
    column: 3,
    classes: [[0, "#c8321e", _("Not covered")], [10, "#35b779", _("0 to 10 dB")], [Infinity, "#1f5fbf", _("Over 10 dB")]],
  },
};
const CHANNELS = { gaussian: _("Gaussian"), rice: _("Rice"), rayleigh: _("Rayleigh") };
const EARLIER = "#9aa5b1";
const legendExtras = [["#8e4fa855", _("Drive more side streets")]];
const byId = (id) => document.getElementById(id);
const fixed = (value, digits, unit = "") => (value == null ? "–" : `${value.toFixed(digits)} ${unit}`);

// Among words that run from right to left, a figure with its unit keeps its own order.
const inOrder = (figure) => (LANGUAGE.direction === "rtl" ? `\u2066${figure}\u2069` : figure);
for (const label of document.querySelectorAll("dt")) label.textContent = withFiguresInOrder(label.textContent);

const map = L.map("map", { preferCanvas: true, attributionControl: false, maxZoom: 19, zoomSnap: 0.5 }).setView([0, 0], 15);
L.control.scale({ imperial: false }).addTo(map);
if (settings.tiles) {
  const { min_zoom: minNativeZoom, max_zoom: maxNativeZoom, credit } = settings.tiles;
  L.tileLayer("tiles/{z}/{x}/{y}", { minZoom: minNativeZoom, maxNativeZoom, maxZoom: 19 }).addTo(map);
  map.setZoom(Math.max(15, minNativeZoom));
  const text = document.createElement("span");
  text.textContent = new DOMParser().parseFromString(credit, "text/html").body.textContent;
  L.control.attribution({ prefix: text.innerHTML }).addTo(map);
}
const blocks = L.layerGroup().addTo(map);
const van = L.circleMarker([0, 0], { radius: 11, color: "#1d2733", weight: 4, fill: false });
const track = [];
new ResizeObserver(() => map.invalidateSize()).observe(byId("map"));

function colourOf(point) {
  const { column, classes } = SCALES[byId("colour").value];
  return point[column] == null ? "#a8aeb5" : classes.find(([below]) => point[column] < below)[1];
}

function recolour() {
  for (const { point, dot } of track) dot.setStyle({ fillColor: colourOf(point) });
  const entries = [...SCALES[byId("colour").value].classes.map((entry) => entry.slice(1)), ...legendExtras];
  byId("legend").replaceChildren(...entries.map(([colour, label]) => {
    const entry = document.createElement("span");
    entry.append(Object.assign(document.createElement("i"), { style: `background: ${colour}` }), label);
    return entry;
  }));
}

function drawSpectra(spectra) {
  const canvas = byId("spectrum");
  const pen = canvas.getContext("2d");
  const [left, top, width, height] = [70, 40, canvas.width - 100, canvas.height - 80];
  pen.clearRect(0, 0, canvas.width, canvas.height);
  if (!spectra.length) return;
  const highest = 10 * Math.ceil(Math.max(...spectra.flatMap((s) => s.levels_dbm)) / 10);
  const y = (dbm) => top + Math.min(1, (highest - dbm) / 40) * height;
  pen.font = "22px sans-serif";
  pen.textAlign = "right";
  for (let dbm = highest; dbm >= highest - 40; dbm -= 10) {
    pen.fillStyle = "#d9dee3";
    pen.fillRect(left, y(dbm), width, 1);
    pen.fillStyle = "#55616e";
    pen.fillText(dbm, left - 8, y(dbm) + 7);
  }
  pen.fillText("dBm", left - 8, 20);
  pen.textAlign = "center";
  const tuning = _("{centre}, span {span}", { centre: inOrder(`${settings.frequency_mhz} MHz`), span: inOrder(fixed(spectra[0].span_mhz, 1, "MHz")) });
  pen.direction = document.dir; // the axes run from left to right, but these are words
  pen.fillText(tuning, left + width / 2, canvas.height - 8);
  pen.direction = "ltr";
  for (const { plane, levels_dbm: levels } of spectra) {
    pen.strokeStyle = pen.fillStyle = plane === "V" ? "#c77700" : "#1f5fbf";
    pen.lineWidth = 2;
    pen.beginPath();
    levels.forEach((dbm, i) => pen.lineTo(left + (i / (levels.length - 1)) * width, y(dbm)));
    pen.stroke();
    pen.fillText(plane, left + width - (plane === "V" ? 10 : 45), 24);
  }
}

// A browser plays nothing until the page has been touched.
let audio = null;
function beep() {
  if (!audio) return;
  const tone = new OscillatorNode(audio, { type: "square", frequency: 880 });
  tone.connect(new GainNode(audio, { gain: 0.25 })).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + 0.3);
}
byId("sound").onclick = () => {
  audio?.close();
  audio = audio ? null : new AudioContext();
  byId("sound").className = audio ? "" : "off";
  byId("sound").textContent = audio ? _("Mute") : _("Turn the alarm sound on");
  beep();
};

let shownBlocks = "";
function show(state) {
  for (const point of state.track) {
    const style = { radius: 5, stroke: false, fillOpacity: 1, fillColor: colourOf(point), interactive: false };
    track.push({ point, dot: L.circleMarker(point.slice(0, 2), style).addTo(map) });
  }
  if (shownBlocks !== (shownBlocks = JSON.stringify(state.side_streets))) {
    blocks.clearLayers();
    for (const corners of state.side_streets) {
      L.rectangle(corners, { color: "#8e4fa8", weight: 1, interactive: false }).addTo(blocks).bringToBack();
    }
  }
  const place = (state.position ?? track.at(-1)?.point)?.slice(0, 2);
  if (place) {
    if (!map.hasLayer(van) && byId("follow").hidden) map.setView(place, Math.max(15, map.getZoom()), { animate: false });
    van.setLatLng(place).addTo(map).bringToFront();
    if (byId("follow").hidden && !map.getBounds().pad(-0.25).contains(place)) map.panTo(place, { animate: false });
  }
  if (!state.tally) return;
  const reading = state.reading ?? {};
  const texts = {
    level: fixed(reading.field_dbuvm, 1, reading.polarisation ?? ""),
    margin: fixed(reading.margin_db, 1),
    sigma: reading.sigma_sp_db == null ? "–" : listed([inOrder(fixed(reading.sigma_sp_db, 1, "dB")), CHANNELS[reading.channel_type]]),
    attenuation: fixed(reading.attenuation_db, 0, "dB"),
    fix: state.position ? inOrder(place.map((degrees) => degrees.toFixed(5)).join(", ")) : _("no fix"),
    window: fixed(reading.window_s && reading.window_s * 1000, 0, "ms"),
    busy: fixed(reading.busy_s && reading.busy_s * 1000, 0, "ms"),
    tally: _("{cycles} done, {missed} missed, {slow} too slow", state.tally),
    picture: withFiguresInOrder(state.picture) || "–",
    flags: state.flag_titles || _("none"),
  };
  for (const [id, text] of Object.entries(texts)) byId(id).textContent = text;
  byId("margin").className = reading.margin_db < 0 ? "failed" : "";
  byId("picture").className = state.no_lock ? "failed" : "";
  document.querySelectorAll("#services span").forEach((span, index) => {
    const { margin_db: margin, no_lock: lost } = state.services[index];
    const figure = inOrder(fixed(margin, 1, "dB"));
    span.textContent = lost ? _("{margin}, no lock", { margin: figure }) : figure;
    span.className = margin < 0 || lost ? "failed" : "";
  });
  drawSpectra(state.spectra);
}

map.on("dragstart", () => (byId("follow").hidden = false));
byId("follow").onclick = () => {
  byId("follow").hidden = true;
  if (map.hasLayer(van)) map.setView(van.getLatLng(), Math.max(15, map.getZoom()), { animate: false });
};
byId("colour").onchange = recolour;
