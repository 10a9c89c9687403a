// The series of one place in a view. The chart, the table and the download all take them from here.
"use strict";
(() => {
  const { LOW95, LOW80, MEDIAN, HIGH80, HIGH95, nearest, sentence } = popfutures;

  const stepOf = (years) => years[1] - years[0] || 1;
  const period = (year, step) => (step > 1 ? `${year}–${year + step}` : String(year));
  const limits = (levels, at) => ({ value: levels[MEDIAN][at], low80: levels[LOW80][at], high80: levels[HIGH80][at], low95: levels[LOW95][at], high95: levels[HIGH95][at] });

  // A period's rate is drawn at its middle, where it belongs beside annual values.
  function pointsOf(place, indicator, figures) {
    const step = indicator.by_period ? place.step : 0;
    return place.years.map((year, t) => ({ year, until: year + step, x: year + step / 2, when: period(year, step), ...figures(t) })).filter((point) => point.value != null);
  }

  function pastOf({ past }, indicator) {
    const values = past?.series[indicator.name];
    if (!values) return [];
    const points = past.years.map((year, t) => ({ year, until: year + indicator.by_period, x: year, when: String(year), value: values[t] }));
    const derived = past.derived.includes(indicator.name) ? ", derived" : "";
    const known = (some) => some.filter((point) => point.value != null);
    const estimated = past.estimated[indicator.name];
    return [
      { kind: "estimates", words: `Estimates${derived}`, points: known(points.slice(0, estimated)) },
      { kind: "medium", words: `The source's medium variant${derived}`, points: known(points.slice(estimated)) },
    ];
  }

  const forecastsIn = (view) => [popfutures.catalogue.main, view.versus].filter(Boolean).map((name) => popfutures.catalogue.forecasts.get(name));
  const variantWords = (name) => sentence(name.replace(/^(high|low)$/, "$1 fertility").replace(/[-_]/g, " "));

  function seriesOf(place, view) {
    const { indicators, variants } = popfutures.catalogue;
    const indicator = indicators.get(view.indicator);
    const forecasts = forecastsIn(view).flatMap(({ name, words, colour }, k) => {
      const fan = place.forecasts[name]?.[indicator.name];
      return fan ? [{ kind: k ? "versus" : "forecast", words, colour, points: pointsOf(place, indicator, (t) => limits(fan, t)) }] : [];
    });
    const varied = [...variants.values()].filter(({ name }) => ["all", name].includes(view.variant)).flatMap(({ name, words, colour }) => {
      const [median, apart] = ["median", "apart"].map((part) => place.variants[name]?.[part][indicator.name]);
      if (!median || !apart) return [];
      const points = pointsOf(place, indicator, (t) => ({ value: median[t], apart: limits(apart, t) }));
      return [{ kind: "variant", words: `${variantWords(name)} variant`, assumes: words, colour, points }];
    });
    return [...forecasts, ...varied, ...pastOf(place, indicator)].filter((series) => series.points.length);
  }

  // For each forecast, its figures by sex and age in the year at position `t`.
  function pyramidsOf(place, view, t) {
    const label = (age, k) => (k + 1 === place.ages.length ? `${age}+` : place.ages[k + 1] - age > 1 ? `${age}–${place.ages[k + 1] - 1}` : String(age));
    return forecastsIn(view).filter(({ name }) => place.pyramids[name]).map(({ name, words, colour }) => ({
      words, colour,
      groups: place.ages.map((age, k) => ({
        age, until: place.ages[k + 1] ?? 2 * age - place.ages[k - 1], label: label(age, k),
        female: limits(place.pyramids[name][t][0], k), male: limits(place.pyramids[name][t][1], k),
      })),
    }));
  }

  const pointAt = (points, year) => points.length && points.find((point) => point.year === nearest(points.map((one) => one.year), year));
  const positionOf = (years, year) => years.indexOf(nearest(years, year));

  Object.assign(popfutures, { stepOf, period, limits, seriesOf, pyramidsOf, pointAt, positionOf, variantWords });
})();
