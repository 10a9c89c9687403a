// Finding a place by any of its names, in a box that works by keyboard.
"use strict";
popfutures.startSearch = (choose, say) => {
  const { catalogue, element, make } = popfutures;
  const MOST_SHOWN = 300;
  const [NAME, ALIAS, CODE, PART, BEGINNING, WORDS] = [0, 1, 2, 3, 4, 5];
  const [input, list] = [element("find"), element("found")];
  const fold = (text) => text.normalize("NFKD").toLowerCase().replaceAll("&", " and ").replaceAll("ø", "o").replaceAll("ł", "l").replaceAll("ß", "ss")
    .replace(/[\p{M}'’]/gu, "").replace(/(?<=\b\p{L})\./gu, "").replace(/[^\p{L}\p{N}]+/gu, " ").trim()
    .replace(/^the (?=.)| the$/g, "").replace(/\bst(?= )/g, "saint") || text.trim();
  const byName = (a, b) => a.name.localeCompare(b.name, undefined, { numeric: true });
  const known = [...catalogue.places.values()].sort(byName).map((place) => {
    const labels = (texts, rank) => texts.map((text) => ({ text, rank, folded: fold(text) }));
    return { ...place, labels: [...labels([place.name], NAME), ...labels(place.aliases, ALIAS), ...labels(place.codes, CODE), ...labels(place.parts, PART)] };
  });
  let found = [], active = -1;

  // The whole name first, then its beginning, then the beginnings of its words in any order.
  function rankOf({ folded, rank }, query) {
    if (folded === query) return rank;
    if (rank === CODE) return Infinity;
    const later = rank / 10;
    if (folded.startsWith(query) && (rank === NAME || folded[query.length] !== " ")) return BEGINNING + later;
    const words = query.split(" ").map((word) => (word === "st" ? /( st| saint)/ : ` ${word}`));
    return words.every((word) => (word.test ? word.test(` ${folded}`) : ` ${folded}`.includes(word))) ? WORDS + later : Infinity;
  }

  function matches(query) {
    if (!query) return [...known].sort((a, b) => (b.code === String(catalogue.opening)) - (a.code === String(catalogue.opening)));
    return known.flatMap((place) => {
      const fits = place.labels.map((label) => ({ ...label, is: label.rank, rank: rankOf(label, query) })).filter((label) => label.rank < Infinity);
      if (!fits.length) return [];
      const rank = Math.min(...fits.map((label) => label.rank));
      // "Korea" is told apart by "South Korea", the shortest name that fits.
      const [label] = fits.sort((a, b) => (rank < BEGINNING ? a.rank - b.rank : a.text.length - b.text.length));
      return [{ ...place, rank, label }];
    }).sort((a, b) => a.rank - b.rank);
  }

  // The fewest letters to add, drop or change.
  function distance(a, b) {
    let row = [...Array(b.length + 1).keys()];
    [...a].forEach((letter, i) => { row = [...b].reduce((next, other, j) => [...next, Math.min(next[j] + 1, row[j + 1] + 1, row[j] + (letter !== other))], [i + 1]); });
    return row.at(-1);
  }

  const misspelt = (query) => (query.length < 5 || query.length > 40 ? [] : known.filter(({ labels }) =>
    labels.some(({ folded }) => Math.abs(folded.length - query.length) < 3 && distance(query, folded) <= 1 + (query.length > 7))));

  // Enter takes a place only if the text is unambiguous.
  function obvious() {
    const exact = found.filter((place) => place.rank < BEGINNING);
    const begun = found.filter((place) => place.rank < BEGINNING + 0.05);
    return [exact.filter((place) => place.rank === exact[0].rank), found, begun].find((some) => some.length)?.length === 1 ? 0 : -1;
  }

  function words({ name, label, code, codes }) {
    if (label?.is === PART) return `${name} (includes ${label.text})`;
    if (found.some((other) => other.name === name && other.code !== code)) return `${name} (${codes[0] ?? code})`;
    return label && label.text !== name ? `${name} (${label.text})` : name;
  }

  function draw() {
    list.replaceChildren(...found.map((place, k) => make("li", { id: `found-${k}`, role: "option", ariaSelected: k === active, onclick: () => take(place) }, words(place))));
    list.hidden = !found.length;
    input.ariaExpanded = !list.hidden;
    input.setAttribute("aria-activedescendant", list.children[active]?.id ?? "");
    list.children[active]?.scrollIntoView({ block: "nearest" });
  }

  function open() {
    const query = fold(input.value);
    found = matches(query).slice(0, MOST_SHOWN);
    active = query ? obvious() : -1;
    const isFound = found.length > 0;
    if (!isFound) found = misspelt(query);
    draw();
    return isFound ? "" : `No place in this data has that name.${found.length ? " Did you mean one of these?" : ""}`;
  }

  function close() {
    [found, active] = [[], -1];
    draw();
  }

  function take({ code, name, label }) {
    input.value = "";
    close();
    const part = label?.is === PART ? `${label.text} has no figures of its own here. It is part of the place that is shown: ${name}.` : "";
    say(choose(code) || part);
  }

  input.addEventListener("input", () => say(open()));
  input.addEventListener("click", open);
  input.addEventListener("blur", close);
  // The box would lose its focus on the press, and close the list before the click.
  list.addEventListener("mousedown", (event) => event.preventDefault());
  input.addEventListener("keydown", (event) => {
    const move = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Escape") return close();
    if (!move && (event.key !== "Enter" || event.isComposing)) return;
    event.preventDefault();
    if (!found.length) return open();
    if (move) active = (Math.max(active, move < 0 ? 0 : -1) + move + found.length) % found.length;
    else if (active >= 0) return take(found[active]);
    else if (input.value.trim()) {
      if (found.length > 1) say(`Several places match “${input.value.trim()}”. Choose one from the list.`);
      active = 0;
    }
    draw();
  });
  // Takes what has been typed, if it is unambiguous.
  return () => { if (input.value.trim() && !open() && active >= 0) take(found[active]); };
};
