//! The commands that make many runs: `montecarlo`, `ablation` and `reproduce`.

use std::path::Path;

use serde_json::{Value, json};

use crate::support::{Outcome, Scratch, number, numbers, run, simulate};

fn keys(object: &Value) -> Vec<&str> {
    object.as_object().unwrap().keys().map(String::as_str).collect()
}

fn rows(file: &Path) -> Vec<csv::StringRecord> {
    csv::Reader::from_path(file).unwrap().records().map(Result::unwrap).collect()
}

#[test]
fn monte_carlo_gives_the_same_numbers_on_any_number_of_threads() {
    let table = |threads: &str| {
        let folder = Scratch::new();
        let mut study = folder.command("montecarlo manipulators --runs 3 --set duration=0.5 --out");
        study.arg(folder.path("")).env("RAYON_NUM_THREADS", threads);
        Outcome::of(&mut study).assert_says(0, &[]);
        rows(&folder.path("runs.csv"))
    };
    let alone = table("1");
    assert_eq!(alone.len(), 15);
    assert_eq!(alone, table("3"));
}

#[test]
fn each_run_is_the_simulation_with_its_seed() {
    let folder = Scratch::new();
    let line = "montecarlo toy --runs 3 --json --set duration=1 --set seed=7 \
                --set learning.strategy=DET";
    let study = folder.run(line).json();
    assert_eq!(keys(&study["strategies"]), ["distributed"]);

    let mut errors = ["seed=7", "seed=8", "seed=9"].map(|seed| {
        let single = simulate("toy", &["duration=1", "plant.start=random", seed]);
        number(&single["steady_error"])
    });
    errors.sort_by(f64::total_cmp);
    let quartiles = &study["strategies"]["distributed"]["steady_error"];
    assert_eq!(["min", "median", "max"].map(|key| number(&quartiles[key])), errors);
    assert!(errors[0] < errors[2]);
    assert!(folder.path(study["folder"].as_str().unwrap()).join("report.html").is_file());
}

#[test]
fn a_scenario_without_a_domain_is_studied_as_it_stands() {
    let folder = Scratch::new();
    let line = "montecarlo small_arms --runs 1 --json --set duration=1";
    let no_learning = "learning={strategy: none}";
    let study = folder.run_with(line, &[no_learning]).json();
    assert_eq!(keys(&study["strategies"]), ["none"]);
    let single = simulate("small_arms", &["duration=1", no_learning]);
    for figure in ["position_error", "joint_error"] {
        assert_eq!(number(&study["strategies"]["none"][figure]["median"]), number(&single[figure]));
    }
}

