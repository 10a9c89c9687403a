// The world map, and the same figures as a ranked table for those who use a keyboard or a screen reader.
"use strict";
(() => {
  const { element, make, format, brief, nameOf, fillTable } = popfutures;
  const HINT = "Point at a country for its figure; choose it to see its charts.";
  let describe = () => HINT, choose, chosen;

  function shape(tag, code, attributes) {
    const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries({ ...attributes, "data-code": code })) node.setAttribute(name, value);
    return node;
  }

  popfutures.startMap = ({ map }, goTo) => {
    const svg = element("map");
    choose = goTo;
    svg.append(
      ...map.rings.map(([code, points]) => shape("polygon", code, { points: points.join(" ") })),
      ...Object.entries(map.dots).filter(([code]) => nameOf(code)).map(([code, [cx, cy]]) => shape("circle", code, { cx, cy, r: 11 })));
    const read = (event) => (element("map-reading").textContent = describe(event.target.dataset.code));
    svg.addEventListener("pointerover", read);
    svg.addEventListener("pointerleave", () => (element("map-reading").textContent = describe(chosen)));
    svg.addEventListener("click", (event) => nameOf(event.target.dataset.code) && choose(event.target.dataset.code));
    element("map-note").textContent = map.note;
  };

  popfutures.drawMap = ({ unit, values, breaks, colours }, view, catalogue) => {
    const { years, blank } = catalogue.map;
    const isPeriod = Object.values(values)[0].at(-1) === null;
    const at = Math.min(Math.max(Math.round((view.year - years[0]) / 5), 0), years.length - 1 - isPeriod);
    const span = (t) => (isPeriod ? `${years[t]}–${years[t] + 5}` : years[t]);
    const [label, ownUnit] = catalogue.indicators[view.indicator];
    const title = {
      median: `${label}: median in ${span(at)}`,
      change: `${label}: change of the median from ${span(0)} to ${span(at)}${ownUnit === "share" ? ", in percentage points" : ""}`,
      lower: `${label}: chance that it is lower in ${span(at)} than in ${span(0)}`,
    }[view.map] ?? `${catalogue.chances[view.map]}, ${span(at)}`;
    const signed = (value, text) => `${view.map === "change" && value > 0 ? "+" : ""}${text}`;
    const figure = (code) => signed(values[code][at], format(values[code][at], unit));
    const colour = (value) => colours[breaks.filter((limit) => limit <= value).length];

    element("map-title").textContent = element("map").ariaLabel = title;
    for (const node of element("map").children) {
      const { code } = node.dataset;
      node.setAttribute("fill", values[code]?.[at] == null ? blank : colour(values[code][at]));
      node.classList.toggle("chosen", view.place.includes(code));
    }
    const limit = (value) => signed(value, ["share", "chance"].includes(unit) ? `${+(100 * value).toPrecision(3)}%` : brief(value));
    element("map-key").replaceChildren(...colours.map((background, k) =>
      make("span", { style: `border-color: ${background}` }, k ? make("small", {}, limit(breaks[k - 1])) : "")));
    describe = (code) => (values[code] ? `${nameOf(code)}: ${figure(code)}` : HINT);
    [chosen] = view.place;
    element("map-reading").textContent = describe(chosen);

    const focused = document.activeElement.dataset.code;
    const ranked = Object.keys(values).sort((a, b) => values[b][at] - values[a][at] || nameOf(a).localeCompare(nameOf(b)));
    fillTable("ranking", title, ranked.map((code) => {
      const button = make("button", { type: "button", onclick: () => choose(code) }, nameOf(code));
      button.dataset.code = code;
      return [button, figure(code)];
    }));
    element("ranking").querySelector(`[data-code="${focused}"]`)?.focus();
  };
})();
