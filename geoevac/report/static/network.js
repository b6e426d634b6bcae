// Lines in the map's pixels at zoom 0, and how to trace them on a sheet.

const flatten = (latLng) => L.CRS.EPSG3857.latLngToPoint(latLng, 0);

function makeLine(points) {
  const { min, max } = L.bounds(points);
  return { points, min, max };
}

/** Undo basemap.py's packing. */
function unpackLines({ counts, steps }, units) {
  let [east, north, next] = [0, 0, 0];
  return counts.map((count) => makeLine(Array.from({ length: count }, () => {
    east += steps[next++];
    north += steps[next++];
    return flatten({ lat: north / units, lng: east / units });
  })));
}

/** A link is twice a road's number, plus one if it is driven against the road's line. */
const linkLine = (roads, link) => roads[link >> 1];
const linkPoints = (roads, link) => (link & 1 ? [...roads[link >> 1].points].reverse() : roads[link >> 1].points);

const onSheet = ({ x, y }, view) => [x * view.scale - view.left, y * view.scale - view.top];

function inView({ min, max }, { scale, left, top, width, height }) {
  return max.x * scale >= left && min.x * scale <= left + width && max.y * scale >= top && min.y * scale <= top + height;
}

function trace(lines, view) {
  const path = new Path2D();
  const { scale, left, top } = view;
  for (const line of lines) {
    if (!inView(line, view)) continue;
    const { points } = line;
    path.moveTo(points[0].x * scale - left, points[0].y * scale - top);
    for (let i = 1; i < points.length; i++) path.lineTo(points[i].x * scale - left, points[i].y * scale - top);
  }
  return path;
}

function linksBounds(roads, links) {
  const corners = links.flatMap((link) => [linkLine(roads, link).min, linkLine(roads, link).max]);
  return L.latLngBounds(corners.map((corner) => L.CRS.EPSG3857.pointToLatLng(corner, 0)));
}

/** Places spread evenly along a line, or none if it is shorter on the screen than `shortest`. */
function placesAlong(points, view, apart, shortest) {
  const lengths = points.slice(1).map((point, i) => point.distanceTo(points[i]) * view.scale);
  const total = lengths.reduce((sum, length) => sum + length, 0);
  if (total < shortest) return [];
  const [places, gap] = [[], total / Math.max(1, Math.floor(total / apart))];
  let ahead = gap / 2;
  lengths.forEach((length, i) => {
    const [[x1, y1], [x2, y2]] = [onSheet(points[i], view), onSheet(points[i + 1], view)];
    for (; ahead < length; ahead += gap) {
      places.push({ x: x1 + ((x2 - x1) * ahead) / length, y: y1 + ((y2 - y1) * ahead) / length, angle: Math.atan2(y2 - y1, x2 - x1) });
    }
    ahead -= length;
  });
  return places;
}
