
// A camera that orbits a cloud of points, with z up, and keeps it in view until the user zooms or pans.

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const range = (values) => values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);

// `size` and `margin` are in the SVG's units.
function createCamera(cloud, size, margin) {
  const box = [0, 1, 2].map((axis) => range(cloud.map((point) => point[axis])));
  const centre = box.map(([low, high]) => (low + high) / 2);
  const radius = Math.max(Math.hypot(...box.map(([low, high]) => high - low)) / 2, 1e-3);
  const distance = 4 * radius;
  let azimuth, elevation, zoom, pan, basis, scale, middle;

  // In m: to the right, up, and towards the eye.
  const turned = (vector) => basis.map((axis) => dot(axis, vector));
  function inPerspective(point) {
    const [right, up, near] = turned(point.map((value, axis) => value - centre[axis]));
    const growth = distance / Math.max(distance - near, radius / 10);
    return [right * growth, -up * growth, near, growth];
  }

  function aim(newAzimuth, newElevation) {
    [azimuth, elevation] = [newAzimuth, clamp(newElevation, 0, Math.PI / 2)];
    const [cos, sin, level, rise] = [Math.cos(azimuth), Math.sin(azimuth), Math.cos(elevation), Math.sin(elevation)];
    basis = [[-sin, cos, 0], [-rise * cos, -rise * sin, level], [level * cos, level * sin, rise]];
    const seen = cloud.map(inPerspective);
    const extent = [0, 1].map((axis) => range(seen.map((spot) => spot[axis])));
    middle = extent.map(([low, high]) => (low + high) / 2);
    scale = Math.min(...extent.map(([low, high], axis) => (size[axis] - 2 * margin) / Math.max(high - low, radius / 10)));
    return scale;
  }

  // Most arms reach along x, so it looks across that, unless the other view shows them far larger.
  function reset() {
    const [first, second, height] = [-1.1, -0.7, 0.38];
    if (1.3 * aim(first, height) >= aim(second, height)) aim(first, height);
    [zoom, pan] = [1, [0, 0]];
  }
  reset();

  return {
    turned,
    reset,
    orbit: (across, up) => aim(azimuth + across, elevation + up),
    shift: (by) => (pan = pan.map((value, axis) => value + by[axis])),
    // The spot `about` stays where it is.
    zoomBy(factor, about = size.map((length) => length / 2)) {
      const change = clamp(zoom * factor, 0.5, 50) / zoom;
      zoom *= change;
      pan = pan.map((value, axis) => change * value + (1 - change) * (about[axis] - size[axis] / 2));
    },
    // A point's spot in the SVG, its nearness from -1 to 1, and the length of 1 m there.
    place(point) {
      if (!point) return null;
      const seen = inPerspective(point);
      const spot = [0, 1].map((axis) => Math.round(size[axis] / 2 + pan[axis] + (seen[axis] - middle[axis]) * scale * zoom));
      return [...spot, seen[2] / radius, seen[3] * scale * zoom];
    },
  };
}

// Lets the mouse, a finger, the keys and the buttons move the camera, while `sheet` has the class orbit.
function steer(camera, sheet, size, redraw) {
  const [ZOOM_STEP, KEY_STEP, RADIANS_PER_PIXEL] = [1.25, 20, 0.008];
  const on = (target, type, act) =>
    target.addEventListener(type, (event) => sheet.classList.contains("orbit") && act(event) !== false && redraw(), { passive: false });
  const inUnits = (pixels) => pixels.map((length) => (length * size[0]) / sheet.clientWidth);
  const move = ([dx, dy], pans) =>
    pans ? camera.shift(inUnits([dx, dy])) : camera.orbit(-dx * RADIANS_PER_PIXEL, dy * RADIANS_PER_PIXEL);

  let last;
  on(sheet, "pointerdown", (event) => {
    sheet.setPointerCapture(event.pointerId);
    last = event;
  });
  on(sheet, "pointermove", (event) => {
    if (!sheet.hasPointerCapture(event.pointerId) || event.pointerId !== last.pointerId) return false;
    move([event.clientX - last.clientX, event.clientY - last.clientY], event.shiftKey);
    last = event;
  });
  // Until the scene has the focus, the wheel scrolls the page past it. A pinch comes with Ctrl.
  on(sheet, "wheel", (event) => {
    if (document.activeElement !== sheet && !event.ctrlKey) return false;
    event.preventDefault();
    const { left, top } = sheet.getBoundingClientRect();
    camera.zoomBy(ZOOM_STEP ** clamp(-event.deltaY / 100, -1, 1), inUnits([event.clientX - left, event.clientY - top]));
  });

  const [zoomIn, zoomOut] = [ZOOM_STEP, 1 / ZOOM_STEP].map((factor) => () => camera.zoomBy(factor));
  const arrow = (dx, dy) => (event) => move([dx * KEY_STEP, dy * KEY_STEP], event.shiftKey);
  const keys = {
    ArrowLeft: arrow(-1, 0),
    ArrowRight: arrow(1, 0),
    ArrowUp: arrow(0, -1),
    ArrowDown: arrow(0, 1),
    "+": zoomIn,
    "=": zoomIn,
    "-": zoomOut,
    Home: camera.reset,
  };
  on(sheet, "keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return false;
    event.preventDefault();
    keys[event.key](event);
  });
  for (const [id, act] of Object.entries({ "zoom-in": zoomIn, "zoom-out": zoomOut, "reset-view": camera.reset })) {
    on(document.getElementById(id), "click", act);
  }
}
