// What every part of the explorer uses. Names reach the page only as text nodes, and never as markup.
"use strict";
window.popfutures = (() => {
  const files = new Map();
  const element = (id) => document.getElementById(id);

  function make(tag, properties = {}, ...children) {
    const node = Object.assign(document.createElement(tag), properties);
    node.append(...children.filter((child) => child || child === 0));
    return node;
  }

  function load(name) {
    if (!files.has(name)) {
      const file = {};
      files.set(name, file);
      file.ready = new Promise((resolve, reject) => {
        file.resolve = resolve;
        // A damaged script loads without ever handing in its figures.
        const fail = () => { if (!file.contents) { files.delete(name); reject(new Error(name)); } };
        document.head.append(make("script", { src: `${popfutures.catalogue.folder}/${name}.js`, onerror: fail, onload: fail }));
      });
    }
    return files.get(name).ready;
  }

  function loaded(name, contents) {
    files.get(name).contents = contents;
    files.get(name).resolve(contents);
  }

  function describe(given) {
    const places = given.places.map(([code, name, isSum, aliases, codes, parts]) => ({ code: String(code), name, isSum, aliases, codes, parts }));
    const byName = (rows) => new Map(rows.map(([name, words, colour]) => [name, { name, words, colour }]));
    popfutures.catalogue = {
      ...given,
      places: new Map(places.map((place) => [place.code, place])),
      indicators: new Map(given.indicators.map((one) => [one.name, one])),
      forecasts: byName(given.forecasts),
      variants: byName(given.variants),
      main: given.forecasts[0][0],
    };
    return popfutures.catalogue;
  }

  const nearest = (values, wanted) => values.reduce((best, one) => (Math.abs(one - wanted) < Math.abs(best - wanted) ? one : best));

  return {
    LOW95: 0, LOW80: 1, MEDIAN: 2, HIGH80: 3, HIGH95: 4,
    element, make, load, loaded, describe, nearest,
    isLoaded: (name) => Boolean(files.get(name)?.contents),
    nameOf: (code) => popfutures.catalogue.places.get(String(code))?.name,
  };
})();
