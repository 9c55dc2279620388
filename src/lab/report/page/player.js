
// Plays a run in the flat view or in space, and switches between them if it has both.

function animate({ id, view, stages }) {
  const [figure, play, slider, clock, speed, inSpace, cameraBar] = [id, "play", "slider", "clock", "speed", "in-space", "camera"].map(
    (name) => document.getElementById(name),
  );
  const [sheet, svg] = [".drawing", "svg"].map((selector) => figure.querySelector(selector));
  const size = [svg.viewBox.baseVal.width, svg.viewBox.baseVal.height];
  const pen = createPen(svg, view.pixel);
  const [times] = numbers(series[stages[0].key][0]);
  const redraw = () => show(slider.valueAsNumber);

  let stage;
  function choose(chosen) {
    stage = chosen;
    const isSpace = stage.kind === "space";
    stage.draw ??= (isSpace ? spaceView : flatView)({ pen, view, data: series[stage.key], cast: stage.cast, sheet, size, redraw });
    figure.dataset.series = stage.key;
    sheet.classList.toggle("orbit", isSpace);
    sheet.setAttribute("role", isSpace ? "application" : "img");
    sheet.tabIndex = isSpace ? 0 : -1;
    cameraBar.hidden = !isSpace;
    inSpace.ariaPressed = isSpace;
    redraw();
  }

  function show(now) {
    pen.clear();
    stage.draw(now);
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
      if (now !== slider.valueAsNumber) show(now);
      if (now === times.length - 1) pause();
      else request = requestAnimationFrame(step);
    };
    play.textContent = "Pause";
    request = requestAnimationFrame(step);
  }

  slider.max = times.length - 1;
  slider.addEventListener("input", () => {
    pause();
    redraw();
  });
  play.addEventListener("click", () => (request === null ? start() : pause()));
  inSpace.hidden = stages.length < 2;
  inSpace.addEventListener("click", () => choose(stages.find((other) => other !== stage)));
  choose(stages[0]);
}

if (settings.animation) animate(settings.animation);
