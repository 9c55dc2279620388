//! `mas_gp check`, and the refusals that all commands share with it.

use std::collections::BTreeSet;
use std::f64::consts::FRAC_PI_3;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::support::{check, check_page, number, numbers, run, simulate};

fn warns(findings: &Value, phrase: &str) -> bool {
    findings["warnings"].as_array().unwrap().iter().any(|w| w.as_str().unwrap().contains(phrase))
}

#[test]
fn the_two_experiments_have_their_reference_constants() {
    let keys = ["min_eig_qz", "xi", "chi", "beta", "tracking_bound"];
    let (low, high) = (0.180086, 0.254662);
    for (scenario, constants, floors, peak_bound, probability) in [
        (
            "toy",
            [0.997426, 3.864093, 5.176481, 70.253129, 9.114907],
            &[0.119607, 0.119607, 0.146238, 0.146238][..],
            0.1021,
            0.984,
        ),
        (
            "manipulators",
            [0.976833, 3.546258, 4.732051, 162.145809, 17.46844],
            &[low, high, high, low, high, high],
            0.2725,
            0.0,
        ),
    ] {
        let findings = check(scenario, &[]);
        let found = keys.map(|key| number(&findings[key]));
        assert_relative_eq!(found[..], constants[..], max_relative = 1e-6);
        assert_abs_diff_eq!(numbers(&findings["eta_floor"])[..], floors[..], epsilon = 5e-7);
        assert_relative_eq!(number(&findings["peak_bound"]), peak_bound, max_relative = 0.01);
        assert_abs_diff_eq!(number(&findings["probability"]), probability, epsilon = 1e-12);
        assert_eq!(warns(&findings, "δ"), probability == 0.0);
        assert!(numbers(&findings["min_interval"]).iter().all(|&least| least > 0.0));
    }
}

#[test]
fn the_page_has_the_figures_and_the_warnings() {
    let page = check_page("manipulators", &[]);
    for phrase in [
        "10 is certified",
        "stable at 200 Hz",
        "17.4684",
        "0.272",
        "0.254662",
        "nothing brakes it",
        "The arm of agents 1–6",
        "0 to 2 m from shoulder",
    ] {
        assert!(page.contains(phrase), "{phrase:?} is not in: {page}");
    }
}

#[test]
fn each_broken_assumption_is_named_only_when_it_is_broken() {
    let faithful = [
        "duration=0.5",
        "plant.start=reference",
        "network.delay=0",
        "learning={strategy: distributed_strict, labels: ideal, signal_std: 15, risk: 0.001, \
         domain: [[-2, 2], [-2, 2], [-2, 2], [-2, 2]]}",
        "safety.stop_service=brakes",
    ];
    assert_eq!(check("manipulators", &faithful)["warnings"], Value::Array(Vec::new()));
    for (change, phrase) in [
        ("learning.risk=0.03", "δ = 0.03"),
        ("network.delay=0.008", "network.delay is 0.01 s"),
        ("plant.command_delay=0.005", "plant.command_delay is 0.005 s"),
        ("plant.true_command_delay=0.002", "really act after 0.002"),
        ("plant.start=random", "start off the reference"),
        ("learning.domain.2=[-0.1, 0.1]", "learning.domain"),
        ("learning.signal_std=1", "far more than learning.signal_std = 1"),
        ("learning.labels=measured", "measured label"),
        ("learning.strategy=periodic", "need a trigger"),
        ("learning.strategy=distributed", "factor N"),
        ("safety.max_torque=3", "limit"),
        ("agents.2.friction.viscous=1", "differ in friction"),
        ("plant.payload.mass=0.1", "payload"),
        ("plant.sensor_noise.velocity=0.001", "sensor_noise"),
        ("control.observer=40", "control.observer"),
        ("control.velocity=estimated", "the estimator of control.velocity"),
        ("plant.true_urdf=two_link.urdf", "masses of true_urdf"),
        (
            "safety.stop_service=null",
            "agents 1–6: on hardware, such an arm needs mas_gp/TimeoutController",
        ),
    ] {
        let findings = check("manipulators", &[&faithful[..], &[change]].concat());
        assert!(warns(&findings, phrase), "{change}: {}", findings["warnings"]);
    }
}

#[test]
fn friction_in_one_arms_urdf_makes_the_arms_differ() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let urdf = include_str!("../../urdf/two_link.urdf");
    std::fs::write(&file, urdf.replace("<limit ", "<dynamics damping='1'/><limit ")).unwrap();
    for (key, differ) in [("agents.2.urdf", true), ("plant.urdf", false)] {
        let urdf = format!("{key}={}", file.path().display());
        let findings = check("manipulators", &["duration=0.1", &urdf]);
        assert_eq!(warns(&findings, "differ in friction"), differ);
    }
}

