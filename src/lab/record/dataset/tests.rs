use std::fs;

use mas_gp_core::wire::TriggerEvent;

use super::*;
use crate::design::Experiment;

fn schema(plant: &str) -> DatasetSchema {
    DatasetSchema { plant: plant.into(), inputs: vec!["x".into(), "vx".into()], outputs: 1 }
}

fn sample(seed: f64) -> Sample {
    Sample { input: vec![seed / 3.0, -1e-300 * seed], label: vec![seed.exp() * 1e20] }
}

fn append(path: &Path, samples: &[Sample]) {
    let mut writer = DatasetWriter::append_to(path, &schema("a")).unwrap();
    for Sample { input, label } in samples.iter().cloned() {
        writer.push(&TriggerEvent { input, label, ..TriggerEvent::default() });
    }
    writer.finish();
}

fn read_text(text: &str, plant: &str) -> Result<Vec<Sample>> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, text).unwrap();
    load(file.path(), 0, &schema(plant))
}

#[test]
fn samples_come_back_exactly_from_a_run_folder() {
    let run = tempfile::tempdir().unwrap();
    let samples = [1.0, 2.0, 0.7].map(sample);
    append(&path_in(run.path(), 1), &samples);
    assert_eq!(load(run.path(), 1, &schema("a")).unwrap(), samples);
    let missing = load(run.path(), 0, &schema("a")).unwrap_err();
    assert!(missing.to_string().contains("samples/agent1.csv"));
}

#[test]
fn a_file_cut_at_any_byte_keeps_its_whole_rows_and_can_be_continued() {
    let run = tempfile::tempdir().unwrap();
    let path = path_in(run.path(), 0);
    let samples = [1.0, 2.0].map(sample);
    append(&path, &samples);
    let whole = fs::read_to_string(&path).unwrap();
    for length in 0..=whole.len() {
        fs::write(&path, &whole[..length]).unwrap();
        let mut expected = samples[..whole[..length].matches(&schema("a").tag()).count()].to_vec();
        assert_eq!(load(&path, 0, &schema("a")).unwrap(), expected, "cut at {length}");
        append(&path, &[sample(3.0)]);
        expected.push(sample(3.0));
        assert_eq!(load(&path, 0, &schema("a")).unwrap(), expected, "cut at {length}");
    }
}

#[test]
fn a_file_of_another_plant_is_refused_and_left_alone() {
    let run = tempfile::tempdir().unwrap();
    let path = path_in(run.path(), 0);
    append(&path, &[sample(1.0)]);
    let saved = fs::read_to_string(&path).unwrap();
    let refusal = DatasetWriter::append_to(&path, &schema("b")).unwrap_err();
    assert!(refusal.to_string().contains("another plant"));
    assert_eq!(fs::read_to_string(&path).unwrap(), saved);

    for text in [
        saved.to_uppercase(),
        saved.replace(',', ";").replace('.', ","),
        "x1,x2,x3,f1\n1,2,3,4\n".into(),
    ] {
        let refusal = read_text(&text, "b").unwrap_err();
        assert!(refusal.to_string().contains("another plant"), "{refusal}");
    }
}

#[test]
fn a_users_own_file_needs_only_the_state_and_the_labels() {
    let read = |text: &str| read_text(text, "a");
    let expected = [Sample { input: vec![0.5, 2.0], label: vec![-3.0] }];
    for text in [
        "Bench 2\nF;VX;X\n-3;2;0,5",
        "x1,x2,f1\n0.5,2,-3",
        "0.5 2 -3",
        "0,1,2\n0.5,2.0,-3.0\n",
        ",0,1,2\n0,0.5,2.0,-3.0\n",
        "time,x,vx,f1,plant\n,0.5,2,-3,\n",
    ] {
        assert_eq!(read(text).unwrap(), expected, "{text:?}");
    }
    for text in ["x,f1\n1,2\n", "1,2,3,4\n"] {
        assert!(read(text).unwrap_err().to_string().contains("needs the columns x, vx, f1"));
    }
    assert!(read("x,vx,f1 (MM/s²)\n1,2,3\n").unwrap_err().to_string().contains("convert it"));
}

#[test]
fn arms_keep_the_tags_that_release_0_1_wrote_into_their_data_sets() {
    use crate::design::tests::{OFFSET_ARM, model};
    for (overrides, tag) in [(&[][..], "id-32461cee"), (&OFFSET_ARM, "id-7dad76d5")] {
        assert_eq!(DatasetSchema::of(&model("convoy", overrides).unwrap()).tag(), tag);
    }
}

#[test]
fn a_data_set_in_another_unit_or_layout_is_a_slip() {
    use crate::design::slips::tests::{ALL, ARMS, assert_slip};
    use crate::design::tests::{file_for, scenario};
    let found = |key, text: &str| {
        let (_file, dataset) = file_for(key, text);
        slips(&Experiment::new(&scenario(ARMS, &["duration=0.1", &dataset]).unwrap()).unwrap())
    };
    for (text, phrase, endangered) in [
        ("0,1,2,3,4,5\n0.8,0.9,0.1,0.2,11.7,15.7\n", "line 1: was taken for pandas'", &[][..]),
        ("x,y,vx,vy,f1,f2\n800,900,100,200,11.7,15.7\n", "have x far outside", &[]),
        ("x,y,vx,vy,f1,f2\n0.8,0.9,0.1,0.2,11700,15700\n", "labels are about 15700", ALL),
    ] {
        assert_slip(&found("learning.dataset", text), "learning.dataset", phrase, endangered);
    }
    let huge = found("agents.2.dataset", "0.8,0.9,0.1,0.2,11700,15700\n");
    assert_slip(&huge, "agents.2.dataset", "labels", &[1]);
    assert_eq!(found("learning.dataset", "x,y,vx,vy,f1,f2\n0.8,0.9,0.1,2.0,11.7,15.7\n"), []);
}
