// Finding a place by any of its names, in a box that works by keyboard.
"use strict";
popfutures.search = (input, places, choose) => {
  const { make } = popfutures;
  const MOST_SHOWN = 8;
  const fold = (text) => text.normalize("NFKD").toLowerCase().replaceAll("&", "and")
    .replace(/[\p{M}.'’]/gu, "").replace(/[^\p{L}\p{N}]+/gu, " ").trim();
  const known = places.map(([code, name, , others]) => ({ code, name, names: [name, ...others].filter(Boolean) }));
  const list = make("ul", { id: `${input.id}-found`, hidden: true, role: "listbox" });
  const message = make("span", { className: "message", role: "status" });
  let found = [], active = 0;

  // The whole name first, then its beginning, then the beginnings of its words in any order.
  function rank(name, query) {
    if (name === query) return 0;
    if (name.startsWith(query)) return 2;
    return query.split(" ").every((word) => ` ${name}`.includes(` ${word}`)) ? 4 : Infinity;
  }

  function matches(query) {
    return known.map((place) => {
      const ranks = place.names.map((name, k) => rank(fold(name), query) + (k > 0));
      const best = Math.min(...ranks);
      return { ...place, rank: best, as: place.names[ranks.indexOf(best)] };
    }).filter((place) => place.rank < Infinity)
      .sort((a, b) => a.rank - b.rank || a.name.localeCompare(b.name)).slice(0, MOST_SHOWN);
  }

  function draw() {
    list.replaceChildren(...found.map((place, k) => {
      // On the press, since the box would lose its focus and close the list before a click.
      const onmousedown = (event) => { event.preventDefault(); take(place); };
      const text = place.as === place.name ? place.name : `${place.name} (${place.as})`;
      return make("li", { id: `${list.id}-${k}`, role: "option", ariaSelected: k === active, onmousedown }, text);
    }));
    list.hidden = !found.length;
    input.ariaExpanded = !list.hidden;
    input.setAttribute("aria-activedescendant", found.length ? `${list.id}-${active}` : "");
  }

  function close() {
    found = [];
    draw();
  }

  function take(place) {
    input.value = "";
    close();
    message.textContent = choose(place.code) ?? "";
  }

  input.addEventListener("input", () => {
    const query = fold(input.value);
    [found, active] = [query ? matches(query) : [], 0];
    message.textContent = query && !found.length ? "No place in this data has that name." : "";
    draw();
  });
  input.addEventListener("keydown", (event) => {
    const move = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!found.length || !(move || ["Enter", "Escape"].includes(event.key))) return;
    event.preventDefault();
    if (event.key === "Enter") return take(found[active]);
    if (event.key === "Escape") return close();
    active = (active + move + found.length) % found.length;
    draw();
  });
  input.addEventListener("blur", close);
  Object.assign(input, { role: "combobox", ariaAutoComplete: "list", ariaExpanded: false, autocomplete: "off" });
  input.setAttribute("aria-controls", list.id);
  input.closest("label").after(list, message);
};
