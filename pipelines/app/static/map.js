// The one map, which all views share.

export const map = L.map("map", { preferCanvas: true, zoomControl: false, zoomSnap: 0.25, maxZoom: 19 });
map.setView([20, 10], 2);
map.attributionControl.setPrefix(false);
L.control.zoom({ zoomInTitle: _("Zoom in"), zoomOutTitle: _("Zoom out") }).addTo(map);
L.control.scale({ imperial: false }).addTo(map);
new ResizeObserver(() => map.invalidateSize()).observe(map.getContainer());

/** Show [[south, west], [north, east]] whole. */
export function fit(bounds) {
  map.invalidateSize();
  map.fitBounds(bounds, { padding: [36, 36], maxZoom: 16, animate: false });
}
