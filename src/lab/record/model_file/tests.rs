use std::fs;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::*;
use crate::design::tests::settings_and_model;

fn arm_of(scenario: &str, overrides: &[&str]) -> Arm {
    settings_and_model(scenario, overrides).unwrap().1.arm().unwrap().clone()
}

fn small_arm() -> Arm {
    arm_of("small_arms", &[])
}

/// A model with awkward numbers, and a covariance that is only semi-definite.
fn learned(arm: &Arm, samples: u64) -> TorqueModel {
    let mut model = PhysicalKernel::new(arm).prior();
    let deviations = model.covariance.diagonal().map(f64::sqrt);
    model.mean = deviations.map_with_location(|k, _, deviation| deviation * (k as f64).sin());
    model.covariance = &model.mean * model.mean.transpose();
    model.top_speed.fill(1.0 / 3.0);
    TorqueModel { samples, ..model }
}

/// Why a saved model is refused after this change to its JSON.
fn refusal(change: impl FnOnce(&mut Value)) -> String {
    let (arm, file) = (small_arm(), tempfile::NamedTempFile::new().unwrap());
    save(file.path(), &arm, &learned(&arm, 1)).unwrap();
    let mut stored = serde_json::from_str(&fs::read_to_string(file.path()).unwrap()).unwrap();
    change(&mut stored);
    parse(&stored.to_string(), &arm).unwrap_err()
}

#[test]
fn a_model_comes_back_exactly() {
    let (run, arm) = (tempfile::tempdir().unwrap(), arm_of("seven_joints", &[]));
    let model = learned(&arm, 270);
    save(&path_in(run.path(), 1), &arm, &model).unwrap();
    for folder in [run.path(), &run.path().join("models")] {
        assert_eq!(load(&find_in(folder, 1).unwrap(), &arm).unwrap(), model);
        assert_eq!(find_in(folder, 0), None);
    }
    assert_eq!(fs::read_dir(run.path().join("models")).unwrap().count(), 1);
}

#[test]
fn a_model_of_another_arm_is_refused_with_both_names() {
    let (arm, file) = (small_arm(), tempfile::NamedTempFile::new().unwrap());
    save(file.path(), &arm, &learned(&arm, 1)).unwrap();
    let refusal = |other: Arm| load(file.path(), &other).unwrap_err().to_string();
    let other = refusal(arm_of("seven_joints", &[]));
    assert!(other.contains(r#"another arm, "small_arm""#), "{other}");
    assert!(other.contains(r#"this one is "seven_joint" with the joints "joint1, "#), "{other}");
    let changed = refusal(arm_of("small_arms", &["plant.rotor_inertia=0.01"]));
    assert!(changed.contains("other dynamics"), "{changed}");
}

#[test]
fn each_kind_of_damage_is_named() {
    for (place, value, cause) in [
        ("/version", json!(2), "version 2, and this mas_gp reads up to version 1"),
        ("/version", json!(0), "needs \"format\""),
        ("/mean", json!([1, 2]), "mean has 2 entries, and this arm needs 59"),
        ("/noise", json!(vec![0.1; 13]), "noise has 13 entries"),
        ("/top_speed", json!([]), "top_speed has 0 entries"),
        ("/covariance", json!([[1]]), "covariance has 1 entries"),
        ("/covariance/3", json!([0, 0]), "covariance[3] has 2 entries, and this arm needs 4"),
        ("/mean/4", json!(null), "null, expected f64 at line 1"),
        ("/mean/4", json!(1e9), "mean[4] is 1000000000.0, which is impossible"),
        ("/noise/1", json!(0), "noise[1] is 0.0"),
        ("/top_speed/0", json!(-1), "top_speed[0] is -1.0"),
        ("/samples", json!(u64::MAX), "no run reaches"),
        ("/covariance/2/2", json!(-0.1), "covariance[2][2] is -0.1"),
        ("/covariance/2/2", json!(1e300), "covariance[2][2] is 1e300"),
        ("/covariance/2/1", json!(1), "not positive semi-definite"),
        ("/covariance/2/1", json!(1e308), "not positive semi-definite"),
    ] {
        let said = refusal(|stored| *stored.pointer_mut(place).unwrap() = value);
        assert!(said.contains(cause), "{place}: {said}");
    }
    let later = refusal(|stored| *stored = json!({"format": FORMAT, "version": 3, "mean": "new"}));
    assert!(later.contains("update mas_gp"), "{later}");
}

#[test]
fn a_file_that_is_cut_or_is_no_model_is_refused() {
    let (arm, file) = (small_arm(), tempfile::NamedTempFile::new().unwrap());
    save(file.path(), &arm, &learned(&arm, 1)).unwrap();
    let whole = fs::read_to_string(file.path()).unwrap();
    assert!(parse(&whole[..whole.len() / 2], &arm).unwrap_err().contains("cut short"));
    for text in ["", "time,x,f1\n0,1,2\n", r#"{"steady_error": 0.1}"#] {
        assert!(parse(text, &arm).unwrap_err().contains("is no model file"));
    }
}

#[test]
fn a_broken_model_does_not_replace_a_sound_one() {
    let (arm, file) = (small_arm(), tempfile::NamedTempFile::new().unwrap());
    let (sound, mut broken) = (learned(&arm, 1), learned(&arm, 2));
    broken.mean[0] = f64::NAN;
    save(file.path(), &arm, &sound).unwrap();
    assert!(save(file.path(), &arm, &broken).unwrap_err().to_string().contains("mean[0] is NaN"));
    assert_eq!(load(file.path(), &arm).unwrap(), sound);
}

#[test]
fn the_writer_saves_each_change_once_the_disk_lets_it_and_the_last_at_the_end() {
    let (run, arm) = (tempfile::tempdir().unwrap(), small_arm());
    let (path, obstacle) = (path_in(run.path(), 0), run.path().join("models"));
    let writer = ModelWriter::new(path.clone(), &arm).unwrap();
    fs::write(&obstacle, "").unwrap();
    writer.offer(&learned(&arm, 1));
    std::thread::sleep(Duration::from_millis(100));
    fs::remove_file(&obstacle).unwrap();

    for model in [learned(&arm, 1), learned(&arm, 2)] {
        let began = Instant::now();
        while load(&path, &arm).ok().as_ref() != Some(&model) {
            assert!(began.elapsed() < Duration::from_secs(120), "it is never saved");
            writer.offer(&model);
            std::thread::sleep(Duration::from_millis(20));
        }
    }
    writer.finish(&learned(&arm, 3));
    assert_eq!(load(&path, &arm).unwrap().samples, 3);
}
