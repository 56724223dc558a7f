const HEARTBEAT_MS = 15_000, SILENCE_MS = 45_000, RETRY_MS = 5_000;
const CONTROLS = new Set(["value", "value_throttled", "active", "clicks"]);
const EVENTS = new Set(["tap", "button_click", "rangesupdate"]);
const AROUND_A_FRAME = 235; // pixels, for the axes, the colour bar and the margins
const STYLE = `
body { background: #f1f4f7; margin: 0; }
body > div { transition: opacity 0.15s; }
#geodask-status { display: none; position: fixed; inset: auto 0 0; z-index: 9999; padding: 10px 18px; color: white;
  font: 600 14px system-ui, sans-serif; }
[data-state=busy] body > div { opacity: 0.55; transition-delay: 0.25s; cursor: progress; }
[data-state=lost] body > div { opacity: 0.3; filter: grayscale(1); }
[data-state=busy] #geodask-status { display: block; background: #0072b2; animation: late 0.25s step-end; }
[data-state=lost] #geodask-status { display: block; background: #b3261e; }
@keyframes late { from { opacity: 0; } }`;

function showState(state, message = "") {
  document.documentElement.dataset.state = state;
  document.getElementById("geodask-status").textContent = message;
}

function keepAddress(model, ask) {
  const spelled = (query) => new URLSearchParams(query).toString();
  let steps = model.address.steps ?? 0, visits = 0;
  const show = () => {
    const { query, of } = model.address, isAStep = model.address.steps > steps;
    steps = model.address.steps ?? 0;
    if (query === undefined || (of != null && spelled(of) != spelled(location.search))) return;
    if (spelled(query) != spelled(location.search)) history[isAStep ? "pushState" : "replaceState"](null, "", query);
  };
  model.on("address", show);
  show();
  addEventListener("popstate", () => {
    model.visited = { query: location.search, number: ++visits };
    ask();
  });
  // A page that comes back from the browser's cache has lost its connection.
  addEventListener("pageshow", (event) => event.persisted && location.reload());
}

// Give the function that marks the page as busy until the server has caught up.
function watchServer(model, page) {
  let awaited = 0, heard = Date.now(), askedAt = 0, isCut = false;
  const update = () => {
    const isSilent = model.answered < model.asked && Date.now() - askedAt > SILENCE_MS;
    const since = new Date(heard).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    if (isCut) showState("lost", `The connection to the server is lost. This is the page of ${since}, and it does not follow its controls. It reloads when the server is back.`);
    else if (isSilent) showState("lost", `The server has not answered since ${since}. This page may be out of date.`);
    else if (model.answered < awaited) showState("busy", "Drawing …");
    else showState("ready");
    // A connection that died in silence, as under a laptop's lid, is never reported.
    if (isCut || (isSilent && Date.now() - askedAt > 4 * SILENCE_MS)) retry();
  };
  const ping = () => {
    if (model.answered >= model.asked) askedAt = Date.now();
    return ++model.asked;
  };
  let isRetrying = false;
  const retry = () => {
    if (isRetrying) return;
    isRetrying = true;
    const reloadIfBack = (answer) => answer.ok && location.reload();
    setInterval(() => fetch("favicon.ico", { cache: "no-store" }).then(reloadIfBack, () => {}), RETRY_MS);
  };
  model.on("answered", () => ((heard = askedAt = Date.now()), update()));
  page.on_event("connection_lost", () => ((isCut = true), update()));
  setInterval(() => (isCut || ping(), update()), HEARTBEAT_MS);
  update();
  return () => {
    if (!isCut) awaited = ping();
    update();
  };
}

// A map has a fixed frame, to keep its scale true. On a phone that is made smaller.
function fitMaps(page) {
  const room = Math.max(innerWidth - AROUND_A_FRAME, 140);
  for (const figure of page.all_models) {
    if (figure.frame_width > room && figure.frame_height) {
      const frame_height = Math.round((figure.frame_height * room) / figure.frame_width);
      figure.setv({ frame_width: room, frame_height }, { sync: false });
    }
    if (innerWidth < 500 && figure.type == "Legend" && figure.orientation == "horizontal") figure.setv({ ncols: 2 }, { sync: false });
  }
}

export function render({ model, view }) {
  if (document.getElementById("geodask-status")) return;
  const page = view.model.document;
  document.head.append(Object.assign(document.createElement("style"), { textContent: STYLE }));
  document.body.append(Object.assign(document.createElement("aside"), { id: "geodask-status", role: "status" }));
  const ask = watchServer(model, page);
  keepAddress(model, ask);
  let fitting;
  page.on_change((change) => {
    const events = change.events ?? [change];
    const isChosen = (event) => CONTROLS.has(event.attr) || EVENTS.has(event.msg_data?.event_name) || event.attr == "camera";
    if (events.some((event) => event.sync && isChosen(event))) queueMicrotask(ask);
    clearTimeout(fitting);
    fitting = setTimeout(() => fitMaps(page));
  });
  fitMaps(page);
}
