// Plays a run on the backdrop that the report drew. The first series is the leader, with the
// columns time, x, y. Each agent's has time, x, y, its reference's x and y, its events so far and,
// for an arm, its elbow's x and y.

function animate({ id, view, cast }) {
  // In snapshots: how long a trigger's ring takes to fade, and how long a tip's trail is.
  const FLASH = 4;
  const TRAIL = 30;

  const numbers = ({ columns }) => columns.map(([, values]) => values);
  const [[times, ...leader], ...agents] = series[id].map(numbers);
  const [play, slider, clock, speed] = ["play", "slider", "clock", "speed"].map((name) =>
    document.getElementById(name),
  );
  const svg = document.querySelector(`#${id} svg`);
  const stage = svg.appendChild(document.createElementNS(svg.namespaceURI, "g"));
  const px = view.pixel;

  const scale = (value, [low, high], from, to) => Math.round(from + ((value - low) / (high - low)) * (to - from));
  const place = (x, y) =>
    x == null || y == null ? null : [scale(x, view.x, view.left, view.right), scale(y, view.y, view.bottom, view.top)];

  function add(tag, attributes) {
    const element = stage.appendChild(document.createElementNS(svg.namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  }
  const circle = (spot, radius, style) => spot && add("circle", { cx: spot[0], cy: spot[1], r: radius * px, ...style });
  const stroke = (colour, width, opacity = 1) => ({ fill: "none", stroke: colour, "stroke-width": width * px, opacity });
  const line = (spots, style) => add("polyline", { points: spots.filter(Boolean).join(" "), "stroke-linecap": "round", ...style });

  function drawArm([x, y, , , , elbowX, elbowY], { colour, base }, now) {
    const joints = base && [place(...base), place(elbowX[now], elbowY[now]), place(x[now], y[now])];
    if (!joints?.every(Boolean)) return;
    line(joints, { class: "arm", ...stroke(colour, cast.length > 8 ? 2 : 4.5, 0.6) });
    for (const joint of joints.slice(0, 2)) circle(joint, 3.5, { ...stroke(colour, 1.5), fill: "white" });
  }

  function drawTip([x, y, referenceX, referenceY, events], { colour }, now, trail) {
    const tip = place(x[now], y[now]);
    const past = Array.from({ length: Math.min(trail, now) + 1 }, (_, age) => place(x[now - age], y[now - age]));
    line(past, stroke(colour, 1, 0.8));
    for (let age = 0; age < FLASH && age <= now; age++) {
      if (events[now - age] > (events[now - age - 1] ?? 0)) {
        circle(tip, 13 + 2 * age, { class: "flash", fill: colour, opacity: 0.4 * (1 - age / FLASH) });
        break;
      }
    }
    circle(place(referenceX[now], referenceY[now]), 7.5, stroke(colour, 1.25));
    circle(tip, 4.5, { class: "tip", fill: colour });
  }

  // A trail between snapshots that lie far apart would cut across the path.
  const trail = (times.at(-1) - times[0]) / times.length < 0.25 ? TRAIL : 0;
  function show(now) {
    stage.replaceChildren();
    // The first agents have the colours, so they go on top.
    const order = [...agents.keys()].reverse();
    for (const index of order) drawArm(agents[index].slice(1), cast[index], now);
    for (const index of order) drawTip(agents[index].slice(1), cast[index], now, trail);
    const spot = place(leader[0][now], leader[1][now]);
    if (spot) {
      const corners = [[-6, 0], [0, -6], [6, 0], [0, 6]].map(([dx, dy]) => [spot[0] + dx * px, spot[1] + dy * px]);
      add("polygon", { points: corners.join(" "), fill: "#1F2937" });
    }
    slider.value = now;
    clock.value = slider.ariaValueText = `${times[now].toFixed(2)} s`;
  }

  let request = null;
  function pause() {
    cancelAnimationFrame(request);
    request = null;
    play.textContent = "Play";
  }
  function start() {
    let now = slider.valueAsNumber % (times.length - 1) || 0;
    let time = times[now];
    let last;
    const step = (wall) => {
      time += ((wall - (last ?? wall)) / 1000) * Number(speed.value);
      last = wall;
      while (times[now + 1] <= time) now++;
      show(now);
      if (now === times.length - 1) pause();
      else request = requestAnimationFrame(step);
    };
    play.textContent = "Pause";
    request = requestAnimationFrame(step);
  }

  slider.max = times.length - 1;
  slider.addEventListener("input", () => {
    pause();
    show(slider.valueAsNumber);
  });
  play.addEventListener("click", () => (request === null ? start() : pause()));
  show(0);
}

if (settings.animation) animate(settings.animation);
