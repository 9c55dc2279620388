"""The report, opened from its file in headless Chromium."""

import csv
import io
import os
import shutil
from math import cos, sin, tanh
from pathlib import Path
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect, sync_playwright
from program import mas_gp

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
SVG = "{http://www.w3.org/2000/svg}"
RUN_FIGURES = [
    "animation",
    "topology",
    "place-errors",
    "overall-error",
    "agent-errors",
    "paths",
    "states",
    "commands",
    "triggers",
    "growth",
    "sizes",
    "predictions",
    "unknown",
    "labels",
]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "these tests need Chromium on the PATH"
    with sync_playwright() as playwright:
        context = playwright.chromium.launch_persistent_context(
            tmp_path_factory.mktemp("profile"),
            executable_path=chromium,
            headless=True,
            args=FLAGS,
            chromium_sandbox=os.geteuid() != 0,
            offline=True,
        )
        yield context
        context.close()


@pytest.fixture
def visit(browser):
    """Opens a folder's report. The test fails on any script error, and on any other request."""
    page = browser.new_page()
    problems, requests = [], []
    page.on("pageerror", problems.append)
    page.on("console", lambda message: problems.append(message.text))
    page.on("request", lambda request: requests.append(request.url))

    def open_report(folder):
        page.goto((folder / "report.html").as_uri())
        return page

    yield open_report
    assert problems == []
    assert [url for url in requests if not url.startswith("blob:")] == [page.url]
    page.close()


@pytest.fixture(scope="module")
def arms(tmp_path_factory):
    folder = tmp_path_factory.mktemp("arms") / "run"
    # Long enough for the curves to be thinned.
    return folder, mas_gp(
        "simulate", "manipulators_tuned", "--out", folder, overrides=["duration=8"]
    )


