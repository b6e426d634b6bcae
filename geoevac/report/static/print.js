// Redraw the map at its size on paper, and put it back afterwards.

/** `prepare` sets what the paper shows. */
function supportPrinting(map, prepare) {
  let before = null;
  addEventListener("beforeprint", () => {
    before ??= { centre: map.getCenter(), zoom: map.getZoom(), legend: one(".legend").open };
    document.body.classList.add("printing");
    one(".legend").open = true;
    map.invalidateSize();
    prepare();
  });
  addEventListener("afterprint", () => {
    if (!before) return;
    document.body.classList.remove("printing");
    one(".legend").open = before.legend;
    map.invalidateSize();
    map.setView(before.centre, before.zoom, { animate: false });
    before = null;
  });
  one("#print").addEventListener("click", () => print());
}
