// The panel's tabs and rows.

/** `onTab(name, previous)` follows each change of tab. `show[kind](row)` moves the map to a row's subject. */
function createPanel(onTab, show) {
  let current = null;

  function openTab(name) {
    if (name === current) return;
    for (const tab of all(".tab")) tab.classList.toggle("current", tab.id === name);
    for (const button of all(".tabs button")) button.setAttribute("aria-selected", button.dataset.tab === name);
    one(".panel").scrollTop = 0;
    const previous = current;
    current = name;
    onTab(name, previous);
  }

  /** Show one zone's routes and windows in place of the list of zones, or the list again if `row` is null. */
  function showOrders(row) {
    one("#zone-orders").replaceChildren(row === null ? "" : one(`#zone-${row}`).content.cloneNode(true));
    one("#zones").classList.toggle("zone-chosen", row !== null);
    one("#all-zones").hidden = row === null;
    if (row !== null) one(".panel").scrollTop = 0;
  }

  onChoose("[data-tab]", (button) => {
    openTab(button.dataset.tab);
    if (onPhone() && button.closest(".answers")) one(".panel").scrollIntoView();
  });
  onChoose("[data-show]", (line) => {
    const [kind, row] = line.dataset.show.split(":");
    one(".panel .chosen")?.classList.remove("chosen");
    line.classList.add("chosen");
    show[kind](Number(row));
    if (onPhone()) one(".stage").scrollIntoView();
  });
  return { openTab, showOrders };
}
