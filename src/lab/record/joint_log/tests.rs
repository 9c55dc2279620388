use approx::assert_relative_eq;
use mas_gp_core::support::Result;

use super::{LogSelection, MAX_READINGS, ReadingBudget};
use crate::lab::identification::JointLog;

fn selection() -> LogSelection {
    let joints = vec!["shoulder".into(), "arm/elbow".into()];
    LogSelection { joints, usual_topic: "/arm1/joint_states".into(), ..Default::default() }
}

fn named(positions: [&str; 2], efforts: [&str; 2]) -> LogSelection {
    let [positions, efforts] = [positions, efforts].map(|names| names.map(String::from).to_vec());
    LogSelection { positions, efforts, ..selection() }
}

fn read(text: &str, selection: &LogSelection) -> Result<JointLog> {
    read_at_most(MAX_READINGS, text, selection)
}

fn read_at_most(readings: usize, text: &str, selection: &LogSelection) -> Result<JointLog> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log.csv");
    std::fs::write(&path, text).unwrap();
    super::read(&path, selection, ReadingBudget(readings))
}

/// Each row's time, positions and efforts.
#[track_caller]
fn assert_rows(log: &JointLog, expected: &[[f64; 5]]) {
    let rows =
        log.rows.iter().map(|row| [&[row.time], &row.position[..], &row.effort[..]].concat());
    assert_relative_eq!(
        &rows.flatten().collect::<Vec<_>>()[..],
        &expected.concat()[..],
        epsilon = 1e-9
    );
}

#[track_caller]
fn assert_fails(text: &str, selection: &LogSelection, phrase: &str) {
    let error = read(text, selection).unwrap_err().to_string();
    assert!(error.contains("log.csv") && error.contains(phrase), "{error}");
}

const ROWS: [[f64; 5]; 2] = [[7.5, 0.1, 0.2, 1.0, 2.0], [7.502, 0.3, 0.4, 3.0, 4.0]];

#[test]
fn an_export_by_names_gives_the_header_stamps_and_skips_other_topics() {
    let text = "__time,/imu/x,/js/arm/elbow/effort,/js/arm/elbow/position,/js/finger/position,\
                /js/header/stamp,/js/shoulder/effort,/js/shoulder/position,/js/shoulder/velocity\n\
                9.000,0.5,,,,,,,\n\
                9.001,,2,0.2,0,7.5,1,0.1,0\n\
                9.002,0.5,,,,,,,\n\
                9.004,,4,0.4,0,7.502,3,0.3,0\n";
    let log = read(text, &selection()).unwrap();
    assert_rows(&log, &ROWS);
    assert_eq!((log.topic.as_deref(), log.warnings.len()), (Some("/js"), 0));
    assert_rows(&read(&text.to_uppercase(), &selection()).unwrap(), &ROWS);
}

#[test]
fn an_export_of_one_topic_has_no_prefix_and_a_stamp_in_two_parts() {
    let text = "time,arm/elbow/effort,arm/elbow/position,header/stamp/nanosec,header/stamp/sec,\
                shoulder/effort,shoulder/position,header/frame_id\n\
                9.001,2,0.2,500000000,7,1,0.1,base\n\
                9.004,4,0.4,502000000,7,3,0.3,base\n";
    assert_rows(&read(text, &selection()).unwrap(), &ROWS);
}

#[test]
fn an_export_by_index_follows_the_names_of_each_row() {
    let text = "time,/js/effort[0],/js/effort[1],/js/position[0],/js/position[1],/js/name[0],/js/name[1]\n\
                7.5,2,1,0.2,0.1,arm/elbow,shoulder\n\
                7.502,3,4,0.3,0.4,shoulder,arm/elbow\n";
    assert_rows(&read(text, &selection()).unwrap(), &ROWS);
    assert_rows(&read(&text.replace('[', ".").replace(']', ""), &selection()).unwrap(), &ROWS);
}

#[test]
fn an_export_by_index_without_names_warns_of_the_order_or_takes_it_from_the_flags() {
    let text = "__time,/js/effort[0],/js/effort[1],/js/position[0],/js/position[1]\n\
                7.5,1,2,0.1,0.2\n7.502,3,4,0.3,0.4\n";
    let log = read(text, &selection()).unwrap();
    assert_rows(&log, &ROWS);
    assert!(log.warnings[0].contains("in this order"));

    let swapped = named(["/js/position[1]", "/js/position[0]"], ["/js/effort[1]", "/js/effort[0]"]);
    assert_eq!(read(text, &swapped).unwrap().rows[0].effort[..], [2.0, 1.0]);
    assert_fails(text, &named(["4", "5"], ["2", "/js/effort[7]"]), "no column");
    let three = "__time,/js/position[0],/js/position[1],/js/position[2]\n7.5,1,2,3\n";
    assert_fails(three, &selection(), "--position");
}

