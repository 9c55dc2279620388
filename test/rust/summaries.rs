//! A run's table, warnings, JSON and report say the same, and say it in a user's terms.

use serde_json::{Value, json};

use crate::support::{Outcome, Scratch, number, run};

/// The printed table of a recorded run, the summary that its bag gives, and its page.
fn recorded(scenario: &str, overrides: &[&str]) -> (Outcome, Value, String) {
    let scratch = Scratch::new();
    let printed = scratch.run_with(&format!("simulate {scenario} --out run"), overrides);
    let summary = scratch.run("report run --json").json();
    (printed, summary, scratch.read("run/report.html"))
}

#[test]
fn outside_the_domain_the_bound_never_held() {
    let (printed, summary, page) = recorded("toy", &["learning.domain=[[5, 8], [5, 6]]"]);
    printed.assert_says(0, &["left learning.domain"]);
    assert!(printed.stdout.contains("(never held)"), "{}", printed.stdout);
    assert!(printed.stdout.contains("was outside learning.domain"), "{}", printed.stdout);
    assert_eq!(summary["position_bound_from"], Value::Null);
    assert_eq!(summary["position_bound_spans"], json!([]));
    assert!(page.contains("<dd>never held</dd>") && !page.contains("holds where it is drawn"));
}

#[test]
fn a_domain_that_the_kernel_does_not_use_is_not_said_to_void_the_bound() {
    let far = "learning.domain=[[5, 6], [5, 6], [5, 6], [5, 6]]";
    let outcome = run("simulate", "small_arms", &[far, "duration=0.1"]);
    assert!(outcome.status == Some(0) && !outcome.stderr.contains("leaves"), "{}", outcome.stderr);
}

#[test]
fn a_cut_names_its_limit_in_the_run_and_from_its_bag() {
    for (limit, named) in [
        ("safety.max_torque=[12, 150]", "safety.max_torque at shoulder"),
        ("agents.4.max_torque=[12, 150]", "agents.4.max_torque at shoulder"),
        ("safety.max_torque_rate=1500", "safety.max_torque_rate at "),
    ] {
        let start = if limit.contains("rate") { "seed=0" } else { "plant.start=reference" };
        let (printed, summary, page) = recorded("manipulators", &[limit, start, "duration=0.5"]);
        printed.assert_says(0, &[&format!("held at its limit ({named}")]);
        assert!(summary["warnings"].to_string().contains(named), "{summary}");
        assert!(page.contains(named), "{limit}");
    }
}

#[test]
fn arms_lead_with_mm_and_chains_with_the_steady_error() {
    let (printed, summary, page) = recorded("manipulators_tuned", &["duration=0.5"]);
    let words = Vec::from_iter(printed.stdout.split_whitespace().take(4));
    let ["position", "error", shown, "mm"] = words[..] else { panic!("{}", printed.stdout) };
    let ratio = shown.parse::<f64>().unwrap() / number(&summary["position_error"]);
    assert!((995.0..1005.0).contains(&ratio), "{ratio}");
    assert!(
        page.contains(&format!(r#""tiles"><div><dt>Position error</dt><dd><b>{shown}</b> mm"#))
    );
    let place = |id: &str| page.find(&format!(r#"id="{id}""#)).unwrap();
    assert!(place("place-errors") < place("overall-error"));

    assert!(recorded("toy", &["duration=0.5"]).0.stdout.starts_with("steady error"));
}