#[test]
fn q_epsilon_is_searched_for_unless_it_is_given() {
    let findings = check("seven_joints", &["duration=0.1"]);
    assert!(findings["certified"] == true && number(&findings["q_epsilon"]) > 1.0, "{findings}");
    run("check", "seven_joints", &["control.q_epsilon=1"])
        .assert_says(2, &["control.gain", "too low"]);
    assert_eq!(check("manipulators", &["duration=0.1"])["q_epsilon"], 1.0);
}

#[test]
fn the_physical_kernel_has_bounds_without_a_domain_or_length_scales() {
    let findings = check("small_arms", &["duration=0.1"]);
    let (weights, surety) = (59.0, 100_f64.ln());
    let beta = weights + 2.0 * f64::sqrt(weights * surety) + 2.0 * surety;
    assert!((number(&findings["beta"]) - beta).abs() < 1e-9, "{findings}");
    assert!(findings["gamma"] == 0.0 && number(&findings["tracking_bound"]) > 0.0, "{findings}");
    assert_eq!(numbers(&findings["min_interval"]), [0.05; 6]);
    assert!(warns(&findings, "lies 0.1 s behind"), "{findings}");

    let page = check_page("small_arms", &["duration=1"]);
    assert!(page.contains("floor of η"), "{page}");
    for stationary in
        ["domain", "grid", "signal_std", "mas_gp fit", "γ", "margin ε", "on the torque"]
    {
        assert!(!page.contains(stationary), "{stationary} is in: {page}");
    }
}

#[test]
fn what_the_physical_kernels_bounds_do_not_cover_is_named() {
    let cases = [
        ("agents.2.payload.mass=0.1", "peers have the same unknown torque"),
        ("plant.payload.at=0.05", "attached at 0.05 s"),
        ("plant.unknown=['sin(q1)', '0']", "plant.unknown"),
    ];
    for (assignment, phrase) in cases {
        let findings = check("small_arms", &["duration=0.1", assignment]);
        for (_, other) in cases {
            assert_eq!(warns(&findings, other), other == phrase, "{assignment}: {findings}");
        }
    }
}

#[test]
fn without_a_gp_nothing_that_rests_on_one_is_shown() {
    let none = ["duration=0.1", "learning.strategy=none"];
    let with_domain = check("manipulators", &none);
    let without = check("manipulators", &[&none[..], &["learning.domain=null"]].concat());
    for key in "beta gamma tracking_bound probability eta_floor eta_ceiling epsilon min_interval"
        .split(' ')
    {
        assert!(without[key].is_null() && !with_domain[key].is_null(), "{key}");
    }
    assert_eq!(without["xi"], with_domain["xi"]);
    assert!(warns(&with_domain, "the bounds") && !warns(&without, "the bounds"));

    let page = check_page("manipulators", &none);
    assert!(page.contains("10 is certified"), "{page}");
    for phrase in ["β", "η", "peak bound", "the bounds"] {
        assert!(!page.contains(phrase), "{phrase:?} is in: {page}");
    }
}

#[test]
fn each_arm_is_described_with_its_place_its_reach_and_its_room() {
    let circle = ["duration=0.1", "plant.start=reference", "formation=0"];
    let moved = "agents.2.base={xyz: [0, 3, 0]}";
    let arm = &check("manipulators", &[&circle[..], &[moved]].concat())["arms"][1];
    assert_eq!((&arm["space"], &arm["tool"]), (&"plane".into(), &"tool".into()));
    assert_eq!(numbers(&arm["base"]["xyz"]), [0.0, 3.0, 0.0]);
    assert_eq!(numbers(&arm["reach"]), [0.0, 2.0]);
    assert_abs_diff_eq!(numbers(&arm["tool_start"])[..], [0.0, 3.0, 1.0][..], epsilon = 1e-9);
    // At 1 m from the shoulder, two links of 1 m make an equilateral triangle.
    assert_abs_diff_eq!(number(&arm["start"][1]), 2.0 * FRAC_PI_3, epsilon = 1e-9);
    assert_abs_diff_eq!(number(&arm["nearest_singularity"]), FRAC_PI_3, epsilon = 1e-9);
    assert!(arm["nearest_limit"].is_null() && arm["rest"].is_null());

    let still = ["duration=0.1", "formation=0", "leader.path=[0, 0, 0, -0.5, 0, 2, 0]"];
    let arm = &check("seven_joints", &still)["arms"][0];
    let elbow = &arm["joints"][3];
    assert_eq!(arm["nearest_limit"]["joint"], elbow["name"]);
    let room = number(&elbow["range"][1]) + 0.5;
    assert_abs_diff_eq!(number(&arm["nearest_limit"]["distance"]), room, epsilon = 1e-12);
    assert_eq!(check("toy", &["duration=0.1"])["arms"], Value::Array(Vec::new()));
}

