// SVG at a given width and in given colours, so that the page and a saved picture share one drawing.
"use strict";
(() => {
  const FONT = "system-ui, sans-serif";
  const ruler = document.createElement("canvas").getContext("2d");

  // The book's colours are for white paper. The darker one is, the more white it needs on a dark page.
  function lighter(hex) {
    const parts = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
    const white = Math.min(0.68, Math.max(0.05, (200 - Math.max(...parts)) / 115));
    return `rgb(${parts.map((part) => Math.round(part + (255 - part) * white)).join(",")})`;
  }

  const PALETTES = {
    light: { paper: "#ffffff", ink: "#1d2733", muted: "#566373", rule: "#e2e6ec", past: "#f0f2f5", border: "#8b95a1", known: "#1d2733", of: (hex) => hex },
    dark: { paper: "#1a212b", ink: "#e8ecf1", muted: "#a7b2c0", rule: "#36414f", past: "#252e3a", border: "#66727f", known: "#7fc0f2", of: lighter },
  };

  function node(tag, attributes = {}, ...children) {
    const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) if (value != null) made.setAttribute(name, value);
    made.append(...children);
    return made;
  }

  function widthOf(text, size = 13, weight = 400) {
    ruler.font = `${weight} ${size}px ${FONT}`;
    return ruler.measureText(text).width;
  }

  function wrapped(text, width, size, weight) {
    const lines = [""];
    for (const word of text.split(" ")) {
      const longer = `${lines.at(-1)} ${word}`.trim();
      if (lines.at(-1) && widthOf(longer, size, weight) > width) lines.push(word);
      else lines[lines.length - 1] = longer;
    }
    return lines;
  }

  // Round values from `low` to `high`, of which there are at most `most`.
  function ticks(low, high, most, least = 0) {
    const rough = Math.max((high - low) / Math.max(most - 1, 1), least) || 1;
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * (1 - 1e-9));
    const first = Math.ceil(low / step - 1e-9);
    return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, k) => Number(((first + k) * step).toPrecision(12)) + 0);
  }

  const scale = (from, to, start, end) => (value) => start + ((value - from) / (to - from || 1)) * (end - start);
  const through = (points) => points.map(([x, y], k) => `${k ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`).join("");

  // A drawing that grows downwards. `top` is where its next part begins.
  class Drawing {
    constructor(width, theme) {
      Object.assign(this, { width, palette: PALETTES[theme], top: 0, svg: node("svg", { "font-family": FONT, "font-size": 13 }) });
    }

    add(tag, attributes, ...children) {
      return this.svg.appendChild(node(tag, attributes, ...children));
    }

    text(x, y, text, attributes = {}) {
      return this.add("text", { x, y, fill: this.palette.muted, ...attributes }, text);
    }

    paragraph(text, { size = 13, weight = 400, fill = this.palette.muted, left = 0, width = this.width } = {}) {
      for (const line of text ? wrapped(text, width, size, weight) : []) {
        this.text(left, this.top + size, line, { "font-size": size, "font-weight": weight, fill });
        this.top += size * 1.35;
      }
    }

    // Each entry has its words, and the attributes of the line that stands for it.
    legend(entries) {
      let x = 0;
      for (const { words, ...line } of entries) {
        const width = 28 + widthOf(words);
        if (x && x + width > this.width) [x, this.top] = [0, this.top + 20];
        this.add("path", { d: `M${x} ${this.top + 10}h22`, "stroke-width": 2, ...line });
        this.text(x + 28, this.top + 14.5, words, { fill: this.palette.ink, class: "legend" });
        x += width + 16;
      }
      this.top += 28;
    }

    // Calls `draw` with a box for each item, in one or two columns, under its name if there are several.
    panels(items, height, draw) {
      const columns = items.length > 1 && this.width > 680 ? 2 : 1;
      const width = (this.width - 24 * (columns - 1)) / columns;
      for (let first = 0; first < items.length; first += columns) {
        const [row, start] = [items.slice(first, first + columns), this.top];
        const tops = row.map((item, k) => {
          this.top = start;
          if (items.length > 1) this.paragraph(item.name, { size: 14, weight: 700, fill: this.palette.ink, left: k * (width + 24), width });
          return this.top;
        });
        const top = Math.max(...tops) + 8;
        row.forEach((item, k) => draw(item, { left: k * (width + 24), top, width, height }));
        this.top = top + height + 8;
      }
    }

    // An area that tells `read` where the pointer is, and shows the lines that it gives back.
    pointable(box, read) {
      const area = this.add("rect", { x: box.left, y: box.top, width: box.width, height: box.height, fill: "transparent", class: "pointable" });
      for (const type of ["pointermove", "pointerdown"]) {
        area.addEventListener(type, (event) => {
          const { left, top } = this.svg.getBoundingClientRect();
          showTip(event, read(event.clientX - left, event.clientY - top));
        });
      }
      area.addEventListener("pointerleave", (event) => event.pointerType === "touch" || showTip());
    }

    finished(description) {
      for (const [name, value] of Object.entries({ width: this.width, height: Math.ceil(this.top), role: "img", "aria-label": description })) this.svg.setAttribute(name, value);
      return this.svg;
    }
  }

  function showTip(event, [heading, ...lines] = []) {
    const { element, make } = popfutures;
    const tip = element("tip");
    tip.hidden = !heading;
    if (!heading) return;
    tip.replaceChildren(make("strong", {}, heading), ...lines.map((line) => make("span", {}, line)));
    const frame = tip.parentElement.getBoundingClientRect();
    const [x, y] = [event.clientX - frame.left, event.clientY - frame.top];
    const left = x + 14 + tip.offsetWidth > frame.width ? x - 14 - tip.offsetWidth : x + 14;
    Object.assign(tip.style, { left: `${Math.max(left, 0)}px`, top: `${Math.max(y - tip.offsetHeight - 12, 0)}px` });
  }

  Object.assign(popfutures, { Drawing, node, widthOf, ticks, scale, through, showTip });
})();
