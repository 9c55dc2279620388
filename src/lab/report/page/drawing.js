
// What both views of the animation draw with.

const INK = "#1F2937";
// Snapshots that lie further apart, in s, are not joined: the line would cut across the path.
const MAX_LINE_STEP = 0.25;

const numbers = ({ columns }) => columns.map(([, values]) => values);
const meanStep = (times) => (times.at(-1) - times[0]) / times.length;

// Draws into a new group of the SVG. Spots are in the SVG's units, and sizes in px. A spot that is
// null is left out.
function createPen(svg, px) {
  const group = svg.appendChild(document.createElementNS(svg.namespaceURI, "g"));
  function add(tag, attributes, parent = group) {
    const element = parent.appendChild(document.createElementNS(svg.namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return element;
  }
  const stroke = (colour, width, opacity = 1) => ({ fill: "none", stroke: colour, "stroke-width": width * px, opacity });
  const points = (spots) => spots.filter(Boolean).map(([x, y]) => [x, y]).join(" ");
  const line = (spots, style, parent) => add("polyline", { points: points(spots), "stroke-linecap": "round", ...style }, parent);
  const circle = (spot, radius, style) => spot && add("circle", { cx: spot[0], cy: spot[1], r: radius * px, ...style });

  function text(spot, words, style) {
    const font = { "font-family": "sans-serif", "font-size": 12 * px, "text-anchor": "middle" };
    add("text", { x: spot[0], y: spot[1] + 4 * px, ...font, ...style }).textContent = words;
  }

  function leader(spot) {
    const corner = ([dx, dy]) => [spot[0] + dx * px, spot[1] + dy * px];
    if (spot) add("polygon", { class: "leader", points: points([[-6, 0], [0, -6], [6, 0], [0, 6]].map(corner)), fill: INK });
  }

  // A disc that fades over a few snapshots after each rise in `events`.
  function flash(spot, colour, events, now) {
    const LIFE = 4;
    for (let age = 0; age < LIFE && age <= now; age++) {
      if (events[now - age] > (events[now - age - 1] ?? 0)) {
        return circle(spot, 13 + 2 * age, { class: "flash", fill: colour, opacity: 0.4 * (1 - age / LIFE) });
      }
    }
  }

  return { px, clear: () => group.replaceChildren(), add, stroke, points, line, circle, text, leader, flash };
}
