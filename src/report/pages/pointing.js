// Pointing at a figure shows the values there, and its legend hides and shows curves.
// Text from the experiment enters the page only through textContent.
const NEAR = 28;
const COINCIDENT = 2;
const MOST_AT_ONCE = 4;
const tip = document.body.appendChild(document.createElement("div"));
tip.className = "tip";
tip.setAttribute("role", "status");
const ring = svgElement("circle", { class: "ring", r: 6 });
hideTip();
// A tip is placed in the window, and its point may scroll away.
document.addEventListener("scroll", hideTip, true);
document.addEventListener("pointerdown", hideTip, true);
document.addEventListener("keydown", (event) => event.key === "Escape" && hideTip());

for (const figure of document.querySelectorAll("figure[data-readout]")) {
  const svg = figure.querySelector("svg");
  const readout = JSON.parse(figure.dataset.readout);
  const hidden = new Set();
  const isHidden = (tags) => tags.split(" ").some((tag) => hidden.has(tag));

  // A browser would show the title over our own tip, and `img` would hide the legend's buttons.
  svg.setAttribute("aria-label", svg.querySelector("title").textContent);
  svg.querySelector("title").remove();
  svg.setAttribute("role", "group");

  for (const entry of svg.querySelectorAll("[data-hides]:not([data-hides=''])")) {
    makeSwitch(entry, (isOn) => {
      hidden[isOn ? "delete" : "add"](entry.dataset.hides);
      for (const curve of svg.querySelectorAll("[data-tags]")) {
        curve.classList.toggle("off", isHidden(curve.dataset.tags));
      }
    });
  }

  const point = (event) => {
    const place = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    const found = pointsAt(place, readout, readout.series.filter((series) => !isHidden(series.tags)));
    if (found.length > 0) showTip(svg, readout.settings, found);
    else hideTip();
  };
  svg.addEventListener("pointermove", point);
  svg.addEventListener("click", point);
  // A finger leaves as soon as it has tapped.
  svg.addEventListener("pointerleave", (event) => event.pointerType === "touch" || hideTip());
}

function svgElement(name, attributes) {
  const element = document.createElementNS(document.querySelector("svg").namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  return element;
}

function makeSwitch(entry, onChange) {
  const { x, y, width, height } = entry.getBBox();
  entry.prepend(svgElement("rect", { x: x - 2, y, width: width + 4, height, fill: "transparent" }));
  entry.setAttribute("role", "switch");
  entry.setAttribute("aria-checked", true);
  entry.setAttribute("tabindex", 0);
  const flip = () => {
    const isOn = entry.getAttribute("aria-checked") !== "true";
    entry.setAttribute("aria-checked", isOn);
    onChange(isOn);
  };
  entry.addEventListener("click", flip);
  entry.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    flip();
  });
}

// The nearest point in the panel under `place`, and then those of other curves that lie on it.
function pointsAt({ x, y }, { panels, cells }, allSeries) {
  const slack = cells ? 0 : 5;
  const panel = panels.findIndex(
    ([left, top, right, bottom]) => x >= left - slack && x <= right + slack && y >= top - slack && y <= bottom + slack,
  );
  const distance = (point, toX, toY) => Math.hypot(point[0] - toX, point[1] - toY);
  const nearestOf = (series) => ({
    series,
    point: series.points.reduce((best, point) => (distance(point, x, y) < distance(best, x, y) ? point : best)),
  });
  const found = allSeries.filter((series) => series.panel === panel && series.points.length > 0).map(nearestOf);
  found.sort((a, b) => distance(a.point, x, y) - distance(b.point, x, y));
  if (found.length === 0 || (!cells && distance(found[0].point, x, y) > NEAR)) return [];
  return found.filter(({ point }) => distance(point, ...found[0].point) <= COINCIDENT);
}

function showTip(svg, settings, found) {
  const line = (text, tag = "div") => Object.assign(document.createElement(tag), { textContent: text });
  const describe = ({ series, point: [, , ...texts] }) => {
    const part = document.createElement("div");
    part.append(
      ...series.about.map((text) => line(text)),
      ...settings.map((name, at) => line(`${name}: ${texts[at]}`)),
      line(`${series.value}: ${texts.at(-1)}`, "strong"),
    );
    return part;
  };
  tip.replaceChildren(...found.slice(0, MOST_AT_ONCE).map(describe));
  if (found.length > MOST_AT_ONCE) tip.append(line(`and ${found.length - MOST_AT_ONCE} more here`));
  tip.hidden = false;

  const [x, y] = found[0].point;
  ring.setAttribute("cx", x);
  ring.setAttribute("cy", y);
  svg.append(ring);
  const anchor = new DOMPoint(x, y).matrixTransform(svg.getScreenCTM());
  const beside = (at, size, room) => Math.max(4, at + 14 + size <= room ? at + 12 : at - 12 - size);
  const { clientWidth, clientHeight } = document.documentElement;
  tip.style.left = `${beside(anchor.x, tip.offsetWidth, clientWidth)}px`;
  tip.style.top = `${beside(anchor.y, tip.offsetHeight, clientHeight)}px`;
}

function hideTip() {
  tip.hidden = true;
  ring.remove();
}
