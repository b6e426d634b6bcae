"""Read an open briefing as a user sees it."""

import base64
import io

import numpy as np
from PIL import Image

DESKTOP = {"width": 1440, "height": 900}
PHONE = {"width": 360, "height": 740}
ROUTE_BLUE = (22, 104, 179)


class Briefing:
    def __init__(self, page):
        self.page = page

    def text(self, selector):
        return self.page.inner_text(selector).replace("\u00a0", " ")

    def texts(self, selector):
        return [text.replace("\u00a0", " ") for text in self.page.locator(selector).all_inner_texts()]

    def count(self, selector):
        return self.page.locator(selector).count()

    def tab(self, name):
        self.page.click(f".tabs [data-tab={name}]")

    def choose(self, kind, row):
        self.page.click(f'.current [data-show="{kind}:{row}"]')

    def zoom(self):
        return self.page.evaluate("map_geoevac.getZoom()")

    def sees(self, shape):
        """Is all of a shape on the screen?"""
        west, south, east, north = shape.bounds
        return self.page.evaluate("box => map_geoevac.getBounds().contains(box)", [[south, west], [north, east]])

    def position(self, point):
        """Where a point is in the window."""
        at = self.page.evaluate("at => map_geoevac.latLngToContainerPoint(at)", [point.y, point.x])
        box = self.page.locator(".folium-map").bounding_box()
        return box["x"] + at["x"], box["y"] + at["y"]

    def sheet(self, name):
        """A canvas's pixels as RGBA."""
        address = self.page.locator(f".sheet-{name}").evaluate("canvas => canvas.toDataURL()")
        return np.asarray(Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2]))).convert("RGBA"))

    def route_pixels(self):
        pixels = self.sheet("routes").astype(int)
        return (np.abs(pixels[..., :3] - ROUTE_BLUE).max(axis=2) < 12) & (pixels[..., 3] > 200)

    def route_ink(self, points, reach=4):
        """How many pixels of route there are around each point."""
        blue, box = self.route_pixels(), self.page.locator(".sheet-routes").bounding_box()
        spots = [(round(x - box["x"]), round(y - box["y"])) for x, y in map(self.position, points)]
        return [
            int(blue[max(0, y - reach) : max(0, y + reach), max(0, x - reach) : max(0, x + reach)].sum())
            for x, y in spots
        ]

    def pins_at(self, selector, points):
        """Is there exactly one such marker on each point, and no other?"""
        boxes = [pin.bounding_box() for pin in self.page.locator(f".pin > {selector}").all()]
        middles = np.array([(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2) for box in boxes])
        wanted = [self.position(point) for point in points]
        return len(boxes) == len(wanted) and all(np.hypot(*(middles - at).T).min() < 2 for at in wanted)