#[test]
fn only_arms_without_a_way_to_stop_are_warned_of() {
    let secured = ["duration=0.1", "agents.1.stop_service=brakes", "agents.6.stop_command=[halt]"];
    assert!(warns(&check("manipulators", &secured), "named for agents 2–5:"));
    assert!(!warns(&check("toy", &["duration=0.1"]), "nothing brakes it"));
    let by_itself = ["duration=0.1", "safety.stop_by_deactivation=true"];
    assert!(!warns(&check("manipulators", &by_itself), "nothing brakes it"));
}

#[test]
fn bad_input_names_the_key_the_cause_and_what_would_work() {
    for (change, phrases) in [
        ("control.gian=10", &["control.gian", "gain"][..]),
        ("graph.pinned=[1]", &["graph.edges", "agent 4 is cut off", "add 4 to graph.pinned"]),
        ("graph.edges.3=[3, 7]", &["graph.edges[3]", "agent 7 does not exist (there are 6)"]),
        ("control.gain=1", &["control.gain", "too low", "the smallest gain that certifies is"]),
        ("control.lambda=[1, -1]", &["control.lambda", "Hurwitz", "[1.0, 1.0] would work"]),
        ("rate=14", &["rate", "unstable", "Hz would work"]),
        ("network.delay=1", &["network.delay", "unstable", "s would work"]),
        ("plant.start.2=[3, 0, 0, 0]", &["plant.start[2]", "reach"]),
        ("leader.path=['3*sin(t)', '0.5']", &["leader.path", "reach"]),
        ("plant.unknown.0=sin(x", &["plant.unknown[0]", "column 4", "never closed"]),
        ("learning.domain=[[0, 1]]", &["learning.domain", "4"]),
    ] {
        run("check", "manipulators", &[change]).assert_says(2, phrases);
    }
}

#[test]
fn gains_without_a_certificate_run_on_request() {
    let allowed = ["duration=2", "control.gain=1.5", "control.allow_uncertified=true"];
    let findings = check("manipulators", &allowed);
    assert!(findings["tracking_bound"].is_null() && number(&findings["min_eig_qz"]) < 0.0);
    assert!(warns(&findings, "not certified"));
    run("simulate", "manipulators", &allowed).assert_says(0, &["not certified"]);

    let smallest = format!("control.gain={}", findings["smallest_gain"]);
    assert_eq!(check("manipulators", &["duration=0.1", &smallest])["certified"], true);
}

#[test]
fn a_peak_bound_that_does_not_apply_is_null_with_the_reason() {
    let findings = check("toy", &["duration=0.1", "learning.strategy=offline"]);
    assert!(findings["peak_bound"].is_null());
    assert!(findings["no_peak_bound"].as_str().unwrap().contains("distributed triggers"));
}

#[test]
fn a_ring_of_six_hundred_has_the_bounds_of_a_ring_of_six_in_proportion() {
    let ring = |agents: usize| {
        let graph = format!("graph={{agents: {agents}, edges: ring, pinned: {{every: 3}}}}");
        check("manipulators", &[&graph, "plant.start=reference", "duration=0.02"])
    };
    let (small, large) = (ring(6), ring(600));
    assert_relative_eq!(number(&large["xi"]), number(&small["xi"]), max_relative = 1e-9);
    for key in ["tracking_bound", "peak_bound"] {
        assert_relative_eq!(number(&large[key]), 10.0 * number(&small[key]), max_relative = 0.05);
    }
}

/// Agent 1 is pinned, and every other one hears an earlier one; the rest is chance.
fn random_graph(seed: u64) -> String {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let agents = rng.random_range(2..=6);
    let mut edges: BTreeSet<[u32; 2]> = (2..=agents).map(|i| [rng.random_range(1..i), i]).collect();
    edges.extend((0..agents).map(|_| [(); 2].map(|()| rng.random_range(1..=agents))));
    let edges = Vec::from_iter(edges.into_iter().filter(|[from, to]| from != to));
    let pinned = Vec::from_iter((1..=agents).filter(|&i| i == 1 || rng.random_bool(0.4)));
    format!("graph={{agents: {agents}, edges: {edges:?}, pinned: {pinned:?}}}")
}

#[test]
fn on_random_graphs_the_peak_bound_is_not_below_the_error() {
    let mut certified = 0;
    for seed in 0..8 {
        let graph = random_graph(seed);
        let overrides =
            [&graph, "plant.start=reference", "duration=12", "control.allow_uncertified=true"];
        let findings = check("manipulators", &overrides);
        let error = number(&simulate("manipulators", &overrides)["steady_error"]);
        assert!(error < number(&findings["peak_bound"]), "{graph}: {error} against {findings}");
        certified += u32::from(findings["certified"] == true);
    }
    assert!(certified >= 4, "only {certified} graphs test the trigger's term in z");
}
