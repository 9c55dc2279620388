
// Draws the arms in three dimensions. Each arm's series has time, its events so far, and then x, y
// and z of its reference, its tool and its moving corners. `cast` has the corners before those,
// which are fixed. A last series may have the leader's time, x, y and z.

function spaceView({ pen, data, cast, sheet, size, redraw }) {
  // In s: how far the trace reaches back, and the reference's way back and ahead.
  const TRACE = 2;
  const [MUTED, PALE] = ["#5B6573", "#A9B1BC"];
  const { px, line, circle, stroke } = pen;

  function tracks(columns) {
    const all = [];
    for (let first = 0; first < columns.length; first += 3) {
      const [x, y, z] = columns.slice(first, first + 3);
      all.push(x.map((_, now) => (x[now] == null ? null : [x[now], y[now], z[now]])));
    }
    return all;
  }
  const arms = cast.map((arm, index) => {
    const [, events, ...columns] = numbers(data[index]);
    const [reference, tool, ...corners] = tracks(columns);
    return { ...arm, events, reference, tool, moving: [...corners, tool] };
  });
  const [leader = []] = data.slice(cast.length).flatMap((each) => tracks(numbers(each).slice(1)));
  const [times] = numbers(data[0]);
  const trace = meanStep(times) < MAX_LINE_STEP ? Math.ceil(Math.min(TRACE / meanStep(times), times.length)) : 0;

  const stride = Math.ceil(times.length / 100);
  const sampled = (track) => track.filter((point, now) => point && now % stride === 0);
  const points = [leader, ...arms.flatMap((arm) => [arm.reference, ...arm.moving])].flatMap(sampled);
  points.push(...arms.flatMap((arm) => arm.fixed));
  if (points.length === 0) points.push([0, 0, 0]);
  const floor = floorUnder(points);
  const shadow = ([x, y]) => [x, y, floor.height];
  const camera = createCamera([...points, ...floor.corners], size, 26 * px);
  steer(camera, sheet, size, redraw);
  const { place } = camera;

  // A grid of round steps, a little wider than the points.
  function floorUnder(points) {
    const [x, y, [height]] = [0, 1, 2].map((axis) => range(points.map((point) => point[axis])));
    const width = Math.max(x[1] - x[0], y[1] - y[0], ...cast.map((arm) => arm.length), 1e-3);
    const power = 10 ** Math.floor(Math.log10(width / 14));
    const step = [1, 2, 5, 10].find((factor) => factor * power >= width / 14) * power;
    const [xs, ys] = [x, y].map(([low, high]) => {
      const [first, last] = [Math.floor(low / step - 0.2), Math.ceil(high / step + 0.2)];
      return Array.from({ length: last - first + 1 }, (_, k) => Number(((first + k) * step).toPrecision(10)));
    });
    const corners = [[0, 0], [-1, 0], [-1, -1], [0, -1]].map(([i, j]) => [xs.at(i), ys.at(j), height]);
    return { height, step, ticks: [xs, ys], corners };
  }

  function drawFloor() {
    pen.add("rect", { width: size[0], height: size[1], fill: "white" });
    pen.add("polygon", { class: "floor", points: pen.points(floor.corners.map(place)), fill: "#F5F6F8" });
    floor.ticks.forEach((ticks, axis) => {
      const at = (along, across) => place(shadow(axis === 0 ? [along, across] : [across, along]));
      const others = floor.ticks[1 - axis];
      // The numbers stand at the nearer edge, as far apart as they need.
      const [far, near] = [others[0], others.at(-1)].sort((a, b) => at(0, a)[2] - at(0, b)[2]);
      let previous;
      for (const tick of ticks) {
        line([at(tick, far), at(tick, near)], stroke(tick === 0 ? PALE : "#DDE1E7", 1));
        const [edge, beyond] = [at(tick, near), at(tick, 2 * near - far)];
        const length = Math.hypot(beyond[0] - edge[0], beyond[1] - edge[1]) || 1;
        const spot = [0, 1].map((k) => edge[k] + ((beyond[k] - edge[k]) / length) * 15 * px);
        const isCorner = tick === ticks[0] || tick === ticks.at(-1);
        if (isCorner || (previous && Math.hypot(spot[0] - previous[0], spot[1] - previous[1]) < 32 * px)) continue;
        pen.text(spot, String(tick).replace("-", "−"), { fill: MUTED, "font-size": 11 * px });
        previous = spot;
      }
    });
  }

  function drawAxes() {
    const origin = [46 * px, size[1] - 56 * px];
    [..."xyz"].forEach((name, axis) => {
      const [right, up] = camera.turned([0, 1, 2].map((k) => Number(k === axis)));
      const at = (length) => [origin[0] + right * length * px, origin[1] - up * length * px];
      line([origin, at(28)], { class: "axis", ...stroke(MUTED, 1.5) });
      if (Math.hypot(right, up) > 0.2) pen.text(at(28 + 9 / Math.hypot(right, up)), name, { fill: INK });
    });
    const scale = `grid of ${Number(floor.step.toPrecision(3))} m`;
    pen.text([8 * px, size[1] - 10 * px], scale, { fill: MUTED, "text-anchor": "start" });
  }

  // In px. It grows with the arm's size on the page, so a near link is wider than a far one.
  const widthAt = (arm, spot) => clamp((0.04 * arm.length * spot[3]) / px, 2, 16);

  function drawGround(arm, skeleton) {
    const [foot, base] = [place(shadow(skeleton[0])), place(skeleton[0])];
    line(skeleton.map(shadow).map(place), { class: "shadow", ...stroke(INK, widthAt(arm, foot), 0.09) });
    line([foot, base], stroke(PALE, 1.5));
    const rim = Array.from({ length: 20 }, (_, k) => {
      const [angle, radius] = [(k * Math.PI) / 10, 0.07 * arm.length];
      return place(shadow([skeleton[0][0] + radius * Math.cos(angle), skeleton[0][1] + radius * Math.sin(angle)]));
    });
    pen.add("polygon", { points: pen.points(rim), fill: arm.colour, opacity: 0.25 });
    const tool = skeleton.at(-1);
    line([place(tool), place(shadow(tool))], { ...stroke(arm.colour, 1, 0.4), "stroke-dasharray": `${px} ${3 * px}` });
    pen.text([foot[0], Math.max(...rim.map((spot) => spot[1])) + 9 * px], arm.number, { fill: arm.colour, "font-weight": 700 });
  }

  // Each part comes with its nearness. A link's white edge shows what it passes in front of, and a
  // far link is paler.
  function parts(arm, skeleton, now) {
    const { colour } = arm;
    const spots = skeleton.map(place);
    const links = spots.slice(1).map((to, k) => {
      const from = spots[k];
      const [near, width] = [(from[2] + to[2]) / 2, widthAt(arm, to) * (1 - (0.4 * k) / spots.length)];
      const draw = () => {
        const link = pen.add("g", { stroke: colour });
        line([from, to], { stroke: "white", "stroke-width": (width + 2) * px }, link);
        line([from, to], { class: "link", "stroke-width": width * px, "stroke-opacity": clamp(0.85 + 0.3 * near, 0.5, 1) }, link);
      };
      return { near, width, draw };
    });
    // A joint covers the ends of both its links.
    const joints = links.map((link, k) => ({
      near: Math.max(link.near, links[k - 1]?.near ?? -Infinity) + 1e-6,
      draw: () => circle(spots[k], 0.5 * link.width + 0.75, { ...stroke(colour, 1.5), fill: "white" }),
    }));
    const [tool, radius] = [spots.at(-1), clamp(0.5 * widthAt(arm, spots.at(-1)), 3, 6)];
    const drawTool = () => {
      pen.flash(tool, colour, arm.events, now);
      circle(place(arm.reference[now]), radius + 3.5, { class: "reference", ...stroke(colour, 1.25) });
      circle(tool, radius, { class: "tip", fill: colour });
    };
    return [...links, ...joints, { near: Math.max(tool[2], joints.at(-1)?.near ?? -1) + 1e-6, draw: drawTool }];
  }

  return (now) => {
    drawFloor();
    const shown = arms.filter((arm) => arm.tool[now]).map((arm) => [arm, [...arm.fixed, ...arm.moving.map((track) => track[now])]]);
    for (const [arm, skeleton] of shown) drawGround(arm, skeleton);
    if (trace > 0) line(leader.map(place), stroke(PALE, 1));
    const from = Math.max(now - trace, 0);
    for (const [{ colour, reference, tool }] of shown) {
      const dashed = { "stroke-dasharray": `${3 * px} ${4 * px}`, ...stroke(colour, 1, 0.7) };
      line(reference.slice(from, now + trace + 1).map(place), dashed);
      line(tool.slice(from, now + 1).map(place), { class: "trace", ...stroke(colour, 1.5) });
    }
    const all = shown.flatMap(([arm, skeleton]) => parts(arm, skeleton, now));
    for (const { draw } of all.sort((a, b) => a.near - b.near)) draw();
    pen.leader(place(leader[now]));
    drawAxes();
  };
}
