// The base map: roads in grey, and as many street names as leave it calm.

// By level, from motorways to side streets. Widths are at zoom 15.
const ROAD_STYLES = [
  { colour: "#b9bdbd", width: 3.6, namedFrom: 11 },
  { colour: "#c2c5c4", width: 3, namedFrom: 11 },
  { colour: "#cdd0ce", width: 2.2, namedFrom: 13 },
  { colour: "#d9dbd8", width: 1.3, namedFrom: 14.5 },
];
const SAME_NAME_APART = 420; // pixels

function createBasemap(map, packed, roads, pins) {
  const byLevel = ROAD_STYLES.map((_, level) => roads.filter((_, road) => packed.levels[road] === level));
  const runs = unpackLines(packed.streets.lines, packed.units);
  const lines = createSheet(map, "roads", 150, (context, view) => paintRoads(context, view, byLevel));
  const names = createSheet(map, "names", 440, (context, view) => paintNames(context, view, packed.streets, runs, pins));
  return { layer: L.layerGroup([lines, names]), repaintNames: names.repaint };
}

function paintRoads(context, view, byLevel) {
  context.lineCap = view.zoom < 15 ? "butt" : "round"; // round ends cost most where they cannot be seen
  for (let level = byLevel.length - 1; level >= 0; level--) {
    const { colour, width } = ROAD_STYLES[level];
    stroke(context, trace(byLevel[level], view), colour, clamp(width * 1.5 ** (view.zoom - 15), 0.6, 4 * width));
  }
}

function paintNames(context, view, streets, runs, pins) {
  Object.assign(context, { font: `11px ${cssValue("font")}`, textAlign: "center", textBaseline: "middle" });
  Object.assign(context, { fillStyle: "#59636d", strokeStyle: cssValue("land"), lineWidth: 3 });
  const space = createSpace();
  for (const pin of pins.shown()) space.take([...onSheet(pin.point, view), 4]);
  const written = new Map();
  runs.forEach((run, index) => {
    const street = streets.name[index];
    if (view.zoom < ROAD_STYLES[streets.levels[street]].namedFrom || !inView(run, view)) return;
    const [[x1, y1], [x2, y2]] = run.points.map((point) => onSheet(point, view));
    const [name, length] = [streets.names[street], Math.hypot(x2 - x1, y2 - y1)];
    if (length < 3.2 * name.length) return;
    const angle = Math.atan((y2 - y1) / (x2 - x1));
    const [cos, sin, width] = [Math.cos(angle), Math.sin(angle), context.measureText(name).width];
    const [x, y] = [(x1 + x2) / 2 + 11 * sin, (y1 + y2) / 2 - 11 * cos]; // beside the street, clear of its route
    const earlier = written.get(street) ?? [];
    if (earlier.some(([u, v]) => Math.hypot(u - x, v - y) < SAME_NAME_APART)) return;
    const steps = Math.ceil(width / 14);
    const along = Array.from({ length: steps + 1 }, (_, step) => (step / steps - 0.5) * width);
    if (!space.claim(...along.map((offset) => [x + offset * cos, y + offset * sin, 15]))) return;
    written.set(street, [...earlier, [x, y]]);
    context.save();
    context.translate(x, y);
    context.rotate(angle);
    context.strokeText(name, 0, 0);
    context.fillText(name, 0, 0);
    context.restore();
  });
}