#[test]
fn of_several_topics_the_flag_the_effort_or_the_scenario_chooses() {
    let export = |topics: [&str; 2], second_effort: &str| {
        let columns = topics.map(|topic| {
            ["shoulder/position", "arm/elbow/position", "shoulder/effort", "arm/elbow/effort"]
                .map(|leaf| format!("{topic}/{leaf}"))
                .join(",")
        });
        format!("__time,{}\n1.0,1,1,1,1,2,2,{second_effort},{second_effort}\n", columns.join(","))
    };
    let chosen = |text: &str, selection| read(text, &selection).unwrap().topic.unwrap();
    let both = export(["/a", "/b"], "2");
    assert_fails(&both, &selection(), "\"/a\", \"/b\"; choose one with --topic");
    assert_eq!(chosen(&both, LogSelection { topic: Some("b".into()), ..selection() }), "/b");
    assert_fails(&both, &LogSelection { topic: Some("/c".into()), ..selection() }, "\"/c\"");
    assert_eq!(
        chosen(&export(["/a", "/arm1/joint_states"], "2"), selection()),
        "/arm1/joint_states"
    );
    for no_effort in ["", "NaN", "0"] {
        assert_eq!(chosen(&export(["/a", "/b"], no_effort), selection()), "/a");
    }
}

#[test]
fn stamps_that_are_zero_give_way_to_the_time_of_the_row() {
    let header = "__time,header/stamp,shoulder/position,arm/elbow/position,shoulder/effort,arm/elbow/effort\n";
    let rows: String = (0..9).map(|k| format!("7.50{k},0,0.1,0.2,1,2\n")).collect();
    let log = read(&(header.to_owned() + &rows), &selection()).unwrap();
    assert_eq!(log.rows[2].time, 7.502);
    assert!(log.warnings[0].contains("header stamps"));
}

#[test]
fn a_time_is_found_and_converted_by_its_name_or_its_steps() {
    for (name, [first, second], is_guessed) in [
        ("Time (s)", ["7.5", "7.502"], false),
        ("t_ms", ["7500", "7502"], false),
        ("time [µs]", ["7500000", "7502000"], false),
        ("time [\u{fffd}s]", ["7500000", "7502000"], true),
        ("time (ticks)", ["7.5", "7.502"], true),
        ("timestamp", ["7500", "7502"], true),
        ("stamp", ["7500000", "7502000"], true),
        ("%time", ["7500000000", "7502000000"], true),
    ] {
        let text = format!("a,b,{name},c,d\n0.1,0.2,{first},1,2\n0.3,0.4,{second},3,4\n");
        let log = read(&text, &named(["a", "b"], ["c", "d"])).unwrap();
        assert_rows(&log, &ROWS);
        assert_eq!(log.warnings.len(), usize::from(is_guessed), "{name}");
    }
}

#[test]
fn columns_without_names_go_by_number() {
    let (text, by_number) = ("7,5;0,1;0,2;1;2\n7,502;0,3;0,4;3;4\n", named(["2", "3"], ["4", "5"]));
    assert_fails(text, &by_number, "--time");
    assert_rows(&read(text, &LogSelection { time: Some("1".into()), ..by_number }).unwrap(), &ROWS);
}

#[test]
fn too_many_readings_are_refused_before_the_rest_is_read() {
    let header =
        "t,/a/shoulder/position,/a/arm/elbow/position,/b/shoulder/position,/b/arm/elbow/position\n";
    let text = header.to_owned() + &"0,1,2,3,4\n".repeat(10);
    let columns = named(["2", "3"], ["4", "5"]);
    let one_topic = LogSelection { topic: Some("/b".into()), ..selection() };
    for selection in [&columns, &one_topic] {
        assert_eq!(read_at_most(10, &text, selection).unwrap().rows.len(), 10);
    }
    for selection in [columns, selection()] {
        let error = read_at_most(9, &(text.clone() + "1,x,x,x,x\n"), &selection).unwrap_err();
        assert!(error.to_string().contains("pass the limit"), "{error}");
    }
}

#[test]
fn each_mistake_names_its_place_and_its_cause() {
    let (text, flags) = ("t,a,b,c,d\n0,1,2,3,4\n0.1,1,2,oops,4\n", named(["a", "b"], ["c", "d"]));
    assert_fails(text, &flags, "line 3: column \"c\" has \"oops\"");
    assert_fails(text, &selection(), "--position and --effort; it has \"t\", \"a\"");
    assert_fails(text, &named(["a", "b"], ["c", "e"]), "no column \"e\" for --effort");
    assert_fails(text, &named(["a", "b"], ["c", "a"]), "in use already");
    assert_fails("t,a,b,c,c,d\n0,1,2,3,4,5\n", &flags, "2 columns");
    assert_fails("", &flags, "no rows");
    assert_fails("__time,/js/hip/position\n0.5,1\n", &selection(), "they name \"hip\"");
}