@pytest.fixture(scope="module")
def tools(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tools") / "run"
    scenario = Path(__file__).parents[1] / "fixtures/recorded_tools.yaml"
    return folder, mas_gp("simulate", scenario, "--out", folder)


def saved(page, figure, kind):
    # Chromium drops downloads that come faster than ten a second.
    page.wait_for_timeout(110)
    with page.expect_download() as download:
        page.locator(f"#{figure} [data-save={kind}]").click()
    assert download.value.suggested_filename == f"{figure}.{kind}"
    return Path(download.value.path()).read_text(encoding="utf-8-sig")


def rows(page, figure):
    return list(csv.DictReader(io.StringIO(saved(page, figure, "csv"))))


def column(table, name, series=None):
    return [float(row[name]) for row in table if row[name] and series in (None, row["series"])]


def texts(page, figure):
    svg = ElementTree.fromstring(saved(page, figure, "svg"))
    assert svg.tag == f"{SVG}svg"
    return {text.text for text in svg.iter(f"{SVG}text")}


def figures(page):
    return page.locator("figure").evaluate_all("all => all.map(figure => figure.id)")


def test_every_figure_saves_as_svg_and_csv_with_its_units(visit, arms):
    page = visit(arms[0])
    assert figures(page) == RUN_FIGURES
    for figure in RUN_FIGURES:
        table = rows(page, figure)
        assert len(table) >= 6
        assert all(None not in row and None not in row.values() for row in table)
        with_units = {name for name in table[0] if name.endswith(")")}
        assert with_units or figure in ("topology", "sizes")
        labels = texts(page, figure)
        assert len(labels) >= 6
        assert with_units <= labels or figure == "animation"


def test_the_saved_data_are_the_runs_with_their_peaks(visit, arms):
    folder, summary = arms
    page = visit(folder)
    errors = column(rows(page, "overall-error"), "error ‖ϑ‖ (m, m/s)", "all agents")
    assert len(errors) < 1600
    assert max(errors) == pytest.approx(summary["peak_error"])
    commands = rows(page, "commands")
    torques = column(commands, "u1 (N·m)") + column(commands, "u2 (N·m)")
    assert max(map(abs, torques)) == pytest.approx(summary["peak_torque"])
    events = rows(page, "triggers")
    counts = [len(column(events, "time (s)", f"agent {agent}")) for agent in range(1, 7)]
    assert counts == summary["samples"] == column(rows(page, "sizes"), "samples")
    edges = {(int(row["from"]), int(row["to"])) for row in rows(page, "topology")}
    assert {(0, 1), (0, 4), (1, 2), (4, 3)} <= edges
    assert len(edges) == 10


def test_the_slider_moves_the_arms_and_flashes_each_trigger(visit, tmp_path):
    every_half_second = ["duration=1.5", "learning.strategy=periodic", "learning.period=0.5"]
    mas_gp("simulate", "manipulators_tuned", "--out", tmp_path / "run", overrides=every_half_second)
    page = visit(tmp_path / "run")
    events = column(rows(page, "triggers"), "time (s)", "agent 1")
    assert len(events) == 3
    poses = set()
    for time in events:
        page.locator("#slider").fill(str(round(time * 200)))
        assert float(page.locator("#clock").inner_text()[:-2]) == pytest.approx(time, abs=0.006)
        assert page.locator(".arm").count() == page.locator(".flash").count() == 6
        poses.add(page.locator(".arm").first.get_attribute("points"))
        page.locator("#slider").fill(str(round(time * 200) + 50))
        assert page.locator(".flash").count() == 0
    assert len(poses) == 3
    assert saved(page, "animation", "svg").count('class="arm"') == 6

    page.locator("#play").click()
    expect(page.locator("#slider")).to_have_value("299", timeout=30_000)


def tips(page):
    """Where the tools are drawn, by colour, in shares of the drawing's width and height."""
    return page.locator(".tip").evaluate_all(
        """all => Object.fromEntries(all.map(tip => {
            const { width, height } = tip.ownerSVGElement.viewBox.baseVal;
            const spot = [tip.cx.baseVal.value / width, tip.cy.baseVal.value / height];
            return [tip.getAttribute("fill"), spot];
        }))"""
    )


def spread(page):
    across = [x for x, _ in tips(page).values()]
    return max(across) - min(across)


def test_seven_joints_have_their_names_and_units_and_no_empty_figure(visit, tmp_path):
    summary = mas_gp("simulate", "seven_joints", "--out", tmp_path, overrides=["duration=1"])
    page = visit(tmp_path)
    tracking = ["place-errors", "overall-error", "agent-errors", "paths", "states", "velocities"]
    learning = ["friction", "payload", "triggers", "growth", "predictions"]
    assert figures(page) == ["animation", *tracking, "commands", *learning, "topology"]
    assert {"joint7", "speed (rad/s)", "friction (N·m)"} <= texts(page, "friction")
    assert {"joint7", "q7 (rad)"} <= texts(page, "states")
    assert {"joint7", "vq7 (rad/s)"} <= texts(page, "velocities")
    assert {"joint7", "u7 (N·m)"} <= texts(page, "commands")
    assert "error ‖ϑ‖ (rad, rad/s)" in texts(page, "overall-error")
    late = [row for row in rows(page, "place-errors") if float(row["time (s)"]) >= 0.5]
    for name, field in [("distance (mm)", "position_error"), ("error (mrad)", "joint_error")]:
        assert max(column(late, name)) == pytest.approx(1e3 * summary[field], rel=0.02)


def test_the_learned_friction_and_a_new_payload_are_drawn_beside_the_truth(visit, tmp_path):
    overrides = ["graph={agents: 1, pinned: [1]}", "duration=17", "plant.payload.at=12"]
    summary = mas_gp("simulate", "small_arms", "--out", tmp_path, overrides=overrides)
    page = visit(tmp_path)

    curves = rows(page, "friction")
    joints = list(dict.fromkeys(row["panel"] for row in curves))
    for joint, coulomb in zip(joints, [0.093, 0.078], strict=True):
        own = [row for row in curves if row["panel"] == joint]
        for series, tolerance in [("as simulated", 1e-6), ("agent 1", 0.02)]:
            points = zip(
                column(own, "speed (rad/s)", series),
                column(own, "friction (N·m)", series),
                strict=True,
            )
            sliding = [(speed, torque) for speed, torque in points if 0.1 < abs(speed) < 0.3]
            assert len(sliding) >= 4
            for speed, torque in sliding:
                truth = 0.001 * speed + coulomb * tanh(speed / 0.01)
                assert torque == pytest.approx(truth, abs=tolerance)

    payload = rows(page, "payload")
    assert column(payload, "mass (kg)", "as simulated") == [0, 0, 0.2, 0.2]
    masses = column(payload, "mass (kg)", "agent 1")
    assert masses[-1] - masses[len(masses) // 2] == pytest.approx(0.2, abs=0.04)
    for name, field in [("mass (kg)", "payload_mass"), ("standard deviation", "payload_deviation")]:
        assert column(payload, name, "agent 1")[-1] == pytest.approx(summary[field][0])

    for figure in ["changes", "overall-error", "payload"]:
        marks = rows(page, figure)
        surprises = column(marks, "time (s)", "surprise")
        [change] = column(marks, "time (s)", "change of model")
        assert len(surprises) == summary["surprises"][0]
        assert 12 < surprises[0] < 12.3
        assert change >= surprises[0] + 1


def test_unlike_arms_play_in_three_dimensions(visit, tools):
    page = visit(tools[0])
    commands = rows(page, "commands")
    assert {row["series"] for row in commands if row["u7 (N·m)"]} == {"agent 1", "agent 3"}
    third = [row for row in rows(page, "animation") if row["series"] == "agent 3"]
    for row in third:
        time = float(row["time (s)"])
        place = [0.45 + 0.1 * cos(time), 1.4 + 0.12 * sin(time), 0.4 + 0.05 * sin(2 * time)]
        assert [float(row[f"tool {axis} (m)"]) for axis in "xyz"] == pytest.approx(place, abs=5e-3)

    first = tips(page)
    event = next(now for now, row in enumerate(third) if float(row["events so far"]) > 0)
    page.locator("#slider").fill(str(event))
    assert page.locator(".flash[fill='#009E73']").count() == 1
    page.locator("#play").click()
    expect(page.locator("#slider")).to_have_value(str(len(third) - 1), timeout=60_000)
    assert tips(page) != first
    for part, count in {"tip": 3, "reference": 3, "trace": 3, "leader": 1, "floor": 1}.items():
        assert saved(page, "animation", "svg").count(f'class="{part}"') == count


def test_the_camera_follows_the_mouse_the_keys_and_the_buttons(visit, tools):
    page = visit(tools[0])
    scene, home, width = page.locator(".orbit"), tips(page), spread(page)
    scene.hover()
    page.mouse.wheel(0, 50)
    page.wait_for_function("() => scrollY > 0")
    assert tips(page) == home

    scene.hover(position={"x": 300, "y": 200})
    page.mouse.down()
    scene.hover(position={"x": 400, "y": 250})
    page.mouse.up()
    assert tips(page) != home
    page.keyboard.press("Home")
    assert tips(page) == home

    before = page.locator(".floor").get_attribute("points")
    page.mouse.wheel(0, -100)
    expect(page.locator(".floor")).not_to_have_attribute("points", before)
    assert spread(page) == pytest.approx(1.25 * width, rel=0.01)
    page.keyboard.press("-")
    page.locator("#zoom-out").click()
    assert spread(page) == pytest.approx(width / 1.25, rel=0.01)
    page.locator("#reset-view").click()
    scene.press("Shift+ArrowRight")
    assert all(x > home[colour][0] for colour, (x, _) in tips(page).items())

    scene.press("Home")
    views = set()
    for key in ["ArrowLeft"] * 20 + ["ArrowDown"] * 6:
        scene.press(key)
        spots = [share for spot in tips(page).values() for share in spot]
        assert all(0 < share < 1 for share in spots)
        views.add(tuple(spots))
    assert len(views) == 26


def test_arms_in_a_plane_begin_flat_and_turn_into_space(visit, arms):
    page = visit(arms[0])
    for flat, links, header in [(6, 0, "elbow x (m)"), (0, 12, "tool z (m)"), (6, 0, "x (m)")]:
        assert (page.locator(".arm").count(), page.locator(".link").count()) == (flat, links)
        assert page.locator("#zoom-in").is_visible() == bool(links)
        assert header in rows(page, "animation")[0]
        page.get_by_role("button", name="3-D").click()


def test_a_button_highlights_one_agent(visit, arms):
    page = visit(arms[0])
    curves = page.locator("#agent-errors polyline:is([stroke='#0072B2'], [stroke='#E69F00'])")
    button = page.get_by_role("button", name="agent 1")
    for opacities in ({"1", "0.07"}, {"1"}):
        button.click()
        shown = curves.evaluate_all("all => all.map(curve => getComputedStyle(curve).opacity)")
        assert set(shown) == opacities


def test_users_text_stays_text(visit, tmp_path):
    markup, formula = "</script><img src=x onerror=alert(1)>", '=SUM(1,"2")'
    urdf = ElementTree.parse(Path(__file__).parents[2] / "urdf/two_link.urdf")
    urdf.find("joint[@name='shoulder']").set("name", markup)
    urdf.find("joint[@name='elbow']").set("name", formula)
    urdf.write(tmp_path / "<i>arm.urdf")
    folder = tmp_path / "<b>run &amp; {title}"
    overrides = ["duration=0.2", f"plant.urdf={tmp_path}/<i>arm.urdf"]
    mas_gp("simulate", "manipulators", "--out", folder, overrides=overrides)

    page = visit(folder)
    assert page.locator("h1").inner_text() == folder.name
    assert "<i>arm.urdf" in page.locator("pre").text_content()
    assert page.locator("img").count() == 0
    assert {markup, formula} <= texts(page, "commands")
    assert {row["panel"] for row in rows(page, "commands")} == {markup, f"'{formula}"}


def test_monte_carlo_has_boxes_bands_and_its_failed_runs(visit, tmp_path):
    study = ["--runs", 5, "--strategies", "distributed,exact,none", "--out", tmp_path / "study"]
    mas_gp("montecarlo", "manipulators", *study, overrides=["duration=2"])
    with (tmp_path / "study/runs.csv").open() as file:
        runs = list(csv.DictReader(file))
    failed = [run for run in runs if run["failure"]]
    exact = [float(run["steady_error"]) for run in runs if run["strategy"] == "exact"]

    page = visit(tmp_path / "study")
    assert page.locator("#failures tbody tr").count() == len(failed) >= 5
    assert "none (5 failed)" in texts(page, "steady-errors")
    boxes = rows(page, "steady-errors")
    assert column(boxes, "steady error (m, m/s)", "exact") == pytest.approx(exact)
    band = [row for row in rows(page, "overall-error") if row["series"] == "exact"]
    order = ["least", "lower quartile", "error ‖ϑ‖ (m, m/s)", "upper quartile", "most"]
    for row in band:
        assert [float(row[name]) for name in order] == sorted({float(row[name]) for name in order})
    assert max(column(band[len(band) // 2 :], "most")) == pytest.approx(max(exact))
    assert {"agent-errors", "samples", "sizes"} <= set(figures(page))
    joints = [1e3 * float(run["joint_error"]) for run in runs if run["strategy"] == "exact"]
    label = "the worst joint's error in the second half (mrad)"
    assert column(rows(page, "joint-errors"), label, "exact") == pytest.approx(joints)
    tools = [1e3 * float(run["position_error"]) for run in runs if run["strategy"] == "exact"]
    band = [row for row in rows(page, "place-errors") if row["series"] == "exact"]
    assert max(column(band[len(band) // 2 :], "most")) == pytest.approx(max(tools))
