// Draws each figure of a report when the reader comes near it. glyphs.py writes what is read here.
(() => {
  const GREY = "#9aa5b1";
  // In pixels: the room for a map's axes and colour bar; on paper, the width of a whole row and the tallest map.
  const AROUND_A_FRAME = 175, ROW = 1060, TALLEST = 520;
  const SIDES = { top: "above", bottom: "below", right: "right" };
  const wholeNumbers = () => new Bokeh.NumeralTickFormatter({ format: "0,0[.][0000]" });
  const named = (ticks) => ({
    ticker: new Bokeh.FixedTicker({ ticks: ticks.map(([at]) => at) }),
    major_label_overrides: new Map(ticks),
  });

  function unpacked(column, numbers) {
    if (Array.isArray(column)) return column;
    const buffer = numbers.slice(...column.span);
    if (column.shape.length == 1) return new Float64Array(buffer);
    return [Bokeh.require("core/util/ndarray").ndarray(new Float32Array(buffer), { dtype: "float32", shape: column.shape })];
  }

  function shaded(figure, { glyph, shading: { palette, limits: [low, high], title, names } }) {
    const mapper = new Bokeh.LinearColorMapper({ palette, low, high, nan_color: "rgba(0, 0, 0, 0)" });
    if (title !== null) {
      const style = { title, title_text_font_style: "normal", title_standoff: 8, width: 14, formatter: wholeNumbers() };
      figure.add_layout(new Bokeh.ColorBar({ color_mapper: mapper, ...style, ...(names.length ? named(names) : {}) }), "right");
    }
    if (glyph == "image") return { image: { field: "shade" }, color_mapper: mapper };
    return { fill_color: { field: "shade", transform: mapper } };
  }

  function addLayer(figure, layer) {
    const { data } = layer;
    const fields = Object.keys(data).filter((name) => name != "shade").map((name) => [name, { field: name }]);
    const centred = layer.glyph == "text" ? { text_align: "center", text_baseline: "middle" } : {};
    const colours = layer.shading ? shaded(figure, layer) : {};
    const source = new Bokeh.ColumnDataSource({ data });
    const options = { ...centred, ...layer.style, ...Object.fromEntries(fields), ...colours, source };
    // A span has one coordinate, which Bokeh wants apart from the options.
    const renderer = figure[layer.glyph](...(layer.glyph.endsWith("span") ? [fields[0][1]] : []), options);
    if (layer.shading) {
      const value = layer.shading.names.length ? [] : [["value", layer.glyph == "image" ? "@image" : "@shade"]];
      const tooltips = [["x", "$x{0,0.[00]}"], ["y", "$y{0,0.[00]}"], ...value];
      figure.add_tools(new Bokeh.HoverTool({ renderers: [renderer], tooltips, visible: false }));
    }
    return renderer;
  }

  function addLegend(figure, position, layers, renderers) {
    const labels = [...new Set(layers.map((layer) => layer.label))].filter(Boolean);
    if (!position || !labels.length) return;
    const items = labels.map(
      (value) => new Bokeh.LegendItem({ label: { value }, renderers: renderers.filter((_, n) => layers[n].label == value) }),
    );
    const side = SIDES[position] ?? "center", isAcross = side == "above" || side == "below";
    const place = { location: side == "center" ? position : "top_left", orientation: isAcross ? "horizontal" : "vertical" };
    if (isAcross && innerWidth < 500) place.ncols = 2;
    const style = { border_line_color: null, background_fill_alpha: 0.9, label_text_font_size: "12px", padding: 6 };
    figure.add_layout(new Bokeh.Legend({ items, spacing: isAcross ? 12 : 1, ...place, ...style }), side);
  }

  function styleAxis(axis, chart, name) {
    const ticks = chart[`${name}ticks`];
    axis.setv({ axis_label: chart[`${name}label`], axis_label_text_font_style: "normal", minor_tick_line_color: null });
    axis.setv({ axis_line_color: GREY, major_tick_line_color: GREY });
    if (chart[`${name}_is_whole`]) axis.formatter = wholeNumbers();
    if (typeof ticks == "number") axis.ticker.desired_num_ticks = ticks;
    else if (ticks) axis.setv(named(ticks.map((tick) => (Array.isArray(tick) ? tick : [tick, String(tick)]))));
    if (chart[`${name}rotation`]) axis.major_label_orientation = (chart[`${name}rotation`] * Math.PI) / 180;
  }

  async function read(place) {
    const chart = JSON.parse(place.querySelector("script").textContent);
    const letters = atob(chart.numbers), bytes = new Uint8Array(letters.length);
    for (let at = 0; at < letters.length; at++) bytes[at] = letters.charCodeAt(at);
    const numbers = await new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"))).arrayBuffer();
    for (const { data } of chart.layers) for (const name in data) data[name] = unpacked(data[name], numbers);
    return chart;
  }

  // A map keeps its true scale, and is made smaller where the page is narrow.
  function sizeOf({ frame_width, frame_height, height }, room, isFixed) {
    if (!frame_width) return isFixed ? { height, width: room } : { height, sizing_mode: "stretch_width" };
    const scale = Math.min(Math.max(room - AROUND_A_FRAME, 150) / frame_width, isFixed ? TALLEST / frame_height : 1, 1);
    return { frame_width: Math.round(scale * frame_width), frame_height: Math.round(scale * frame_height) };
  }

  function figureOf(chart, size) {
    const { x_range, y_range, frame_width } = chart;
    const tools = [new Bokeh.PanTool(), new Bokeh.BoxZoomTool({ match_aspect: Boolean(frame_width) }), "save", "reset"];
    const figure = Bokeh.Plotting.figure({ x_range, y_range, ...size, tools, outline_line_color: null });
    figure.toolbar.setv({ logo: null, autohide: true, active_drag: null });
    styleAxis(figure.xaxes[0], chart, "x");
    styleAxis(figure.yaxes[0], chart, "y");
    if (!Array.isArray(chart.xticks)) figure.xaxes[0].major_label_policy = new Bokeh.NoOverlap();
    for (const grid of figure.grids) grid.setv({ visible: chart.has_grid, grid_line_color: "#e9edf1" });
    addLegend(figure, chart.legend, chart.layers, chart.layers.map((layer) => addLayer(figure, layer)));
    return figure;
  }

  const places = [...document.querySelectorAll(".figure")];
  const charts = new Map(places.map((place) => [place, read(place)]));

  async function draw(place) {
    const chart = await charts.get(place);
    await Bokeh.Plotting.show(figureOf(chart, sizeOf(chart, place.clientWidth, false)), place);
    place.style.minHeight = "";
  }

  function roomOnPaper(place) {
    if (place.closest(".summary")) return place.closest(".beside") ? 430 : 680;
    return place.parentElement.parentElement.children.length > 1 ? ROW / 2 : ROW;
  }

  // The browser prints as soon as nothing is ready to run. So this awaits no timer and no frame, and paints by itself.
  async function drawForPaper() {
    const bench = document.body.appendChild(document.createElement("div"));
    for (const place of places.filter((place) => !place.querySelector(".on-paper"))) {
      const chart = await charts.get(place), room = roomOnPaper(place);
      const figure = figureOf(chart, sizeOf(chart, room, true));
      figure.toolbar_location = null;
      const view = await Bokeh.require("core/build_views").build_view(figure);
      view.render_to(bench);
      view.r_after_render();
      view.compute_layout();
      view.paint();
      const { canvas } = view.export("png");
      canvas.className = "on-paper";
      canvas.style = `width: ${view.bbox.width}px`;
      place.append(canvas);
      view.remove();
    }
    bench.remove();
  }
  addEventListener("beforeprint", drawForPaper);

  // One at a time, from the top, so that the first page shows before the next is begun. All are read first, for the printer.
  let queue = Promise.all(charts.values());
  const watcher = new IntersectionObserver(
    (entries) => {
      for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
        watcher.unobserve(target);
        queue = queue.then(() => draw(target)).catch(console.error).then(() => new Promise((go) => setTimeout(go)));
      }
    },
    { rootMargin: "900px" },
  );
  places.forEach((place) => watcher.observe(place));
})();
