// The map of one measure in one year, and the figures behind it.
"use strict";
(() => {
  const { format, signed, tick, plus, node, widthOf, nameOf, nearest, period, stepOf, showTip } = popfutures;

  // Unless another measure is asked for, a number of people is shown by its change, and anything else as it is.
  function measureOf(view) {
    const { chances, indicators } = popfutures.catalogue;
    const source = chances.measures.includes(view.map) ? chances : indicators.get(view.indicator);
    const wanted = view.map || (source.grows && !source.by_period ? "change" : "median");
    return { file: source.file, name: source.measures.includes(wanted) ? wanted : "median", isChance: source === chances };
  }

  function mapOf(layers, view) {
    const { mapYears, indicators, chances } = popfutures.catalogue;
    const measure = measureOf(view);
    const { style, values, breaks, colours } = layers[measure.name] ?? { values: {}, breaks: [], colours: [] };
    const indicator = indicators.get(view.indicator);
    const years = mapYears.filter((_, t) => (t || !["change", "lower"].includes(measure.name)) && Object.values(values).some((own) => own[t] != null));
    const year = nearest(years.length ? years : mapYears, view.year);
    const step = (measure.isChance ? ["natural_decrease", "low_fertility"].includes(measure.name) : indicator.by_period) * stepOf(mapYears);
    const [first, when] = [period(mapYears[0], step), period(year, step)];
    const unit = { share: "%", chance: "%", points: "percentage points" }[style] ?? indicator.unit;
    const [title, subtitle] = {
      median: [`${indicator.label} in ${when}`, `The forecast's median${unit && unit !== "%" ? `, in ${unit}` : ""}.`],
      change: [`${indicator.label}: change from ${first} to ${when}`, `The change of the forecast's median${unit && `, in ${unit === "%" ? "per cent" : unit}`}.`],
      lower: [`${indicator.label}: chance that it is lower in ${when} than in ${first}`, "The share of simulated futures in which that happens."],
    }[measure.name] ?? [`${chances.labels[measure.name]}, ${when}`, "The share of simulated futures in which that is so."];
    const figures = new Map(Object.entries(values).map(([code, own]) => [code, own[mapYears.indexOf(year)]]));
    const write = (value) => (measure.name === "change" ? signed : format)(value, style);
    return { title, subtitle, unit, style, years, year, step, when, span: measure.name === "change" ? `${first} to ${when}` : when, figures, write, breaks, colours, isChange: measure.name === "change" };
  }

  // Land with no figure is hatched, which no class of the key can be taken for.
  function hatching(drawing, id, size) {
    const lines = node("path", { d: `M0 0V${size}`, stroke: drawing.palette.border, "stroke-width": size / 2.5 });
    drawing.add("pattern", { id, width: size, height: size, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" }, lines);
    return `url(#${id})`;
  }

  function drawKey(drawing, { breaks, colours, style, isChange }, hasGaps) {
    const labels = breaks.map((limit) => (isChange ? plus(limit, tick(limit, style)) : tick(limit, style)));
    const whole = Math.min(drawing.width, 660);
    const [left, each, top] = [(drawing.width - whole) / 2, whole / colours.length, drawing.top + 8];
    const rows = labels.some((label) => widthOf(label, 12) > each - 4) ? 2 : 1;
    colours.forEach((fill, k) => drawing.add("rect", { x: left + k * each + 0.5, y: top, width: each - 1, height: 12, fill, stroke: drawing.palette.border, "stroke-width": 0.5 }));
    labels.forEach((label, k) => drawing.text(left + (k + 1) * each, top + 27 + 15 * (k % rows), label, { "text-anchor": "middle", "font-size": 12, fill: drawing.palette.ink, class: "legend" }));
    drawing.top = top + 20 + 15 * rows;
    if (!hasGaps) return;
    drawing.add("rect", { x: left + 0.5, y: drawing.top + 2, width: 24, height: 12, fill: hatching(drawing, "no-figure-key", 5), stroke: drawing.palette.border, "stroke-width": 0.5 });
    drawing.text(left + 31, drawing.top + 12, "No figure", { "font-size": 12, fill: drawing.palette.ink, class: "legend" });
    drawing.top += 20;
  }

  function drawMap(drawing, { box: whole, shapes, zooms }, map, view, choose) {
    const [{ palette }, box, chosen] = [drawing, zooms?.[view.zoom] ?? whole, view.place];
    const zoom = Math.min(drawing.width / box[2], 520 / box[3]);
    const blank = hatching(drawing, "no-figure", 5 / zoom);
    drawing.add("clipPath", { id: "frame" }, node("rect", { y: drawing.top, width: drawing.width, height: zoom * box[3] }));
    const land = drawing.add("g", { "clip-path": "url(#frame)" }).appendChild(node("g", {
      transform: `translate(${(drawing.width - zoom * box[2]) / 2} ${drawing.top}) scale(${zoom}) translate(${-box[0]} ${-box[1]})`,
      stroke: palette.border, "stroke-width": (shapes.length > 500 ? 0.15 : 0.5) / zoom, "stroke-linejoin": "round", "fill-rule": "evenodd",
    }));
    const codeOf = (place) => (typeof place === "number" && nameOf(place) ? String(place) : null);
    const figureOf = (place) => map.figures.get(codeOf(place));
    const [outlines, dots, marks] = [[], [], []];
    for (const [place, d, dot] of shapes) {
      const value = figureOf(place);
      const style = { fill: value == null ? blank : map.colours[map.breaks.filter((limit) => limit <= value).length], "data-code": codeOf(place), "data-name": typeof place === "string" ? place : nameOf(place) };
      const circle = dot && { cx: dot[0], cy: dot[1], r: (drawing.width > 600 ? 3.5 : 2.2) / zoom };
      outlines.push(node("path", { d, ...style }));
      if (dot) dots.push(node("circle", { ...circle, ...style }));
      if (!chosen.includes(codeOf(place))) continue;
      for (const [stroke, width] of [[palette.paper, 3.5], [palette.ink, 1.8]]) {
        marks.push(node(dot ? "circle" : "path", { ...(circle || { d }), fill: "none", stroke, "stroke-width": width / zoom, "pointer-events": "none", class: "chosen" }));
      }
    }
    land.append(...outlines, ...dots, ...marks);
    land.addEventListener("pointermove", (event) => {
      const { code, name } = event.target.dataset;
      showTip(event, name ? [name, `${map.span}: ${map.write(map.figures.get(code))}`] : []);
    });
    land.addEventListener("pointerleave", () => showTip());
    land.addEventListener("click", (event) => event.target.dataset.code && choose(event.target.dataset.code));
    for (const [place, , , [x, y, room] = []] of shapes) {
      const letters = [...(typeof place === "string" || !room ? "" : nameOf(place))];
      const shortened = letters.map((_, k) => letters.slice(0, letters.length - k).join("") + (k ? "…" : ""));
      const name = shortened.find((text, k) => (!k || text.length > 5) && widthOf(text, 13, 700) < room * zoom);
      if (!name) continue;
      const colour = map.colours[map.breaks.filter((limit) => limit <= figureOf(place)).length];
      const fill = figureOf(place) == null ? palette.ink : parseInt(colour.slice(3, 5), 16) < 130 ? "#fff" : "#111";
      const at = [(drawing.width - zoom * box[2]) / 2 + (x - box[0]) * zoom, drawing.top + (y - box[1]) * zoom + 4];
      drawing.text(...at, name, { "text-anchor": "middle", "font-weight": 700, fill, "pointer-events": "none" });
    }
    drawing.top += zoom * box[3];
    drawKey(drawing, map, shapes.some(([place]) => figureOf(place) == null));
  }

  const ranked = ({ figures }) => [...figures].sort(([a, first], [b, second]) => (second ?? -Infinity) - (first ?? -Infinity) || nameOf(a).localeCompare(nameOf(b)));

  Object.assign(popfutures, { measureOf, mapOf, drawMap, ranked });
})();
