// Plotly is large, so it is fetched from the dashboard's own server when this page is first opened.
function loadPlotly(address) {
  window.geodaskPlotly ??= new Promise((loaded, failed) => {
    const script = Object.assign(document.createElement("script"), { src: address, onload: loaded, onerror: failed });
    document.head.append(script);
  });
  return window.geodaskPlotly;
}

export function render({ model }) {
  const place = Object.assign(document.createElement("div"), { className: "drawing" });
  const draw = async () => {
    await loadPlotly(model.library);
    const { data, layout } = structuredClone(model.figure);
    if (!data) return;
    // A new cut or property keeps the reader's point of view.
    layout.scene.camera = place.layout?.scene.camera ?? layout.scene.camera;
    await Plotly.react(place, data, layout, { displayModeBar: false, responsive: true });
    place.dataset.drawings = Number(place.dataset.drawings ?? 0) + 1;
  };
  model.on("figure", draw);
  model.on("after_render", draw);
  model.on("remove", () => window.Plotly?.purge(place));
  return place;
}
