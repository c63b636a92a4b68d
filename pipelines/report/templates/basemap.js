// Streets, water and place names for any Leaflet map, from the data of basemap.py.
// Lines lie above a picture of the ground and below the readings; names lie above both.
// It returns { remove(), redraw(), names() }; names() lists those that are shown, with their boxes.
// `reserved()` may give the page's own labels, as { x, y, width, height } about their middles in pixels.
function addBasemap(map, data, reserved = () => []) {
  if (!data) return { remove() {}, redraw() {}, names: () => [] };
  // By rank: the zoom from which a road is drawn and named, its width at zoom 16, and its colour.
  const ROADS = [
    { drawn: 0, named: 11, width: 4, colour: "#39424db3" },
    { drawn: 0, named: 12.5, width: 3.2, colour: "#39424d99" },
    { drawn: 9, named: 13, width: 2.4, colour: "#39424d85" },
    { drawn: 11, named: 14, width: 1.7, colour: "#39424d70" },
    { drawn: 14.5, named: 16.5, width: 0.9, colour: "#39424d4d" },
  ];
  const PLACES_FROM = [0, 7, 10, 10.5, 10, 12, 13, 12.5];
  const FEW = 400; // with so few roads or places, all are drawn at any zoom
  const MARGIN = 0.25; // of the view, drawn beyond each edge so that a drag shows no blank
  const MOST_NAMES = 150;

  function line(numbers, from = 0) {
    const points = new Float64Array(numbers.length - from);
    const box = [Infinity, Infinity, -Infinity, -Infinity];
    for (let i = from, east = 0, north = 0; i < numbers.length; i += 2) {
      east += numbers[i];
      north += numbers[i + 1];
      const { x, y } = map.project([north / data.steps_per_deg, east / data.steps_per_deg], 0);
      points[i - from] = x;
      points[i - from + 1] = y;
      box.splice(0, 4, Math.min(box[0], x), Math.min(box[1], y), Math.max(box[2], x), Math.max(box[3], y));
    }
    return { points, box };
  }
  const roads = data.roads.map((road) => ({ rank: road[0], name: data.names[road[1]], ...line(road, 2) }));
  const lakes = data.lakes.map((rings) => rings.map((ring) => line(ring)));
  const rivers = data.rivers.map((river) => line(river));
  const places = data.places.map(([rank, name, east, north]) => ({ rank, name, at: map.project([north, east], 0) }));
  const anchor = roads[0]?.box[0] ?? places[0]?.at.x ?? 128;

  const [below, above] = [["basemap", 250], ["basemap-names", 450]].map(([name, zIndex]) => {
    const pane = map.getPane(name) ?? map.createPane(name);
    Object.assign(pane.style, { zIndex, pointerEvents: "none" });
    return L.DomUtil.create("canvas", "leaflet-zoom-hide", pane);
  });
  const credit = L.control({ position: "bottomright" });
  credit.onAdd = () =>
    Object.assign(L.DomUtil.create("div", "leaflet-control-attribution basemap-credit"), { textContent: data.credit, dir: "auto" });
  if (data.credit) credit.addTo(map);

  let view;
  let shown = [];
  const inView = ({ box }) =>
    box[2] * view.scale > view.x && box[0] * view.scale < view.x + view.width &&
    box[3] * view.scale > view.y && box[1] * view.scale < view.y + view.height;

  function penFor(canvas, pad) {
    const density = Math.min(2, Math.max(1.5, window.devicePixelRatio));
    Object.assign(canvas, { width: view.width * density, height: view.height * density });
    Object.assign(canvas.style, { width: `${view.width}px`, height: `${view.height}px` });
    L.DomUtil.setPosition(canvas, map.containerPointToLayerPoint(pad.multiplyBy(-1)));
    const pen = canvas.getContext("2d");
    pen.scale(density, density);
    return Object.assign(pen, { lineJoin: "round", textAlign: "center", textBaseline: "middle" });
  }

  function trace(pen, { points }) {
    pen.moveTo(points[0] * view.scale - view.x, points[1] * view.scale - view.y);
    for (let i = 2; i < points.length; i += 2) pen.lineTo(points[i] * view.scale - view.x, points[i + 1] * view.scale - view.y);
  }

  function stroke(pen, lines, strokeStyle, lineWidth) {
    Object.assign(pen, { strokeStyle, lineWidth });
    // One long path is much slower to draw than several short ones.
    for (let i = 0; i < lines.length; i += 100) {
      pen.beginPath();
      for (const each of lines.slice(i, i + 100)) trace(pen, each);
      pen.stroke();
    }
  }

  function drawLines(pen, visible, zoom) {
    pen.fillStyle = "#8fbfe38c";
    for (const rings of lakes.filter(([shore]) => inView(shore))) {
      pen.beginPath();
      for (const ring of rings) trace(pen, ring);
      pen.fill("evenodd");
      stroke(pen, rings, "#4a90c8", 0.7);
    }
    stroke(pen, rivers.filter(inView), "#4a90c8", 1.3);
    const thickness = Math.min(2.5, Math.max(0.35, 1.35 ** (zoom - 16)));
    for (let rank = ROADS.length - 1; rank >= 0; rank--) {
      const { colour, width } = ROADS[rank];
      stroke(pen, visible.filter((road) => road.rank === rank), colour, width * thickness);
    }
  }

  // Places along a road for a name of this width: straight enough, and from the middle outwards.
  function* stretches({ points }, width) {
    const walk = [];
    const step = Math.max(8, width / 6);
    for (let i = 2, left = 0; i < points.length; i += 2) {
      const [x, y] = [points[i - 2] * view.scale - view.x, points[i - 1] * view.scale - view.y];
      const [dx, dy] = [(points[i] - points[i - 2]) * view.scale, (points[i + 1] - points[i - 1]) * view.scale];
      const length = Math.hypot(dx, dy);
      const off = Math.max(x, x + dx) < 0 || Math.min(x, x + dx) > view.width || Math.max(y, y + dy) < 0 || Math.min(y, y + dy) > view.height;
      if (off) continue;
      for (; left < length; left += step) walk.push([x + (dx * left) / length, y + (dy * left) / length]);
      left -= length;
    }
    const span = Math.max(1, Math.floor((0.9 * width) / step));
    const starts = Array.from({ length: Math.max(0, walk.length - span) }, (unused, i) => i);
    const middle = starts.length / 2;
    for (const i of starts.sort((a, b) => Math.abs(a - middle) - Math.abs(b - middle))) {
      const [[x0, y0], [x1, y1]] = [walk[i], walk[i + span]];
      const straight = Math.hypot(x1 - x0, y1 - y0) / (span * step);
      if (straight > 0.96 && straight < 1.01) yield [(x0 + x1) / 2, (y0 + y1) / 2, Math.atan((y1 - y0) / (x1 - x0))];
    }
  }

  function drawNames(pen, visible, zoom, pad) {
    const SQUARE = 6; // pixels; a name takes every square that it touches
    const squareAt = (x, y) => Math.floor(x / SQUARE) * 4096 + Math.floor(y / SQUARE);
    const taken = new Set();
    shown = [];
    for (const { x, y, width, height } of reserved()) {
      for (let px = x + pad.x - width / 2; px < x + pad.x + width / 2 + SQUARE; px += SQUARE) {
        for (let py = y + pad.y - height / 2; py < y + pad.y + height / 2 + SQUARE; py += SQUARE) taken.add(squareAt(px, py));
      }
    }
    function put(name, x, y, angle, width, height) {
      const squares = [];
      const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
      for (let along = -width / 2 - 5; along <= width / 2 + 8; along += SQUARE / 2) {
        for (let across = -height / 2 - 2; across <= height / 2 + 4; across += SQUARE / 2) {
          const [px, py] = [x + along * cos - across * sin, y + along * sin + across * cos];
          // Clear of the edges, where the graticule's figures, the scale and the credit stand.
          if (px < pad.x + 2 || py < pad.y + 16 || px > view.width - pad.x - 2 || py > view.height - pad.y - 20) return false;
          const square = squareAt(px, py);
          if (taken.has(square)) return false;
          squares.push(square);
        }
      }
      for (const square of squares) taken.add(square);
      pen.save();
      pen.translate(x, y);
      pen.rotate(angle);
      pen.direction = /^\P{L}*[\p{sc=Arabic}\p{sc=Hebrew}]/u.test(name) ? "rtl" : "ltr";
      pen.strokeText(name, 0, 0);
      pen.fillText(name, 0, 0);
      pen.restore();
      return shown.push({ name, x: x - pad.x, y: y - pad.y, angle, width, height });
    }
    Object.assign(pen, { strokeStyle: "#ffffffe6", lineWidth: 3.5, fillStyle: "#39424d" });
    for (const { rank, name, at } of places) {
      const [x, y] = [at.x * view.scale - view.x, at.y * view.scale - view.y];
      if (x < 0 || y < 0 || x > view.width || y > view.height || shown.length >= MOST_NAMES / 2) continue;
      if (zoom < PLACES_FROM[rank] && places.length > FEW / 10) continue;
      const size = rank < 2 ? 15 : 12.5;
      pen.font = `600 ${size}px sans-serif`;
      const { width } = pen.measureText(name);
      [0, -1.5, 1.5].some((lines) => put(name, x, y + lines * size, 0, width, size));
    }
    pen.font = "11px sans-serif";
    for (const road of visible) {
      const { name, rank, box } = road;
      if (shown.length >= MOST_NAMES) break;
      if (!name || zoom < ROADS[rank].named) continue;
      if (Math.hypot(box[2] - box[0], box[3] - box[1]) * view.scale < 4 * name.length) continue;
      const { width } = pen.measureText(name);
      const same = shown.filter((other) => other.name === name);
      for (const [x, y, angle] of stretches(road, width)) {
        const repeated = same.some((other) => Math.hypot(other.x + pad.x - x, other.y + pad.y - y) < 300);
        // Beside the road, since the readings lie on it.
        const beside = (pixels) => put(name, x + pixels * Math.sin(angle), y - pixels * Math.cos(angle), angle, width, 11);
        if (!repeated && [11, -11].some(beside)) break;
      }
    }
  }

  function redraw() {
    const zoom = map.getZoom();
    const size = map.getSize();
    if (zoom === undefined || !size.x || !size.y) return;
    const pad = size.multiplyBy(MARGIN).round();
    const corner = map.getPixelBounds().min.subtract(pad);
    const scale = 2 ** zoom;
    const turn = 256 * Math.round((corner.x / scale - anchor) / 256); // across the date line
    view = { scale, x: corner.x - turn * scale, y: corner.y, width: size.x + 2 * pad.x, height: size.y + 2 * pad.y };
    const visible = roads.filter((road) => (zoom >= ROADS[road.rank].drawn || roads.length < FEW) && inView(road));
    drawLines(penFor(below, pad), visible, zoom);
    drawNames(penFor(above, pad), visible, zoom, pad);
  }
  map.on("moveend resize", redraw);
  redraw();

  function remove() {
    map.off("moveend resize", redraw);
    for (const part of [below, above, credit]) part.remove();
  }
  return { remove, redraw, names: () => shown };
}

// For a map that may go anywhere. `load(box)` gives the data for [west, south, east, north].
function followBasemap(map, load) {
  const LEAST_M = 6000;
  let layer, held, loading;
  async function update() {
    if (loading || map.getZoom() < 8 || map.getCenter().equals([0, 0], 0.01)) return; // 0, 0 is no place yet
    const view = map.getBounds();
    const wanted = view.pad(1).extend(view.getCenter().toBounds(LEAST_M));
    const width = (bounds) => bounds.getEast() - bounds.getWest();
    if (held?.contains(view) && width(held) < 5 * width(wanted)) return;
    loading = true;
    try {
      const data = await load(wanted.toBBoxString().split(",").map(Number));
      layer?.remove();
      [layer, held] = [addBasemap(map, data), wanted];
    } catch {
      return; // the next move asks again
    } finally {
      loading = false;
    }
    update();
  }
  map.on("moveend", update);
  return { names: () => layer?.names() ?? [] };
}
