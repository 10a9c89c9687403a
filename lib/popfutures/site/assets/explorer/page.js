// The explorer's view, and the controls that change it.
"use strict";
popfutures.start = (given) => {
  const pf = popfutures;
  const { element, make, nameOf, nearest, listed, MOST_PLACES } = pf;
  const catalogue = pf.describe(given);
  const tabs = pf.tabsOf(catalogue);
  const [YEARS_AHEAD, SECONDS_TO_PLAY] = [30, 9];
  // `view` is what the address says, and `shown` what is on the page: nothing, while figures load.
  let view, shown = null, wantsToCompare = false, player = 0, isSliding = false;

  const say = (text) => { element("message").textContent = text; };
  const codesIn = ({ place }) => (place.length ? place : [String(catalogue.opening)]);
  const isComparing = () => wantsToCompare || view.place.length > 1;

  function change(changes, isNewStep = true) {
    view = { ...view, ...changes };
    pf.writeAddress(view, isNewStep);
    show();
  }

  // Gives the reason, if the place cannot be shown. The opening place was never chosen, and so gives way.
  function choose(code) {
    const place = view.place.includes(code) ? [code, ...view.place.filter((other) => other !== code)] : isComparing() ? [...view.place, code] : [code];
    if (place.length > MOST_PLACES) return "Four places is the most. Remove one first.";
    change({ place });
    return "";
  }

  function chooseInView(code) {
    const refusal = choose(code);
    say(refusal);
    if (refusal) element("summary").prepend(make("p", { className: "warning" }, refusal));
  }

  function chip(code, k) {
    const remove = () => { say(""); wantsToCompare = true; change({ place: view.place.filter((other) => other !== code) }); element("compare").focus(); };
    return make("span", {},
      make("button", { type: "button", id: `chip-${code}`, ariaCurrent: !k, onclick: () => choose(code) }, nameOf(code)),
      make("button", { type: "button", ariaLabel: `Remove ${nameOf(code)}`, onclick: remove }, "×"));
  }

  function showMenus() {
    const measure = pf.measureOf(view);
    const isMap = view.tab === "map";
    const visible = {
      indicator: view.tab !== "pyramid" && !(isMap && measure.isChance),
      measure: isMap,
      zoom: isMap && catalogue.zooms.length > 0,
      variant: ["chart", "table"].includes(view.tab) && catalogue.variants.size > 0,
      versus: !isMap && catalogue.forecasts.size > 1,
    };
    const { measures } = catalogue.indicators.get(view.indicator);
    for (const option of element("measure").firstChild.children) option.disabled = !measures.includes(option.value);
    element("measure").firstChild.label = catalogue.indicators.get(view.indicator).label;
    for (const [name, isVisible] of Object.entries(visible)) {
      element(`${name}-menu`).hidden = !isVisible;
      element(name).value = name === "measure" ? measure.name : view[name];
    }
  }

  function showControls() {
    for (const name of tabs.keys()) Object.assign(element(`tab-${name}`), { ariaSelected: name === view.tab, tabIndex: name === view.tab ? 0 : -1 });
    element("view").setAttribute("aria-labelledby", `tab-${view.tab}`);
    showMenus();
    element("find").placeholder = element("find").ariaLabel = isComparing() ? "Add a place to compare" : `Search for ${catalogue.example}`;
    const onclick = () => { wantsToCompare = false; say(""); change({ place: view.place.slice(0, 1) }); element("compare").focus(); };
    element("chosen").replaceChildren(...(isComparing() ? [...view.place.map(chip), make("button", { type: "button", onclick }, "Stop comparing")] : []));
    element("name").textContent = nameOf(codesIn(view)[0]);
  }

  // Nothing of the last place may stand under the new one's name.
  function showStatus(...status) {
    shown = null;
    element("status").replaceChildren(...status);
    for (const id of ["cards", "figure", "summary", "tables", "title", "subtitle", "notes"]) element(id).replaceChildren();
    element("details").hidden = element("tip").hidden = true;
    for (const id of ["download", "picture", "play", "year"]) element(id).disabled = true;
  }

  function contentsOf(places, layers, outlines) {
    const [lead] = places;
    const storyYear = nearest(lead.years, view.year || lead.years[0] + YEARS_AHEAD);
    const names = listed(places.map((place) => place.name));
    const indicator = catalogue.indicators.get(view.indicator);
    const at = (year) => ({ ...view, storyYear, year, lead });
    if (view.tab === "map") {
      const map = pf.mapOf(layers, at(storyYear));
      const reading = ({ code, name }) => map.figures.has(code) && make("p", {}, make("strong", {}, `${name}, ${map.span}:`), ` ${map.write(map.figures.get(code))}`);
      const readings = () => places.map(reading).filter(Boolean);
      return {
        ...map, map, view: at(map.year), notes: outlines?.note ?? "", unmatched: outlines?.unmatched,
        draw: outlines && ((drawing) => pf.drawMap(drawing, outlines, map, view, chooseInView)),
        summary: () => (readings().length || !outlines ? readings() : [make("p", { className: "note" }, "Point at a place to see its figure, or select it.")]),
        more: outlines && "The same figures as a ranked table", tables: () => [pf.rankingTable(map, chooseInView)],
      };
    }
    if (view.tab === "pyramid") {
      const own = at(storyYear);
      return {
        title: `People by sex and age: ${names} in ${storyYear}`, subtitle: "Persons in each age group. The line is the forecast's median.",
        view: own, years: lead.years, year: storyYear, when: storyYear, notes: pf.notesOf(places, own), summary: () => [],
        draw: (drawing) => pf.drawPyramids(drawing, places, own), more: "The same figures as a table", tables: () => pf.ageTables(places, own),
      };
    }
    const points = places.map((place) => pf.seriesOf(place, view)[0]).find((series) => series?.colour)?.points ?? lead.years.map((year) => ({ year, when: year }));
    const { year, when } = pf.pointAt(points, storyYear);
    const own = at(year);
    const unit = indicator.style === "share" ? "Per cent. " : indicator.unit && `${pf.sentence(indicator.unit)}. `;
    return {
      title: `${indicator.label}: ${names}`, subtitle: unit + (view.tab === "chart" ? "The forecast's line is its median." : ""),
      view: own, years: points.map((point) => point.year), year, when, notes: pf.notesOf(places, own),
      summary: () => places.map((place) => pf.summaryOf(place, own)),
      draw: view.tab === "chart" && ((drawing) => pf.drawFans(drawing, places, own)), tables: view.tab === "table" && (() => pf.yearTables(places, own)),
    };
  }

  function drawFigure() {
    element("tip").hidden = true;
    if (!shown?.draw) return element("figure").replaceChildren();
    const drawing = new pf.Drawing(element("figure").clientWidth, document.documentElement.dataset.theme);
    shown.draw(drawing);
    element("figure").replaceChildren(drawing.finished(`${shown.title}. ${shown.subtitle}`));
  }

  function drawTables() {
    const isOpen = shown?.tables && (!shown.more || element("details").open);
    const { scrollTop } = element("tables");
    element("tables").replaceChildren(...(isOpen ? shown.tables() : []));
    Object.assign(element("tables"), { tabIndex: isOpen ? 0 : -1, scrollTop, role: "region", ariaLabel: "Tables" });
  }

  function showContents() {
    element("status").replaceChildren();
    element("cards").replaceChildren(...pf.cardsOf(shown.places[0], shown.view));
    for (const id of ["title", "subtitle"]) element(id).textContent = shown[id];
    element("notes").textContent = `${shown.notes} ${shown.unmatched ?? ""}`.trim();
    element("in-world").textContent = shown.places[0].inWorld ?? "";
    element("summary").replaceChildren(...shown.summary());
    element("details").hidden = !shown.more;
    element("details-name").textContent = shown.more || "";
    drawFigure();
    drawTables();
    Object.assign(element("year"), { min: 0, max: shown.years.length - 1, value: shown.years.indexOf(shown.year), ariaValueText: shown.when, disabled: false });
    element("year-shown").textContent = shown.when;
    element("download").disabled = element("play").disabled = false;
    Object.assign(element("picture"), { disabled: false, hidden: !shown.draw });
    document.title = `${shown.title} | ${catalogue.title}`;
    const today = new Date().toLocaleDateString("en-GB", { dateStyle: "long" });
    const address = location.protocol === "file:" ? "" : ` ${location.href}, retrieved on ${today}.`;
    element("citation").textContent = `“${shown.title}”. ${catalogue.source}; popfutures ${element("citation").dataset.release}.${address}`;
  }

  async function show() {
    const [asked, focused] = [view, document.activeElement?.id];
    const codes = codesIn(view);
    const ofMap = view.tab === "map" ? [pf.measureOf(view).file, ...(catalogue.hasShapes ? ["shapes"] : [])] : [];
    const names = [...codes.map((code) => `place-${code}`), ...ofMap];
    const wanted = listed(codes.map(nameOf));
    showControls();
    element("done").textContent = "";
    // Keeping its height keeps the page from jumping under the pointer.
    element("viewer").parentElement.style.minHeight = `${element("viewer").parentElement.offsetHeight}px`;
    if (!names.every(pf.isLoaded)) showStatus(`Loading the figures for ${wanted}…`);
    const files = await Promise.all(names.map(pf.load)).catch(() => null);
    if (asked !== view) return; // the reader has moved on
    if (files) {
      const places = codes.map((code, k) => ({ step: pf.stepOf(files[k].years), ...files[k], code, name: nameOf(code) }));
      shown = { places, ...contentsOf(places, ...files.slice(codes.length)) };
      showContents();
    } else {
      stop();
      showStatus(`The figures for ${wanted} could not be loaded. `, make("button", { type: "button", onclick: show }, "Try again"));
    }
    element("viewer").parentElement.style.minHeight = "";
    if (focused && document.activeElement === document.body) element(focused)?.focus({ preventScroll: true });
  }

  function stop() {
    clearInterval(player);
    player = 0;
    element("play").textContent = "Play";
    element("summary").ariaLive = "polite";
  }

  function play() {
    if (player) return stop();
    const { years } = shown;
    const isUnderWay = view.year && shown.year < years.at(-1);
    change({ year: isUnderWay ? years[years.indexOf(shown.year) + 1] : years[0] });
    element("play").textContent = "Pause";
    element("summary").ariaLive = "off";
    player = setInterval(() => {
      const next = shown?.years.find((year) => year > shown.year);
      if (next) change({ year: next }, false);
      if (shown && (!next || next === shown?.years.at(-1))) stop();
    }, Math.min(700, Math.max(200, (1000 * SECONDS_TO_PLAY) / years.length)));
  }

  function fillMenus() {
    const options = (pairs) => pairs.map(([value, text]) => new Option(text, value));
    const group = (label, pairs) => pairs.length && make("optgroup", { label }, ...options(pairs));
    const indicators = [...catalogue.indicators.values()];
    element("indicator").append(...[...new Set(indicators.map((one) => one.group))].map((heading) =>
      group(heading, indicators.filter((one) => one.group === heading).map((one) => [one.name, one.label]))));
    const [first] = catalogue.mapYears;
    element("measure").append(...[
      group("The indicator", [["median", "Its median"], ["change", `Its change since ${first}`], ["lower", `Chance that it is lower than in ${first}`]]),
      group("Other chances", catalogue.chances.measures.map((name) => [name, catalogue.chances.labels[name]])),
    ].filter(Boolean));
    const variants = [...catalogue.variants.keys()].map((name) => [name, pf.variantWords(name)]);
    element("variant").append(...options([["", "No variant"], ...variants, ...(variants.length > 1 ? [["all", "All variants"]] : [])]));
    element("versus").append(...options([["", "None"], ...[...catalogue.forecasts.values()].slice(1).map(({ name, words }) => [name, words])]));
    element("zoom").append(...options([["", "World"], ...catalogue.zooms.map((name) => [name, name])]));
    element("tabs").append(...[...tabs].map(([tab, words]) => make("button", { type: "button", id: `tab-${tab}`, role: "tab", onclick: () => change({ tab }) }, words)));
  }

  function listenToControls() {
    const on = (id, type, act) => element(id).addEventListener(type, act);
    for (const name of ["indicator", "variant", "versus", "zoom"]) on(name, "change", ({ target }) => change({ [name]: target.value }));
    on("measure", "change", ({ target }) => change({ map: target.value }));
    // One drag of the slider is one step for Back.
    on("year", "input", ({ target }) => { stop(); change({ year: shown.years[target.value] }, !isSliding); isSliding = true; });
    on("year", "change", () => { isSliding = false; });
    on("tabs", "keydown", ({ key }) => {
      const [move, names] = [{ ArrowRight: 1, ArrowLeft: -1 }[key], [...tabs.keys()]];
      if (!move) return;
      change({ tab: names.at((names.indexOf(view.tab) + move) % names.length) });
      element(`tab-${view.tab}`).focus();
    });
    on("compare", "click", () => {
      wantsToCompare = true;
      say("");
      showControls();
      element("find").focus();
      takeTyped();
    });
    on("play", "click", play);
    on("details", "toggle", drawTables);
    on("download", "click", () => pf.download(shown));
    on("picture", "click", () => pf.savePicture(shown).catch(() => { element("done").textContent = "This browser could not make the picture."; }));
    on("share", "click", async () => {
      const address = location.href.split("#")[0] + pf.addressOf(view);
      const isCopied = await navigator.clipboard?.writeText(address).then(() => true, () => false);
      element("done").textContent = isCopied ? "The link to this view is copied." : `The link to this view is ${address}`;
    });
  }

  // A link to a part of this page moves there, and leaves the view in the address.
  function listenToAddress() {
    const goTo = (target) => { target.focus({ preventScroll: true }); target.scrollIntoView(); };
    for (const link of document.querySelectorAll("a[href^='#']")) {
      link.addEventListener("click", (event) => { event.preventDefault(); goTo(element(link.hash.slice(1))); });
    }
    const follow = () => {
      const asked = pf.readAddress();
      if (view && element(location.hash.slice(1))) return change(asked.view.tab === "chart" ? {} : { tab: asked.view.tab }, false);
      stop();
      say(asked.problem);
      [view, wantsToCompare] = [asked.view, false];
      show();
    };
    window.addEventListener("hashchange", follow);
    follow();
  }

  // The book keeps a reader's choice of light or dark. Without one, the system's holds.
  function followTheme() {
    const system = matchMedia("(prefers-color-scheme: dark)");
    const apply = () => {
      let chosen = null;
      try { chosen = localStorage.getItem("mode"); } catch { /* storage may be forbidden */ }
      document.documentElement.dataset.theme = ["light", "dark"].includes(chosen) ? chosen : system.matches ? "dark" : "light";
      drawFigure();
    };
    system.addEventListener("change", apply);
    apply();
  }

  fillMenus();
  listenToControls();
  const takeTyped = pf.startSearch(choose, say);
  followTheme();
  listenToAddress();
  let width = element("figure").clientWidth;
  new ResizeObserver(() => {
    if (width !== (width = element("figure").clientWidth)) requestAnimationFrame(drawFigure);
  }).observe(element("figure"));
};
