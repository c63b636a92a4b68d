// The one map, which all views share.

export const map = L.map("map", { preferCanvas: true, zoomControl: false, zoomSnap: 0.25, maxZoom: 19 });
map.setView([20, 10], 2);
map.attributionControl.setPrefix(false);
L.control.zoom({ zoomInTitle: _("Zoom in"), zoomOutTitle: _("Zoom out") }).addTo(map);
L.control.scale({ imperial: false }).addTo(map);
new ResizeObserver(() => map.invalidateSize()).observe(map.getContainer());

// Lines of latitude and longitude give a map without streets its bearings.
const STEPS_DEG = [30, 10, 5, 2, 1, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005];
const LEAST_LINES = 3;
map.createPane("graticule").style.zIndex = 210;
const renderer = L.svg({ pane: "graticule" });
export const graticule = L.layerGroup();

function drawGraticule() {
  graticule.clearLayers();
  const view = map.getBounds();
  const [south, west, north, east] = [view.getSouth(), view.getWest(), view.getNorth(), view.getEast()];
  if (!map.hasLayer(graticule) || east === west) return;
  function lines(from, to, ends, label, iconAnchor) {
    const step = STEPS_DEG.find((each) => (to - from) / each >= LEAST_LINES) ?? STEPS_DEG.at(-1);
    for (let count = Math.ceil(from / step); count * step < to; count += 1) {
      const degrees = +(count * step).toFixed(4);
      const icon = L.divIcon({ className: "graticule", html: `${label(degrees)}°`, iconSize: null, iconAnchor });
      L.polyline(ends(degrees), { renderer, color: "#e1e5e9", weight: 1, interactive: false }).addTo(graticule);
      L.marker(ends(degrees)[0], { icon, pane: "graticule", interactive: false, keyboard: false }).addTo(graticule);
    }
  }
  lines(south, north, (at) => [[at, west], [at, east]], (at) => at, [-4, 16]);
  lines(west, east, (at) => [[north, at], [south, at]], (at) => +L.latLng(0, at).wrap().lng.toFixed(4), [-4, -2]);
}
map.on("moveend", drawGraticule);
graticule.on("add", () => queueMicrotask(drawGraticule));

/** Show [[south, west], [north, east]] whole. */
export function fit(bounds) {
  map.invalidateSize();
  map.fitBounds(bounds, { padding: [36, 36], maxZoom: 16, animate: false });
}
