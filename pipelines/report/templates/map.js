// Readings are painted on one canvas: tens of thousands of markers would stall the page.
function drawMap(dots, transmitters, outlines, ground, pins, streets) {
  const data = dots ?? { latitude: [], longitude: [], layers: [] };
  const places = data.latitude.map((latitude, i) => L.latLng(latitude, data.longitude[i]));
  const bounds = L.latLngBounds(places.length ? places : ground.bounds);
  const middle = bounds.getCenter().lng;
  const masts = transmitters.map((t) =>
    L.latLng(t.latitude, t.longitude + 360 * Math.round((middle - t.longitude) / 360)));
  const map = L.map("map", {
    attributionControl: false, zoomSnap: 0, maxZoom: 19, zoomAnimation: false, scrollWheelZoom: false,
  });
  const fit = (area) => map.fitBounds(area, { padding: [45, 45], maxZoom: 17, animate: false });
  fit(bounds);
  let written = []; // where paint() put names, which those of the streets must avoid
  L.control.scale({ imperial: false }).addTo(map);
  // The wheel scrolls the page until the reader has chosen the map.
  map.on("focus", () => map.scrollWheelZoom.enable());
  map.on("blur", () => map.scrollWheelZoom.disable());

  const under = document.getElementById("ground");
  let picture;
  function lay() {
    const layer = ground.layers[under.selectedIndex];
    const key = document.getElementById("ground-legend");
    const opacity = places.length ? 0.45 : 0.9;
    const turn = 360 * Math.round((middle - ground.bounds[0][1]) / 360);
    picture?.remove();
    key.replaceChildren();
    if (!layer) return;
    const corners = ground.bounds.map(([north, east]) => [north, east + turn]);
    picture = L.imageOverlay(layer.image, corners, { opacity, pane: "tilePane", className: "ground" }).addTo(map);
    line(key, places.length ? _("Under it. {title}", { title: layer.title }) : layer.title, "strong");
    for (const { label, colour } of layer.legend) {
      const square = L.DomUtil.create("i");
      Object.assign(square.style, { background: colour, opacity });
      line(key, label).prepend(square);
    }
  }
  if (ground) {
    under.onchange = lay;
    lay();
  }

  const world = places.map((place) => map.project(place, 0));
  const canvas = L.DomUtil.create("canvas", "", map.getPane("overlayPane"));
  const pen = canvas.getContext("2d");
  const chooser = document.getElementById("layer");
  const legend = document.getElementById("legend");

  function line(parent, text, tag = "div") {
    const element = L.DomUtil.create(tag, "", parent);
    element.textContent = text;
    return element;
  }

  function toScreen() {
    const scale = 2 ** map.getZoom();
    const corner = map.getPixelBounds().min;
    return (i) => [world[i].x * scale - corner.x, world[i].y * scale - corner.y];
  }

  function graticule(size) {
    const view = map.getBounds();
    const span = view.getEast() - view.getWest();
    const decade = 10 ** Math.floor(Math.log10(span / 5));
    const step = decade * [1, 2, 5, 10].find((m) => span / (decade * m) < 7);
    const label = (degrees, sides) =>
      `${Math.abs(degrees).toFixed(Math.max(0, -Math.floor(Math.log10(step))))}° ${sides[+(degrees < 0)]}`;
    const ticks = (from, to) =>
      Array.from({ length: Math.ceil((to - from) / step) }, (unused, k) => (Math.ceil(from / step) + k) * step);
    const rule = (rectangle, text, x, y) => {
      pen.fillStyle = "#1d273320";
      pen.fillRect(...rectangle);
      pen.fillStyle = ground ? "#1d2733" : "#6b7683";
      pen.fillText(text, x, y);
      written.push({ x: x + 30, y: y - 4, width: 60, height: 12 });
    };
    pen.font = "11px sans-serif";
    pen.direction = "ltr";
    pen.textAlign = "left";
    for (const east of ticks(view.getWest(), view.getEast())) {
      const { x } = map.latLngToContainerPoint([0, east]);
      rule([x, 0, 1, size.y], label(L.Util.wrapNum(east, [-180, 180]), "EW"), x + 4, 13);
    }
    for (const north of ticks(view.getSouth(), view.getNorth())) {
      const { y } = map.latLngToContainerPoint([north, 0]);
      rule([0, y, size.x, 1], label(north, "NS"), 4, y - 4);
    }
  }

  function mast(transmitter, place, size, labels) {
    const centre = size.divideBy(2);
    const offset = map.latLngToContainerPoint(place).subtract(centre);
    const beyond = Math.max(1, Math.abs(offset.x) / (centre.x - 14), Math.abs(offset.y) / (centre.y - 28));
    const { x, y } = centre.add(offset.divideBy(beyond));
    pen.fillStyle = transmitter.role === "wanted" ? "#1d2733" : "#8e4fa8";
    pen.save();
    pen.translate(x, y);
    if (beyond > 1) pen.rotate(Math.atan2(offset.x, -offset.y));
    pen.fill(new Path2D(beyond > 1 ? "M0-10L7 8L0 4L-7 8Z" : "M0-9L8 6L-8 6Z"));
    pen.restore();
    let text = transmitter.name;
    if (transmitter.role !== "wanted") text = _("{name} (unwanted)", { name: text });
    const distance = `\u2066${(map.distance(place, map.getCenter()) / 1000).toFixed(0)} km\u2069`;
    if (beyond > 1) text = _("{name}, {distance}", { name: text, distance });
    pen.direction = LANGUAGE.direction;
    const left = x > centre.x;
    pen.font = "600 12px sans-serif";
    pen.textAlign = left ? "right" : "left";
    pen.strokeStyle = "#fff";
    pen.lineWidth = 4;
    pen.lineJoin = "round";
    const at = { x: x + (left ? -13 : 13), y: y + 4 };
    // The arrows of two far masts can meet at the edge.
    const taken = () => labels.some((other) => Math.abs(other.x - at.x) < 160 && Math.abs(other.y - at.y) < 14);
    while (beyond > 1 && taken()) at.y += y > centre.y ? -15 : 15;
    labels.push(at);
    pen.strokeText(text, at.x, at.y);
    pen.fillText(text, at.x, at.y);
    const { width } = pen.measureText(text);
    written.push({ x: at.x + ((left ? -1 : 1) * (width - 24)) / 2, y: at.y - 4, width: width + 24, height: 18 });
  }

  const onScreen = ([north, east], near = east) =>
    map.latLngToContainerPoint([north, east + 360 * Math.round((middle - near) / 360)]);

  function outline({ rings }) {
    pen.strokeStyle = "#1d2733";
    pen.lineWidth = 1.5;
    for (const ring of rings) {
      pen.beginPath();
      for (const corner of ring) {
        const { x, y } = onScreen(corner, ring[0][1]);
        pen.lineTo(x, y);
      }
      pen.stroke();
    }
  }

  // Only where the area is wide enough on the screen, so that many names never pile up.
  function name(area) {
    pen.font = "italic 600 12px sans-serif";
    const across = L.bounds(area.rings.flat().map((corner) => onScreen(corner))).getSize().x;
    if (!area.name || pen.measureText(area.name).width > 1.2 * across) return;
    const { x, y } = onScreen(area.middle);
    Object.assign(pen, { textAlign: "center", fillStyle: "#1d2733", strokeStyle: "#fff", lineWidth: 3, lineJoin: "round" });
    pen.strokeText(area.name, x, y + 4);
    pen.fillText(area.name, x, y + 4);
    written.push({ x, y, width: pen.measureText(area.name).width, height: 14 });
  }

  function paint() {
    const size = map.getSize();
    const density = Math.max(2, window.devicePixelRatio); // sharp in print too
    Object.assign(canvas, { width: size.x * density, height: size.y * density });
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    L.DomUtil.setPosition(canvas, map.containerPointToLayerPoint([0, 0]));
    pen.scale(density, density);
    written = [];
    graticule(size);
    const layer = data.layers[chooser?.selectedIndex];
    const screen = toScreen();
    const radius = places.length < 500 ? 5 : places.length < 10000 ? 3.5 : 2;
    for (let i = 0; layer && i < places.length; i++) {
      const [x, y] = screen(i);
      if (x < -9 || y < -9 || x > size.x + 9 || y > size.y + 9) continue;
      pen.fillStyle = layer.legend[layer.classes[i]].colour;
      pen.beginPath();
      pen.arc(x, y, radius, 0, 2 * Math.PI);
      pen.fill();
    }
    outlines.forEach(outline);
    outlines.forEach(name);
    const labels = [];
    transmitters.forEach((transmitter, i) => mast(transmitter, masts[i], size, labels));
    if (!layer) return;
    legend.replaceChildren();
    line(legend, layer.title, "strong");
    for (const { label, colour } of layer.legend) {
      const dot = L.DomUtil.create("i");
      dot.style.background = colour;
      line(legend, label).prepend(dot);
    }
  }

  function describe(i) {
    const box = Object.assign(L.DomUtil.create("div"), { dir: LANGUAGE.direction });
    const word = (coded) => coded.words[coded.codes[i]];
    line(box, data.cell_m ? _("Cell of {metres} m", { metres: data.cell_m }) : _("{log}, row {row}", { log: word(data.log), row: data.row[i] }), "strong");
    const figure = (text) => Object.assign(line(null, text, "bdi"), { dir: "ltr" });
    line(box, "").append(figure(`${places[i].lat.toFixed(5)}, ${places[i].wrap().lng.toFixed(5)}`));
    for (const { label, unit, values } of data.details) {
      if (values[i] !== null) line(box, _("{name}: {value}", { name: label, value: "" })).append(figure(`${values[i].toFixed(1)} ${unit}`));
    }
    if (data.flags && word(data.flags)) line(box, _("Flags: {flags}", { flags: word(data.flags) }));
    return box;
  }

  for (const { number, text, latitude, longitude } of pins) {
    const place = [latitude, longitude + 360 * Math.round((middle - longitude) / 360)];
    const icon = L.divIcon({ html: String(number), className: "pin", iconSize: [24, 20] });
    L.marker(place, { icon, title: text }).bindPopup(line(null, text)).addTo(map);
  }

  map.on("click", ({ containerPoint }) => {
    const screen = toScreen();
    let nearest = -1;
    let least = 12;
    places.forEach((unused, i) => {
      const [x, y] = screen(i);
      const pixels = Math.hypot(x - containerPoint.x, y - containerPoint.y);
      if (pixels <= least) [nearest, least] = [i, pixels];
    });
    if (nearest >= 0) map.openPopup(describe(nearest), places[nearest]);
  });
  map.on("moveend resize", paint);
  if (chooser) chooser.onchange = paint;
  document.getElementById("fit-readings").onclick = () => fit(bounds);
  document.getElementById("fit-all")?.addEventListener("click", () =>
    fit(L.latLngBounds([...masts, bounds.getSouthWest(), bounds.getNorthEast()])));

  // Paper has another width than the screen: keep the same area in view.
  const box = map.getContainer();
  function resize(width, height) {
    const whole = map.getBounds().contains(bounds) && !masts.some((m) => map.getBounds().contains(m));
    const view = map.getBounds();
    Object.assign(box.style, { width, height });
    map.invalidateSize({ animate: false });
    if (whole) fit(bounds);
    else map.fitBounds(view, { animate: false });
  }
  window.addEventListener("beforeprint", () => resize("670px", "480px"));
  window.addEventListener("afterprint", () => resize("", ""));
  paint();
  box.drawn = { map, basemap: addBasemap(map, streets, () => written) }; // kept for the tests
}
