// The figures of each view as tables, which also serve those who use a keyboard or a screen reader.
"use strict";
(() => {
  const { make, format, signed, interval, differenceStyle, seriesOf, pyramidsOf, positionOf, nameOf, ranked } = popfutures;

  function table(caption, headings, rows, current) {
    const row = ([first, ...cells], k) => make("tr", k === current ? { ariaCurrent: true } : {}, make("th", { scope: "row" }, first), ...cells.map((cell) => make("td", {}, cell.replace(/(?<=\d) (?!to)/g, "\u00a0"))));
    return make("table", {}, make("caption", {}, caption),
      make("thead", {}, make("tr", {}, ...headings.map((heading) => make("th", { scope: "col" }, heading)))),
      make("tbody", {}, ...rows.map(row)));
  }

  const spread = (point, write) => [write(point.value), interval(point.low80, point.high80, write), interval(point.low95, point.high95, write)];

  popfutures.yearTables = (places, view) => places.flatMap((place) => seriesOf(place, view).map(({ kind, words, points }) => {
    const { style, by_period: byPeriod } = popfutures.catalogue.indicators.get(view.indicator);
    const write = (value) => format(value, style);
    const [headings, cells] = {
      forecast: [["Median", "80% interval", "95% interval"], (point) => spread(point, write)],
      variant: [["Median", "Difference", "Its 80% interval"], (point) => [write(point.value), ...spread(point.apart, (value) => signed(value, differenceStyle(style))).slice(0, 2)]],
    }[kind === "versus" ? "forecast" : kind] ?? [["Figure"], (point) => [write(point.value)]];
    const rows = points.map((point) => [point.when, ...cells(point)]);
    const first = byPeriod && points[0].until - points[0].year > 1 ? "Period" : "Year";
    return table(`${place.name}: ${words}`, [first, ...headings], rows, points.findIndex((point) => point.year === view.year));
  }));

  popfutures.ageTables = (places, view) => places.flatMap((place) => {
    const t = positionOf(place.years, view.year);
    const cells = (point) => spread(point, (value) => format(value, "count")).slice(0, 2);
    return pyramidsOf(place, view, t).map(({ words, groups }) => table(`${place.name}, ${place.years[t]}: ${words}`,
      ["Age", "Men", "80% interval", "Women", "80% interval"], groups.map(({ label, male, female }) => [label, ...cells(male), ...cells(female)])));
  });

  popfutures.rankingTable = (map, choose) => table(map.title, ["Place", "Figure"], ranked(map).map(([code, value]) =>
    [make("button", { type: "button", id: `rank-${code}`, onclick: () => choose(code) }, nameOf(code)), map.write(value)]));
})();
