
// Draws a run on the axes that the report drew. The first series is the leader, with the columns
// time, x, y. Each agent's has time, x, y, its reference's x and y, its events so far and, for an
// arm, its elbow's x and y.

function flatView({ pen, view, data, cast }) {
  const [[times, ...leader], ...agents] = data.map(numbers);
  // In snapshots.
  const trail = meanStep(times) < MAX_LINE_STEP ? 30 : 0;
  const { line, circle, stroke } = pen;

  const scale = (value, [low, high], from, to) => Math.round(from + ((value - low) / (high - low)) * (to - from));
  const place = (x, y) =>
    x == null || y == null ? null : [scale(x, view.x, view.left, view.right), scale(y, view.y, view.bottom, view.top)];

  function drawArm([x, y, , , , elbowX, elbowY], { colour, base }, now) {
    const joints = base && [place(...base), place(elbowX[now], elbowY[now]), place(x[now], y[now])];
    if (!joints?.every(Boolean)) return;
    line(joints, { class: "arm", ...stroke(colour, cast.length > 8 ? 2 : 4.5, 0.6) });
    for (const joint of joints.slice(0, 2)) circle(joint, 3.5, { ...stroke(colour, 1.5), fill: "white" });
  }

  function drawTip([x, y, referenceX, referenceY, events], { colour }, now) {
    const tip = place(x[now], y[now]);
    const past = Array.from({ length: Math.min(trail, now) + 1 }, (_, age) => place(x[now - age], y[now - age]));
    line(past, stroke(colour, 1, 0.8));
    pen.flash(tip, colour, events, now);
    circle(place(referenceX[now], referenceY[now]), 7.5, stroke(colour, 1.25));
    circle(tip, 4.5, { class: "tip", fill: colour });
  }

  return (now) => {
    // The first agents have the colours, so they go on top.
    const order = [...agents.keys()].reverse();
    for (const index of order) drawArm(agents[index].slice(1), cast[index], now);
    for (const index of order) drawTip(agents[index].slice(1), cast[index], now);
    pen.leader(place(leader[0][now], leader[1][now]));
  };
}