#[test]
fn a_study_of_arms_leads_with_mm() {
    let folder = Scratch::new();
    let line = "montecarlo small_arms --runs 1 --strategies exact --set duration=0.5 --out study";
    let table = folder.run(line).stdout;
    let metres: f64 = rows(&folder.path("study/runs.csv"))[0][5].parse().unwrap();
    assert!(table.contains("failed   tool (mm)"), "{table}");
    let shown = table.split_once("0 of 1").unwrap().1.split_whitespace().next().unwrap();
    assert!((shown.parse::<f64>().unwrap() / metres - 1e3).abs() < 10.0, "{table}");

    let page = folder.read("study/report.html");
    assert!(page.contains(&format!("<td>exact</td><td>1</td><td>0</td><td>{shown}</td>")));
    let place = |id: &str| page.find(&format!(r#"id="{id}""#)).unwrap();
    assert!(place("position-errors").max(place("place-errors")) < place("steady-errors"));
}

#[test]
fn the_physical_kernel_is_compared_in_the_strategies_that_it_has() {
    let folder = Scratch::new();
    let line = "montecarlo small_arms --runs 1 --json --set duration=1";
    let study = &folder.run(line).json()["strategies"];
    assert_eq!(keys(study), ["centralized", "distributed", "periodic", "exact", "none"]);
    for (name, statistics) in study.as_object().unwrap() {
        let stores = !["exact", "none"].contains(&name.as_str());
        assert_eq!(number(&statistics["samples"]["median"]) > 0.0, stores, "{name}");
    }
}

#[test]
fn failed_runs_are_counted_and_shown_with_their_cause() {
    let folder = Scratch::new();
    let line = "montecarlo manipulators --runs 2 --strategies none,exact --set duration=4 --out";
    let study = folder.run(&format!("{line} study --json")).json();
    let (none, exact) = (&study["strategies"]["none"], &study["strategies"]["exact"]);
    assert_eq!([&none["runs"], &none["failed"], &exact["failed"]], [2, 2, 0]);
    assert!(none["steady_error"].is_null());

    let cause = none["failures"][1]["cause"].as_str().unwrap();
    assert!(cause.contains("agent") && cause.contains("t = "), "{cause}");
    let second = &rows(&folder.path("study/runs.csv"))[1];
    assert_eq!([&second[0], &second[1], &second[2], &second[4]], ["none", "1", cause, ""]);
    let text = folder.run(&format!("{line} again")).stdout;
    assert!(text.contains("2 of 2") && text.contains("none, seed 1: "), "{text}");
}

#[test]
fn monte_carlo_refuses_bad_arguments_before_it_makes_a_folder() {
    let folder = Scratch::new();
    folder.run("montecarlo toy --runs 0").assert_says(2, &["--runs"]);
    let misspelt = folder.run("montecarlo toy --strategies exact,perodic");
    misspelt.assert_says(2, &["--strategies", "periodic"]);
    assert_eq!(folder.count_entries("."), 0);
}

#[test]
fn an_ablation_leads_from_the_paper_to_the_scenario() {
    let short = ["duration=1"];
    let rows = &run("ablation", "manipulators_tuned", &short).json()["manipulators_tuned"];
    for (row, name, scenario, overrides) in [
        (0, "the paper's method", "manipulators", &short[..]),
        (4, "+ the observer", "manipulators_tuned", &short),
        (8, "all but the GP", "manipulators_tuned", &[short[0], "learning.strategy=none"]),
    ] {
        let (row, same) = (&rows[row], simulate(scenario, overrides));
        assert_eq!(row["name"], name);
        assert_eq!(
            [&row["steady_error"], &row["samples"]],
            [&same["steady_error"], &same["samples"]]
        );
    }
    let plain = &run("ablation", "manipulators", &short).json()["manipulators"];
    assert_eq!(plain.as_array().unwrap().len(), 2);
}

#[test]
fn an_ablation_of_the_physical_kernel_leads_from_the_urdf_to_the_true_model() {
    let (short, none) = ("duration=2", "learning.strategy=none");
    let expected: [(&str, &[&str]); 5] = [
        ("the URDF alone", &[short, none, "control.observer=0"]),
        ("+ the estimator", &[short, none]),
        ("+ the physical kernel", &[short]),
        ("without peers", &[short, "learning.cooperate=false"]),
        ("the true model in its place", &[short, "learning.strategy=exact"]),
    ];
    let rows = &run("ablation", "small_arms", &[short]).json()["small_arms"];
    let table = Scratch::new().run("ablation small_arms --set duration=2").stdout;
    assert_eq!(rows.as_array().unwrap().len(), expected.len());
    for (row, (name, overrides)) in rows.as_array().unwrap().iter().zip(expected) {
        let same = simulate("small_arms", overrides);
        assert_eq!(row["name"], name);
        assert_eq!(row["position_error"], same["position_error"], "{name}");
        let line = table.lines().find(|line| line.contains(name)).unwrap();
        let millimetres: f64 = line.split_whitespace().nth_back(2).unwrap().parse().unwrap();
        assert!((millimetres / number(&same["position_error"]) - 1e3).abs() < 10.0, "{table}");
    }
    let alone = run("ablation", "small_arms", &[short, "graph={agents: 1, pinned: [1]}"]);
    assert!(alone.status == Some(0) && !alone.stdout.contains("without peers"));
}

#[test]
fn one_command_runs_the_whole_paper() {
    let folder = Scratch::new();
    let line = "reproduce --runs 1 --set duration=0.5 --out paper --json";
    let figures = folder.run(line).json();
    for experiment in ["toy", "manipulators"] {
        let conditions = ["duration=0.5", "learning.labels=ideal", "network.delay=0"];
        let noisier = [&conditions[..], &["learning.noise_std=0.05"]].concat();
        let runs = figures[experiment]["runs"].as_array().unwrap();
        assert_eq!(runs.len(), 10);
        for (name, overrides) in
            [("distributed", &conditions[..]), ("distributed, σ_o = 0.05", &noisier)]
        {
            let row = runs.iter().find(|row| row["name"] == name).unwrap();
            let same = simulate(experiment, overrides);
            assert_eq!(row["steady_error"], same["steady_error"]);
        }
        assert_eq!(keys(&figures[experiment]["random_starts"]).len(), 5);
    }
    let third = |row: usize| numbers(&figures["convoy"]["runs"][row]["samples"])[2];
    assert!(third(0) < third(1), "{}", figures["convoy"]);
    assert_eq!(figures["toy"]["published"]["distributed"], json!([154, 150, 132, 131]));

    assert!(folder.read("paper/figures.txt").contains("268±7"));
    for run in ["toy", "manipulators", "convoy", "toy-montecarlo", "manipulators-montecarlo"] {
        assert!(folder.path("paper").join(run).join("report.html").is_file(), "{run}");
    }
}
