// Let the markers and pop-ups that users add from Folium work without the libraries that Folium would fetch.

function supportFolium(pinImages) {
  L.Icon.Default.imagePath = "";
  L.Icon.Default.mergeOptions(pinImages);
  // folium.Popup uses jQuery only to parse its HTML.
  window.$ ??= (html) => [...document.createRange().createContextualFragment(html).children];
}
