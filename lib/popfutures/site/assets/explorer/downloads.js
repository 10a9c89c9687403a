// A view's figures as a file for a spreadsheet, and its drawing as a picture.
"use strict";
(() => {
  const { make, seriesOf, pyramidsOf, nameOf, ranked, Drawing } = popfutures;
  const LIMITS = ["value", "low80", "high80", "low95", "high95"];
  const LIMIT_HEADINGS = ["value", "lower_80", "upper_80", "lower_95", "upper_95"];

  function save(blob, words, ending) {
    const name = words.normalize("NFC").toLowerCase().match(/[\p{L}\p{N}]+/gu)?.join("-").slice(0, 90) ?? "figures";
    const href = URL.createObjectURL(blob);
    make("a", { href, download: `${name}.${ending}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }

  // Text is quoted, and marked where a spreadsheet would run it as a formula.
  const cell = (value) => (typeof value === "string" ? `"${value.replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"` : value ?? "");
  const inUnit = (value, style) => (value != null && ["share", "points", "chance"].includes(style) ? Number((100 * value).toPrecision(7)) : value);
  const codeOf = (code) => popfutures.catalogue.places.get(code).codes[0] ?? (code.length < 7 ? code : null); // a longer one is made from the name

  function yearRows(places, view) {
    const { label, unit, style, by_period: byPeriod } = popfutures.catalogue.indicators.get(view.indicator);
    const rows = places.flatMap((place) => seriesOf(place, view).flatMap(({ words, points }) => {
      const row = (series, point, figures, ownUnit) => [place.name, codeOf(place.code), label, ownUnit, series, point.year, ...(byPeriod ? [point.until] : []), ...LIMITS.map((level) => inUnit(figures[level], style))];
      return [
        ...points.map((point) => row(words, point, point, style === "share" ? "%" : unit)),
        ...points.filter((point) => point.apart).map((point) => row(`${words}, less the forecast`, point, point.apart, style === "share" ? "percentage points" : unit)),
      ];
    }));
    return [["location", "code", "indicator", "unit", "series", "year", ...(byPeriod ? ["until_year"] : []), ...LIMIT_HEADINGS], ...rows];
  }

  // Ages are two numbers, since a spreadsheet would take 5-9 for a date.
  function ageRows(places, view) {
    const rows = places.flatMap((place) => place.years.flatMap((year, t) => pyramidsOf(place, view, t).flatMap(({ words, groups }) =>
      ["female", "male"].flatMap((sex) => groups.map((group, k) =>
        [place.name, codeOf(place.code), "persons", words, year, sex, group.age, k + 1 < groups.length ? group.until - 1 : null, ...LIMITS.map((level) => group[sex][level])])))));
    return [["location", "code", "unit", "series", "year", "sex", "first_age", "last_age", ...LIMIT_HEADINGS], ...rows];
  }

  function mapRows(map) {
    const rows = ranked(map).map(([code, value]) => [nameOf(code), codeOf(code), map.title, map.unit, map.year, inUnit(value, map.style)]);
    return [["location", "code", "measure", "unit", "year", "value"], ...rows];
  }

  popfutures.download = ({ places, view, map, title }) => {
    const [heading, ...rows] = map ? mapRows(map) : (view.tab === "pyramid" ? ageRows : yearRows)(places, view);
    const { source, changed } = popfutures.catalogue;
    const about = changed.length ? { source, assumptions: changed.join(" ") } : { source };
    const lines = [[...heading, ...Object.keys(about)], ...rows.map((row) => [...row, ...Object.values(about)])].map((row) => row.map(cell).join(","));
    // Excel reads a file as UTF-8 only if it begins with this mark.
    save(new Blob([`\ufeff${lines.join("\r\n")}\r\n`], { type: "text/csv;charset=utf-8" }), view.tab === "pyramid" ? title.replace(/ in \d+$/, "") : title, "csv");
  };

  popfutures.pictureOf = ({ title, subtitle, draw, notes }) => {
    const { source, changed } = popfutures.catalogue;
    const drawing = Object.assign(new Drawing(900, "light"), { isPicture: true });
    drawing.paragraph(title, { size: 22, weight: 700, fill: drawing.palette.ink });
    drawing.paragraph(subtitle, { size: 14 });
    drawing.top += 10;
    draw(drawing);
    drawing.paragraph([...changed, notes].join(" ").trim(), { size: 12 });
    drawing.paragraph(`Source: ${source}.`, { size: 12, weight: 700 });
    return drawing.finished(title);
  };

  popfutures.savePicture = async (shown) => {
    const [MARGIN, SHARPNESS] = [24, 2];
    const image = new Image();
    image.src = `data:image/svg+xml;charset=utf-8,${encodeURIComponent(new XMLSerializer().serializeToString(popfutures.pictureOf(shown)))}`;
    await image.decode();
    const canvas = make("canvas", { width: SHARPNESS * (image.width + 2 * MARGIN), height: SHARPNESS * (image.height + 2 * MARGIN) });
    const pen = Object.assign(canvas.getContext("2d"), { fillStyle: "#fff" });
    pen.fillRect(0, 0, canvas.width, canvas.height);
    pen.scale(SHARPNESS, SHARPNESS);
    pen.drawImage(image, MARGIN, MARGIN);
    save(await new Promise((resolve) => canvas.toBlob(resolve)), shown.title, "png");
  };
})();
