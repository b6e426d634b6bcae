// Markers. Where they crowd, the less important shrink to dots until the map is zoomed in.

// Most important first. `room` is the radius in pixels that a marker needs to be shown in full.
const PIN_KINDS = {
  centre: { room: 11, zIndex: 5000 },
  "lane-tag": { room: 13, zIndex: 4000, anchor: [-7, 24] },
  "left-behind": { room: 25, zIndex: 3000 },
  site: { room: 17, zIndex: 2000 },
  bottleneck: { room: 7, zIndex: 1000 },
};

function createPins(map) {
  const pins = [];
  const shown = () => pins.filter((pin) => map.hasLayer(pin));

  /** Within a kind, pins of greater `weight` keep their size longer. */
  function add(kind, { at, caption }, { text = "", classes = "", weight = 0, lines = () => caption, onClick } = {}) {
    const symbol = element("i", `${kind} ${classes}`, text);
    const icon = L.divIcon({ html: symbol, className: "pin", iconSize: [16, 16], iconAnchor: PIN_KINDS[kind].anchor });
    const pin = L.marker(at, { icon, keyboard: false });
    Object.assign(pin, { kind: PIN_KINDS[kind], symbol, weight, point: flatten(L.latLng(at)) });
    pin.explain = () => L.popup({ autoPan: false, offset: [0, -4] }).setLatLng(at).setContent(captionBox(lines())).openOn(map);
    pin.bindTooltip(() => captionBox(lines().slice(0, 1)), { direction: "bottom", offset: [0, 10] });
    pins.push(pin.on("click", onClick ?? pin.explain));
    return pin;
  }

  function declutter() {
    const [space, scale] = [createSpace(), 2 ** map.getZoom()];
    const faded = (pin) => pin.getElement().classList.contains("faded");
    const order = (a, b) => faded(a) - faded(b) || b.kind.zIndex - a.kind.zIndex || b.weight - a.weight;
    const crowding = clamp(shown().length / 120, 1, map.getZoom() < 14 ? 1.8 : 1);
    for (const pin of shown().sort(order)) {
      const [dx, dy] = pin.kind.anchor ?? [8, 8];
      const disc = [pin.point.x * scale + 8 - dx, pin.point.y * scale + 8 - dy, Math.min(32, pin.kind.room * crowding)];
      const full = !pin.symbol.classList.contains("unused") && space.claim(disc);
      pin.symbol.classList.toggle("small", !full);
      const zIndex = full || pin.kind === PIN_KINDS.centre ? pin.kind.zIndex : 0;
      if (pin.options.zIndexOffset !== zIndex) pin.setZIndexOffset(zIndex);
    }
  }
  map.on("zoomend", declutter);
  return { add, shown, declutter };
}
