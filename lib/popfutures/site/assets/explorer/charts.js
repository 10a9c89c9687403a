// A fan chart and a pyramid for each place.
"use strict";
(() => {
  const { MEDIAN, HIGH95, format, tick, interval, ticks, scale, through, widthOf, seriesOf, pyramidsOf, positionOf, nearest } = popfutures;
  const BANDS = [["low95", "high95", 0.16, "2 3"], ["low80", "high80", 0.24, "6 4"]];
  const SHOWN_80 = 1 - (1 - BANDS[0][2]) * (1 - BANDS[1][2]);
  const PLACE_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7"];
  const isCount = (indicator) => indicator.grows || indicator.style === "count";
  const heightOfOne = (drawing) => Math.max(280, Math.min(400, drawing.width * 0.45));

  function lineOf({ kind, colour }, palette) {
    if (kind === "estimates") return { stroke: colour ? palette.of(colour) : palette.known, "stroke-width": 2 };
    if (kind === "medium") return { stroke: palette.muted, "stroke-width": 1.5, "stroke-dasharray": "5 4" };
    return { stroke: palette.of(colour), "stroke-width": kind === "forecast" ? 2.5 : 2 };
  }

  // The first forecast is drawn as bands and the second as lines, as everywhere in the book.
  function drawIntervals(drawing, colour, isFilled, outline) {
    for (const [low, high, opacity, dashes] of BANDS) {
      const [lower, upper] = [outline(low), outline(high)];
      if (!lower.length) continue;
      if (isFilled) drawing.add("path", { d: `${through([...lower, ...upper.reverse()])}z`, fill: colour, "fill-opacity": opacity, class: "band" });
      else drawing.add("path", { d: through(lower) + through(upper), fill: "none", stroke: colour, "stroke-dasharray": dashes });
    }
  }

  function intervalEntries(colour, isFilled) {
    const entry = (words, opacity, dashes) => (isFilled ? { words, stroke: colour, "stroke-opacity": opacity, "stroke-width": 12 } : { words, stroke: colour, "stroke-width": 1, "stroke-dasharray": dashes });
    return [entry("80% interval", SHOWN_80, BANDS[1][3]), entry("95% interval", BANDS[0][2], BANDS[0][3])];
  }

  const withInterval = (point, style) => {
    const limits = interval(point.low80, point.high80, (value) => format(value, style));
    return format(point.value, style) + (limits && ` (80%: ${limits})`);
  };

  // Counts start from zero. Rates and shares can be compared by eye only if all panels have one scale.
  function rangeOf(series, indicator) {
    const values = series.flatMap(({ points }) => points.flatMap((point) => [point.value, point.low80, point.high80, point.low95, point.high95])).filter((value) => value != null);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const margin = (high - low) / 25 || Math.abs(high) / 10 || 1;
    if (isCount(indicator)) return [low < 0 ? low - margin : 0, Math.max(high + margin, 0)];
    return [low < 0 ? low - margin : Math.max(low - margin, 0), high + margin];
  }

  function drawFan(drawing, { place, series }, box, [low, high], indicator, year) {
    const { palette } = drawing;
    if (!series.length) return drawing.text(box.left, box.top + 20, "This place has no such figure.");
    const marks = ticks(low, high, box.height / 42, indicator.style === "count" ? 1 : 0);
    const left = box.left + 8 + Math.max(...marks.map((value) => widthOf(tick(value, indicator.style))));
    const [right, bottom] = [box.left + box.width - 17, box.top + box.height - 22];
    const xs = series.flatMap(({ points }) => points.map((point) => point.x));
    const [first, last] = [Math.min(...xs), Math.max(...xs)];
    const [x, y] = [scale(first, last, left, right), scale(low, high, bottom, box.top)];

    if (place.jumpOff > first) drawing.add("rect", { x: left, y: box.top, width: x(Math.min(place.jumpOff, last)) - left, height: bottom - box.top, fill: palette.past });
    for (const value of marks) {
      drawing.add("path", { d: `M${left} ${y(value)}H${right}`, stroke: value ? palette.rule : palette.border });
      drawing.text(left - 6, y(value) + 4.5, tick(value, indicator.style), { "text-anchor": "end", class: "tick" });
    }
    const room = (right - left) / 48;
    const quarters = last - first > 120 && room > 7 ? ticks(first / 2.5, last / 2.5, 8).map((value) => value * 2.5) : null;
    for (const value of quarters ?? ticks(first, last, Math.min(room, 12) + 1, 1)) drawing.text(x(value), bottom + 18, String(value), { "text-anchor": "middle" });

    for (const one of series.filter(({ kind }) => ["forecast", "versus"].includes(kind))) {
      const outline = (level) => one.points.filter((point) => point[level] != null).map((point) => [x(point.x), y(point[level])]);
      drawIntervals(drawing, palette.of(one.colour), one.kind === "forecast", outline);
    }
    for (const one of [...series].reverse()) {
      const line = lineOf(one, palette);
      drawing.add("path", { d: through(one.points.map((point) => [x(point.x), y(point.value)])), fill: "none", "stroke-linejoin": "round", "data-series": one.kind, ...line });
      for (const point of one.points.length < 6 && one.kind === "estimates" ? one.points : []) drawing.add("circle", { cx: x(point.x), cy: y(point.value), r: 3, fill: line.stroke });
    }
    const chosen = popfutures.pointAt(series[0].points, year);
    if (!drawing.isPicture) {
      drawing.add("path", { d: `M${x(chosen.x)} ${box.top}V${bottom}`, stroke: palette.border });
      drawing.add("circle", { cx: x(chosen.x), cy: y(chosen.value), r: 4.5, fill: lineOf(series[0], palette).stroke, stroke: palette.paper, "stroke-width": 1.5 });
    }

    const anchors = series.filter(({ kind }) => ["forecast", "estimates"].includes(kind)).flatMap(({ points }) => points);
    drawing.pointable({ ...box, left, width: right - left + 17 }, (pointer) => {
      const at = nearest(anchors.map((point) => point.x), scale(left, right, first, last)(pointer));
      const { when } = anchors.find((point) => point.x === at);
      const lines = series.flatMap(({ words, points }) => points.filter((point) => point.when === when).map((point) => `${words}: ${withInterval(point, indicator.style)}`));
      return [[place.name, when].filter(Boolean).join(", "), ...lines];
    });
  }

  // Places share a chart unless it would be crowded, or the largest would flatten the smallest.
  function canShareAChart(panels, indicator, view) {
    if (panels.length < 2 || view.variant || view.versus || panels.some(({ series }) => !series[0]?.colour)) return false;
    const sizes = panels.map(({ series }) => Math.max(...series[0].points.map((point) => Math.abs(point.value))));
    return !isCount(indicator) || Math.max(...sizes) < 8 * Math.min(...sizes);
  }

  function drawTogether(drawing, panels, indicator, view) {
    const { palette } = drawing;
    const series = panels.flatMap(({ name, series: own }, k) => own.filter(({ kind }) => kind !== "medium").map((one) => (
      { ...one, words: name, colour: PLACE_COLOURS[k], points: one.points.map((point) => ({ ...point, low95: null, high95: null })) })));
    const hasBands = series[0].points[0].low80 != null;
    drawing.legend([
      ...series.filter(({ kind }) => kind === "forecast").map((one) => ({ words: one.words, ...lineOf(one, palette) })),
      ...(hasBands ? [{ words: "80% interval", stroke: palette.muted, "stroke-opacity": BANDS[1][2], "stroke-width": 12 }] : []),
      ...(series.length > panels.length ? [{ words: "Observed years", stroke: palette.past, "stroke-width": 12 }] : []),
    ]);
    const place = { jumpOff: Math.min(...panels.map((panel) => panel.place.jumpOff)) };
    drawing.panels([{ place, series }], heightOfOne(drawing), (panel, box) => drawFan(drawing, panel, box, rangeOf(series, indicator), indicator, view.year));
  }

  popfutures.drawFans = (drawing, places, view) => {
    const { palette } = drawing;
    const indicator = popfutures.catalogue.indicators.get(view.indicator);
    const panels = places.map((place) => ({ name: place.name, place, series: seriesOf(place, view) }));
    const all = panels.flatMap(({ series }) => series);
    if (canShareAChart(panels, indicator, view)) return drawTogether(drawing, panels, indicator, view);
    const entries = [...new Map(all.map((one) => [one.words, one])).values()].flatMap((one) => [
      { words: one.words, ...lineOf(one, palette) },
      ...(one.points.some((point) => point.low80 != null) ? intervalEntries(palette.of(one.colour), one.kind === "forecast") : []),
    ]);
    if (all.some(({ kind }) => kind === "estimates") && places[0].jumpOff) entries.push({ words: "Observed years", stroke: palette.past, "stroke-width": 12 });
    drawing.legend(entries);
    if (panels.length > 1 && isCount(indicator)) drawing.paragraph("Each place has its own scale.");
    const height = panels.length > 1 ? 240 : heightOfOne(drawing);
    drawing.panels(panels, height, (panel, box) => drawFan(drawing, panel, box, rangeOf(isCount(indicator) ? panel.series : all, indicator), indicator, view.year));
  };

  function drawPyramid(drawing, place, view, box) {
    const { palette } = drawing;
    const t = positionOf(place.years, view.year);
    const pyramids = pyramidsOf(place, view, t).filter(({ groups }) => groups[0].female.value != null);
    if (!pyramids.length) return drawing.text(box.left, box.top + 20, "There are no figures by age for this year.");
    // One scale for all years, so that playing shows growth and decline. It gives way only to a wider interval.
    const years = place.pyramids[popfutures.catalogue.main];
    const largest = (year, level) => Math.max(...year.flatMap((sex) => sex[level]));
    const most = Math.max(1, 1.35 * Math.max(...years.map((year) => largest(year, MEDIAN))), 1.02 * largest(years[t], HIGH95));
    const [middle, half, bottom] = [box.left + box.width / 2 + 14, box.width / 2 - 16, box.top + box.height - 22];
    const { groups } = pyramids[0];
    const y = scale(0, groups.at(-1).until, bottom, box.top);
    const x = (count, side) => middle + (side * Math.min(count, most) * half) / most;

    for (const value of ticks(0, most, Math.min(half / 78, 4) + 1.3, 1)) {
      for (const side of value ? [-1, 1] : [1]) {
        const label = tick(value, "count");
        const at = Math.min(Math.max(x(value, side), box.left + widthOf(label) / 2), box.left + box.width - widthOf(label) / 2);
        drawing.add("path", { d: `M${x(value, side)} ${box.top}V${bottom}`, stroke: palette.rule });
        drawing.text(at, bottom + 18, label, { "text-anchor": "middle", class: "tick" });
      }
    }
    for (let age = 0; age <= 100; age += 20) drawing.text(box.left + 24, y(age) + (age ? 4 : 0), String(age), { "text-anchor": "end" });
    pyramids.forEach(({ colour, groups: own }, k) => {
      for (const [sex, side] of [["male", -1], ["female", 1]]) {
        const outline = (level) => own.filter((group) => group[sex][level] != null).flatMap((group) => [group.age, group.until].map((age) => [x(group[sex][level], side), y(age)]));
        drawIntervals(drawing, palette.of(colour), !k, outline);
        drawing.add("path", { d: through([[middle, bottom], ...outline("value"), [middle, box.top]]), fill: "none", stroke: palette.of(colour), "stroke-width": 2, "data-sex": sex });
      }
    });
    drawing.add("path", { d: `M${middle} ${box.top}V${bottom}`, stroke: palette.border });
    const heading = { fill: palette.ink, "font-weight": 700 };
    drawing.text(box.left + 36, box.top + 12, "Men", heading);
    drawing.text(box.left + box.width, box.top + 12, "Women", { ...heading, "text-anchor": "end" });
    drawing.text(box.left, box.top + 1, "Age", { "font-size": 12 });
    drawing.pointable(box, (_, pointer) => {
      const group = groups.findLast(({ age }) => y(age) >= pointer) ?? groups[0];
      return [`${place.name}, aged ${group.label} in ${place.years[t]}`, `Men: ${withInterval(group.male, "count")}`, `Women: ${withInterval(group.female, "count")}`];
    });
  }

  popfutures.drawPyramids = (drawing, places, view) => {
    const { palette } = drawing;
    drawing.legend(pyramidsOf(places[0], view, positionOf(places[0].years, view.year)).flatMap(({ words, colour, groups }, k) => [
      { words, stroke: palette.of(colour) },
      ...(groups[0].female.low80 == null ? [] : intervalEntries(palette.of(colour), !k)),
    ]));
    drawing.top += 6;
    drawing.panels(places, places.length > 1 ? 300 : drawing.width > 600 ? 410 : 340, (place, box) => drawPyramid(drawing, place, view, box));
  };
})();
