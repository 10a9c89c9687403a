// The address holds the whole view, so that a link shares it and Back undoes a change.
"use strict";
(() => {
  const MOST_PLACES = 4;
  // Links to the headings that the explorer had when it was one long page.
  const OLD_HEADINGS = { "on-the-map": "map", "by-sex-and-age": "pyramid" };

  function tabsOf(catalogue) {
    const tabs = new Map([["chart", "Chart"]]);
    if (catalogue.mapYears.length) tabs.set("map", catalogue.hasShapes ? "Map" : "Ranking");
    if (catalogue.hasAges) tabs.set("pyramid", "Pyramid");
    return tabs.set("table", "Table");
  }

  // With no place chosen, `place` is empty and the page shows its opening one.
  function readAddress() {
    const { catalogue, nameOf } = popfutures;
    const asked = new URLSearchParams(location.hash.slice(1));
    const among = (value, allowed, otherwise) => ([...allowed].includes(value) ? value : otherwise);
    const choose = (name, allowed, otherwise) => among(asked.get(name), allowed, otherwise);
    const codeOf = (text) => (nameOf(text) ? text : [...catalogue.places.values()].find(({ name, codes }) => [name, ...codes].some((one) => one.toLowerCase() === text.toLowerCase()))?.code ?? text);
    const others = [...catalogue.forecasts.keys()].slice(1);
    const codes = [...new Set((asked.get("place") ?? "").split(",").filter(Boolean).map(codeOf))];
    const map = choose("map", ["median", "change", "lower", ...catalogue.chances.measures], "");
    const tabs = [...tabsOf(catalogue).keys()];
    const older = ["", "change"].includes(map) ? OLD_HEADINGS[location.hash.slice(1)] : "map";
    const view = {
      place: codes.filter(nameOf).slice(0, MOST_PLACES),
      indicator: choose("indicator", catalogue.indicators.keys(), [...catalogue.indicators.keys()][0]),
      tab: choose("tab", tabs, among(older, tabs, "chart")),
      year: Number(asked.get("year")) || 0,
      map,
      zoom: choose("zoom", catalogue.zooms, ""),
      variant: choose("variant", ["all", ...catalogue.variants.keys()], ""),
      versus: choose("versus", others, choose("pairing", others, "")),
    };
    const lacks = codes.some((code) => !nameOf(code)) ? "place" : asked.has("indicator") && asked.get("indicator") !== view.indicator ? "indicator" : "";
    return { view, problem: lacks && `This link names ${lacks === "place" ? "a place" : "an indicator"} that the explorer does not have.` };
  }

  function addressOf(view) {
    const given = Object.entries(view).filter(([, value]) => value && String(value));
    return `#${new URLSearchParams(given)}`.replaceAll("%2C", ",");
  }

  function writeAddress(view, isNewStep) {
    if (addressOf(view) === location.hash) return;
    try {
      history[isNewStep ? "pushState" : "replaceState"](null, "", addressOf(view));
    } catch { /* Safari limits how often the address may change; the next change writes it */ }
  }

  Object.assign(popfutures, { MOST_PLACES, tabsOf, readAddress, addressOf, writeAddress });
})();
