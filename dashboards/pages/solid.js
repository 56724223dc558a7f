// Plotly is large, so it is fetched from the dashboard's own server when this page is first opened.
function loadPlotly(address) {
  window.geodaskPlotly ??= new Promise((loaded, failed) => {
    const script = Object.assign(document.createElement("script"), { src: address, onload: loaded, onerror: failed });
    document.head.append(script);
  });
  return window.geodaskPlotly;
}

const PARTS = ["eye", "center", "up"], AXES = ["x", "y", "z"];
const spelled = (camera) => PARTS.flatMap((part) => AXES.map((axis) => camera[part][axis].toFixed(3))).join();

function cameraOf(text) {
  const numbers = text.split(",").map(Number);
  const vector = (at) => Object.fromEntries(AXES.map((axis, n) => [axis, numbers[3 * at + n]]));
  return Object.fromEntries(PARTS.map((part, at) => [part, vector(at)]));
}

export function render({ model }) {
  const place = Object.assign(document.createElement("div"), { className: "drawing" });
  // Plotly tells of the camera when the hand lets go, but it glides on for a few frames.
  const keep = (camera) => {
    if (!camera || spelled(camera) == model.camera) return;
    model.camera = spelled(camera);
    requestAnimationFrame(() => requestAnimationFrame(() => keep(place._fullLayout?.scene?._scene?.getCamera())));
  };
  const follow = (change) => keep(change["scene.camera"]);
  const draw = async () => {
    await loadPlotly(model.library);
    const { data, layout } = structuredClone(model.figure);
    if (!data) return Plotly.purge(place);
    if (model.camera) layout.scene.camera = cameraOf(model.camera);
    await Plotly.react(place, data, layout, { displayModeBar: false, responsive: true });
    place.removeListener("plotly_relayout", follow);
    place.on("plotly_relayout", follow);
    place.dataset.drawings = Number(place.dataset.drawings ?? 0) + 1;
  };
  model.on("figure", draw);
  model.on("after_render", draw);
  model.on("remove", () => window.Plotly?.purge(place));
  return place;
}
