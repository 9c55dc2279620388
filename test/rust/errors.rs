//! What a program can learn from an error, through the public library.

use mas_gp::{Error, ErrorKind, Scenario, Simulation};

use crate::support::Scratch;

fn failure(scenario: &str, overrides: &[&str]) -> Error {
    let overrides: Vec<_> = overrides.iter().map(ToString::to_string).collect();
    Scenario::load(scenario, &overrides).and_then(|it| Simulation::new(&it)?.run()).unwrap_err()
}

#[test]
fn a_wrong_value_gives_its_file_line_and_key() {
    let folder = Scratch::new();
    let file = folder.path("mine.yaml");
    // The first is refused as the file is read, the second once the certificate is made.
    for gain in ["gain: fast", "gain: 0.001"] {
        let text = Scenario::load("toy", &["control.gain=30".into()]).unwrap().to_yaml();
        let line = text.lines().position(|line| line.contains(" gain: 30")).unwrap() + 1;
        folder.write("mine.yaml", text.replace("gain: 30", gain));

        let error = failure(file.to_str().unwrap(), &[]);
        let place = error.place();
        assert_eq!(error.kind(), ErrorKind::Scenario);
        assert_eq!((place.file.as_ref(), place.line), (Some(&file), Some(line)), "{error}");
        assert_eq!(place.key.as_deref(), Some("control.gain"));
    }
}

#[test]
fn the_text_is_made_of_the_place_and_the_cause() {
    let typed = failure("toy", &["rate=fast"]);
    let written = Scenario::from_yaml("version: 2\nratte: 100").unwrap_err();
    let missing = failure("no/such.yaml", &[]);
    assert_eq!(typed.place().argument.as_deref(), Some("--set"));
    for (error, place) in
        [(typed, "--set rate"), (written, "scenario, line 2: ratte"), (missing, "no/such.yaml")]
    {
        assert!(error.is_bad_input());
        assert_eq!(error.to_string(), format!("{place}: {}", error.cause()));
    }
}

#[test]
fn a_bad_file_gives_its_name_and_line() {
    let folder = Scratch::new();
    let file = folder.path("samples.csv");
    let missing = failure(file.to_str().unwrap(), &[]);
    assert_eq!((missing.kind(), missing.place().file.as_ref()), (ErrorKind::File, Some(&file)));

    folder.write("samples.csv", "x1,x2,f\n0,0,1\n0,what,1\n");
    let wrong = failure("toy", &[&format!("learning.dataset={}", file.display())]);
    assert_eq!((wrong.kind(), wrong.place().line), (ErrorKind::File, Some(3)), "{wrong}");
}

#[test]
fn a_failed_run_gives_its_agent_and_time() {
    let stopped = failure("manipulators_tuned", &["safety.max_joint_speed=0.01"]);
    let diverged = failure("toy", &["plant.unknown=['1e4 * (1 + x2^2)']"]);
    assert_eq!([stopped.kind(), diverged.kind()], [ErrorKind::Stopped, ErrorKind::Diverged]);
    for error in [stopped, diverged] {
        let (agent, time) = (error.place().agent.unwrap(), error.place().time.unwrap());
        assert!(!error.is_bad_input());
        let text = error.to_string();
        assert!(
            text.starts_with(&format!("agent {agent} ")) && text.contains(&format!("{time:.3}"))
        );
    }
}
