// A place's story in a few large figures, and the sentences under each view.
"use strict";
(() => {
  const { make, format, signed, interval, differenceStyle, limits, seriesOf, pointAt, positionOf } = popfutures;

  const card = (id, what, figure, ...more) => make("div", { id: `card-${id}`, className: "card" },
    make("p", { className: "what" }, what), make("p", { className: "figure" }, figure), ...more.filter(Boolean).map((line) => make("p", {}, line)));

  function within(point, write) {
    const range = interval(point.low80, point.high80, write);
    return range && `80% interval: ${range}`;
  }

  // The first year of the results, and then the figure that is nearest to today.
  function presentCard(place, name, what) {
    const write = (value) => format(value, "count");
    const [forecast, ...others] = seriesOf(place, { indicator: name });
    const [first, estimate] = [place.years[0], others.find(({ kind }) => kind === "estimates")?.points.at(-1)];
    const today = pointAt(forecast.points, new Date().getFullYear());
    const [latest, kind] = estimate?.year >= today.year ? [estimate, "Estimate"] : [today, "Forecast"];
    const note = estimate?.year >= first ? "" : within(forecast.points[0], write);
    return card("present", `${what} in ${first}`, write(place.first[name]), note, latest.year > first && `${kind} for ${latest.year}: ${write(latest.value)}`);
  }

  function forecastCard(place, name, what, t, ...more) {
    const fan = place.forecasts[popfutures.catalogue.main][name];
    if (fan?.[popfutures.MEDIAN][t] == null) return null;
    const write = (value) => format(value, popfutures.catalogue.indicators.get(name).style);
    const point = limits(fan, t);
    const before = name === "total" || !t ? "" : `${write(place.first[name])} in ${place.years[0]}`;
    return card(name, `${what} in ${place.years[t]}`, write(point.value), within(point, write), before, ...more);
  }

  function peakCard(place, t) {
    if (!place.peak) return null;
    const { year, interval: range, size } = place.peak;
    const passed = `Chance that it peaks before ${place.years[t]}: ${format(place.peaked[t], "chance")}`;
    return card("peak", size ? "Population peak" : "Median year of the peak", year, size && `At ${size}`, range && `80% interval: ${range}`, passed);
  }

  popfutures.cardsOf = (place, view) => {
    const t = Math.min(positionOf(place.years, view.storyYear) || 1, place.years.length - 1);
    const fans = place.forecasts[popfutures.catalogue.main];
    const [counted, what] = fans.total ? ["total", "Population"] : ["households", "Households"];
    if (!fans[counted]) return [];
    const smaller = place.smaller && t ? `Chance that it is smaller than in ${place.years[0]}: ${format(place.smaller[t], "chance")}` : "";
    return [
      presentCard(place, counted, what),
      t && forecastCard(place, counted, what, t, smaller),
      peakCard(place, t),
      forecastCard(place, "share_65_plus", "Aged 65 and over", t),
      fans.total ? !popfutures.catalogue.hasCountries && forecastCard(place, "households", "Households", t) : forecastCard(place, "mean_size", "Mean household size", t),
    ].filter(Boolean);
  };

  popfutures.summaryOf = (place, view) => {
    const { label, style } = popfutures.catalogue.indicators.get(view.indicator);
    const series = seriesOf(place, view).filter(({ colour }) => colour);
    if (!series.length) return make("p", {}, make("strong", {}, `${place.name}.`), " This place has no such figure.");
    const told = (point, write) => {
      const range = interval(point.low80, point.high80, write);
      return write(point.value) + (range && ` (80% interval: ${range})`);
    };
    const [write, apart] = [(value) => format(value, style), (value) => signed(value, differenceStyle(style))];
    const [first, ...others] = series.map((one) => ({ ...one, point: pointAt(one.points, view.year) }));
    const lines = others.map(({ words, assumes, point }) => make("span", { className: "variant" }, point.apart
      ? `${words}: ${write(point.value)}. Its median difference from the forecast is ${told(point.apart, apart)}.${assumes && place === view.lead ? ` In it, ${assumes.replace("TFR", "the total fertility rate")}.` : ""}`
      : `${words}: ${told(point, write)}.`));
    return make("p", {}, make("strong", {}, `${place.name}, ${first.point.when}.`), ` ${label}: ${told(first.point, write)}. `, ...lines);
  };

  popfutures.notesOf = (places, view) => {
    const isOfHouseholds = view.tab !== "pyramid" && popfutures.catalogue.indicators.get(view.indicator).group === "Households";
    const isAlike = places.every((place) => place.observed === places[0].observed);
    const notes = places.flatMap((place) => [
      place.observed && `The data${isAlike ? "" : ` for ${place.name}`} reaches to ${place.observed}.`, ...place.notes, isOfHouseholds && place.headship,
    ]);
    if (view.tab !== "pyramid") {
      const kinds = places.flatMap((place) => seriesOf(place, view)).map(({ kind }) => kind);
      if (view.variant && !kinds.includes("variant")) notes.push("The explorer has no variants of this indicator.");
      if (view.versus && !kinds.includes("versus")) notes.push("The explorer has only one forecast of this indicator.");
    }
    return [...new Set(notes.filter(Boolean))].join(" ");
  };
})();
