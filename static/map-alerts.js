// The sign of an alert, over each territory that has one. It shows in every layer and on any fill.
"use strict";

function mapAlerts(map, data, anchors) {
  const { element, _ } = Site;
  const signs = L.layerGroup().addTo(map), label = data.archived ? _("Past alert: far more than usual") : _("Alert: far more than usual");
  const brief = data.archived ? _("Past alert") : _("Alert"); // an embed has little room for its legend

  /** A warning triangle. Its size and place are those of its box. */
  const sign = (box = {}) => element("svg:svg", { viewBox: "0 0 20 20", width: 20, height: 20, "aria-hidden": "true", ...box },
    element("svg:path", { d: "M10 2l8.5 15.5h-17z", fill: data.archived ? "#fff" : "#ffd43b", stroke: "#111", "stroke-width": 1.5, "stroke-linejoin": "round" }),
    element("svg:path", { d: "M10 7.5v4M10 14.7v0", stroke: "#111", "stroke-width": 2, "stroke-linecap": "round" }));

  /** Where the signs of these places stand, in the map's plane. */
  const points = (places) => data.shapes.flatMap((row, at) => (places[row]?.alert ? [[anchors.x(at), anchors.y(at)]] : []));

  function show(places) {
    signs.clearLayers();
    for (const [x, y] of points(places)) {
      signs.addLayer(L.marker([y, x], { icon: L.divIcon({ className: "map-alert", iconSize: [20, 20], html: sign() }), interactive: false, keyboard: false }));
    }
  }

  return { label, sign, points, show, legend: () => (anchors.x ? [element("div", { class: "key alert-key" }, sign(), document.body.matches(".embed") ? brief : label)] : []) };
}
