// The explorer. The address holds the whole view, and each place's figures are a script of their
// own, because a page opened from file:// may load scripts but may not fetch.
"use strict";
window.popfutures = (() => {
  const folder = document.currentScript.src.replace(/[^/]*$/, "");
  const FIELDS = ["place", "indicator", "pairing", "versus", "year"];
  const [LOW95, LOW80, MEDIAN, HIGH80, HIGH95] = [0, 1, 2, 3, 4];
  const places = new Map();
  const requested = new Set();
  const element = (name) => document.getElementById(`explorer-${name}`);
  let catalogue, view;

  const placeName = () => catalogue.places.find(([code]) => String(code) === view.place)[1];
  const shownPairings = () => [...new Set([view.pairing, view.versus])].filter(Boolean);
  const isCalibrated = (pairing) => pairing.startsWith("calibrated");
  const inWords = (pairing) => (isCalibrated(pairing) ? pairing : `UN method, ${pairing} pairing`);
  const tint = (hex, alpha) => hex + Math.round(255 * alpha).toString(16).padStart(2, "0");

  function format(value, digits = 4) {
    const unit = catalogue.indicators[view.indicator][1];
    if (unit === "share") return `${(100 * value).toFixed(1)}%`;
    return value.toLocaleString("en-GB", { maximumSignificantDigits: digits });
  }

  function readAddress() {
    const asked = new URLSearchParams(location.hash.slice(1));
    const choose = (name, allowed, fallback) =>
      allowed.includes(asked.get(name)) ? asked.get(name) : fallback;
    const codes = catalogue.places.map(([code]) => String(code));
    const pairings = Object.keys(catalogue.pairings);
    return {
      place: choose("place", codes, codes.includes("900") ? "900" : codes[0]),
      indicator: choose("indicator", Object.keys(catalogue.indicators), "total"),
      pairing: choose("pairing", pairings, pairings[0]),
      versus: choose("versus", pairings, ""),
      year: Number(asked.get("year")) || 2050,
    };
  }

  function show(next) {
    view = next;
    for (const name of FIELDS.slice(0, -1)) element(name).value = view[name];
    if (places.has(view.place)) return draw(places.get(view.place));
    if (requested.has(view.place)) return;
    requested.add(view.place);
    const script = document.createElement("script");
    script.src = `${folder}places/${view.place}.js`;
    script.onerror = () => {
      requested.delete(next.place);
      element("summary").textContent = "This place's figures could not be loaded.";
    };
    document.head.append(script);
  }

  function change() {
    const next = Object.fromEntries(FIELDS.map((name) => [name, element(name).value]));
    history.replaceState(null, "", `#${new URLSearchParams(next)}`);
    show({ ...next, year: Number(next.year) });
  }

  function plot(name, traces, layout, description) {
    element(name).setAttribute("aria-label", description);
    const common = {
      margin: { l: 55, r: 10, t: 10, b: 45 },
      legend: { orientation: "h", y: 1.02, yanchor: "bottom" },
      font: { size: 12, color: "#222" },
      dragmode: false,
    };
    Plotly.react(element(name), traces, { ...common, ...layout }, { responsive: true, displayModeBar: false });
  }

  // The first pairing is drawn as bands and the second as lines, as everywhere in the book.
  function bands(pairing, levels, points, extra = {}) {
    const color = catalogue.pairings[pairing];
    const line = (level, style, more) => ({
      ...points(levels[level]), mode: "lines", line: { color, ...style },
      showlegend: false, hoverinfo: "skip", ...more,
    });
    const limits = [[LOW95, HIGH95, "dot"], [LOW80, HIGH80, "dash"]].flatMap(([low, high, dash]) =>
      pairing === view.pairing
        ? [line(low, { width: 0 }), line(high, { width: 0 }, { fill: extra.fill, fillcolor: tint(color, 0.2) })]
        : [line(low, { width: 1, dash }), line(high, { width: 1, dash })]);
    const median = { name: `${pairing}: median`, showlegend: extra.legend, hoverinfo: "x+y+name" };
    return [...limits, line(MEDIAN, { width: 2 }, median)];
  }

  function drawFan(place) {
    const [label, unit, isPeriod] = catalogue.indicators[view.indicator];
    const x = place.years.map((year) => year + (isPeriod ? 2.5 : 0));
    const traces = shownPairings().flatMap((pairing) =>
      bands(pairing, place.pairings[pairing].fans[view.indicator], (y) => ({ x, y }), { fill: "tonexty", legend: true }));
    const { years, estimated, series, derived } = place.source;
    const how = derived.includes(view.indicator) ? ", derived" : "";
    const part = (name, from, to, line) => ({
      name, line, mode: "lines", x: years.slice(from, to), y: series[view.indicator].slice(from, to),
    });
    if (series[view.indicator]) {
      traces.push(part(`estimates${how}`, 0, estimated, { color: "#222", width: 1.5 }));
      traces.push(part(`medium variant${how}`, estimated, years.length, { color: "#666", width: 1.5, dash: "dash" }));
    }
    const yaxis = { title: { text: unit }, tickformat: unit === "share" ? ".0%" : "", automargin: true };
    plot("fan", traces, { yaxis, hovermode: "x" }, `${label} of ${placeName()}, with 80% and 95% intervals`);
  }

  function drawPyramid(place, index) {
    const y = place.ages.flatMap((age) => [age, age + 5]);
    const traces = shownPairings().flatMap((pairing) =>
      [1, -1].flatMap((side, sex) =>
        bands(pairing, place.pairings[pairing].pyramid[index][sex],
          (counts) => ({ y, x: counts.flatMap((count) => [side * count, side * count]) }),
          { fill: "tonextx", legend: !sex })));
    // One scale for all years, so that the slider shows growth and decline.
    const most = Math.max(...place.pairings[view.pairing].pyramid.flatMap((year) => year.flatMap((sex) => sex[HIGH95])));
    const tick = Number((most / 2.3).toPrecision(1));
    const tickvals = [-2, -1, 0, 1, 2].map((k) => k * tick);
    const ticktext = tickvals.map((value) => Math.abs(value).toLocaleString("en", { notation: "compact" }));
    const xaxis = { range: [-most, most], tickvals, ticktext, title: { text: "men ← persons → women" } };
    plot("pyramid", traces, { xaxis, yaxis: { title: { text: "age" } }, hovermode: false, showlegend: true },
      `Population pyramid of ${placeName()} in ${view.year}, with intervals`);
  }

  function rows(place) {
    return shownPairings().flatMap((pairing) => {
      const levels = place.pairings[pairing].fans[view.indicator];
      return place.years.map((year, t) => [pairing, year, ...levels.map((level) => level[t])]);
    }).filter((row) => row[2] !== null);
  }

  function drawTable(place) {
    const body = element("table").tBodies[0];
    body.replaceChildren();
    // 8.22bn keeps the median in view on a phone. The download has the full figures.
    const short = { notation: "compact", maximumSignificantDigits: 3 };
    const brief = (value) => (Math.abs(value) >= 1e4 ? value.toLocaleString("en-GB", short) : format(value));
    for (const [pairing, year, ...values] of rows(place)) {
      const row = body.insertRow();
      for (const text of [pairing, year, ...values.map(brief)]) row.insertCell().textContent = text;
    }
  }

  function describe(place) {
    const [label, , isPeriod] = catalogue.indicators[view.indicator];
    const year = Math.min(view.year, place.years.at(isPeriod ? -2 : -1));
    const sentences = rows(place).filter((row) => row[1] === year).map(([pairing, , ...q]) =>
      `${format(q[MEDIAN], 3)} ${isCalibrated(pairing) ? `in the ${pairing} forecast` : `by the UN's method under ${pairing} pairing`} (80% interval ${format(q[LOW80], 3)} to ${format(q[HIGH80], 3)})`);
    const when = isPeriod ? `${year}–${year + 5}` : year;
    element("summary").textContent = `${placeName()}, ${when}. ${label}: ${sentences.join("; ")}.`;
    element("source").textContent = place.source.notes.join(" ");
  }

  function draw(place) {
    const index = Math.min(Math.max(Math.round((view.year - place.years[0]) / 5), 0), place.years.length - 1);
    view.year = place.years[index];
    Object.assign(element("year"), { min: place.years[0], max: place.years.at(-1), value: view.year });
    element("year-shown").textContent = view.year;
    describe(place);
    drawFan(place);
    drawPyramid(place, index);
    drawTable(place);
  }

  function download() {
    const quoted = (text) => `"${text.replace(/^[=+\-@]/, "'$&").replaceAll('"', '""')}"`;
    const lines = rows(places.get(view.place)).map((row) => [quoted(placeName()), view.place, view.indicator, ...row]);
    const text = [["location", "code", "indicator", "pairing", "year", ...catalogue.levels], ...lines].join("\n");
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([`${text}\n`], { type: "text/csv" }));
    link.download = `${view.indicator}-${view.place}-${catalogue.edition.replace(/\W+/g, "-")}.csv`;
    link.click();
    URL.revokeObjectURL(link.href);
  }

  function start(given) {
    catalogue = given;
    const byName = [...catalogue.places].sort((a, b) => (b[0] === 900) - (a[0] === 900) || a[1].localeCompare(b[1]));
    for (const [label, regions] of [["World and regions", true], ["Countries and areas", false]]) {
      const group = Object.assign(document.createElement("optgroup"), { label });
      group.append(...byName.filter((place) => place[2] === regions).map(([code, name]) => new Option(name, code)));
      element("place").append(group);
    }
    for (const [name, [label]] of Object.entries(catalogue.indicators)) element("indicator").add(new Option(label, name));
    element("versus").add(new Option("nothing", ""));
    for (const name of Object.keys(catalogue.pairings)) {
      for (const field of ["pairing", "versus"]) element(field).add(new Option(inWords(name), name));
    }
    for (const name of FIELDS) element(name).addEventListener("input", change);
    // The site's theme turns pages on the arrow keys, which these controls need for themselves.
    document.getElementById("explorer").addEventListener("keydown", (event) => event.stopPropagation());
    element("download").addEventListener("click", download);
    window.addEventListener("hashchange", () => location.hash.includes("=") && show(readAddress()));
    show(readAddress());
  }

  function addPlace(code, place) {
    places.set(String(code), place);
    if (String(code) === view.place) draw(place);
  }

  return { start, addPlace };
})();
