// One way to write each kind of figure, on axes, in tables and in sentences. It is the report's.
"use strict";
(() => {
  const writers = new Map();
  function written(value, options) {
    const key = JSON.stringify(options);
    if (!writers.has(key)) writers.set(key, new Intl.NumberFormat("en-GB", { roundingMode: "halfEven", ...options }));
    return writers.get(key).format(value).replace(/^-(?=[0.]*$)/, "").replace("-", "−");
  }
  const fixed = (value, decimals) => written(value, { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  const significant = (value, digits = 3) => written(value, { maximumSignificantDigits: digits });

  function count(value, digits = 3) {
    const rounded = Number(significant(value, digits).replaceAll(",", "").replace("−", "-"));
    const scale = [[1e12, "trillion"], [1e9, "billion"], [1e6, "million"]].find(([size]) => Math.abs(rounded) >= size);
    return scale ? `${significant(rounded / scale[0], digits)} ${scale[1]}` : fixed(rounded, 0);
  }

  // A small share keeps a digit, so that it is never taken for none.
  const hundredths = (value) => (value && Math.abs(value) < 0.0005 ? significant(100 * value, 1) : fixed(100 * value, 1));
  const STYLES = {
    count,
    amount: (value) => (Math.abs(value) >= 100 ? count(value) : significant(value)),
    rate: (value) => fixed(value, 2),
    years: (value) => fixed(value, 1),
    share: (value) => `${hundredths(value)}%`,
    points: (value) => `${hundredths(value)} points`,
    chance: (value) => (value > 0.99 ? "over 99%" : value < 0.01 ? "under 1%" : `${fixed(100 * value, 0)}%`),
  };

  const format = (value, style) => (value == null ? "no figure" : STYLES[style](value));
  const plus = (value, text) => (value > 0 && /[1-9]/.test(text) ? `+${text}` : text);

  // A round number on an axis or a key has only the digits that it needs.
  function tick(value, style) {
    if (style === "points") return significant(100 * value, 6);
    if (style === "share" || style === "chance") return `${significant(100 * value, 6)}%`;
    return Math.abs(value) >= 1e6 ? count(value, 6) : significant(value, 6);
  }

  Object.assign(popfutures, {
    format, tick, plus,
    signed: (value, style) => plus(value, format(value, style)),
    // A difference of shares is in points, and never a percentage.
    differenceStyle: (style) => (style === "share" ? "points" : style),
    interval: (low, high, write) => (low == null || high == null || write(low) === write(high) ? "" : `${write(low)} to ${write(high)}`),
    sentence: (text) => `${text[0].toUpperCase()}${text.slice(1)}`,
    listed: (names) => new Intl.ListFormat("en-GB").format(names),
  });
})();
