use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::model::Model;
use crate::model::tests::{OFFSET_ARM, TWO_LINK, assert_refused, file_for, model};
use crate::support::Result;

fn load(text: &str, overrides: &[&str]) -> Result<Model> {
    let (_file, urdf) = file_for("plant.urdf", text);
    model("convoy", &[&[&*urdf], overrides].concat())
}

#[track_caller]
fn edited(from: &str, to: &str) -> String {
    assert!(TWO_LINK.contains(from), "{from}");
    TWO_LINK.replacen(from, to, 1)
}

fn with(elements: &str) -> String {
    edited("</robot>", &format!("{elements}</robot>"))
}

fn joint(name: &str, kind: &str, parent: &str, child: &str, more: &str) -> String {
    let ends = format!(r#"<parent link="{parent}"/><child link="{child}"/>"#);
    format!(r#"<joint name="{name}" type="{kind}">{ends}{more}</joint>"#)
}

#[test]
fn a_urdf_that_cannot_work_is_refused_with_the_reason() {
    let (a, b) = (r#"<link name="a"/>"#, r#"<link name="b"/>"#);
    let ring = joint("ab", "fixed", "a", "b", "") + &joint("ba", "fixed", "b", "a", "");
    let limit = r#"<limit effort="150" velocity="100"/>"#;
    for (text, phrases) in [
        (String::new(), &["no <robot>"][..]),
        ("<sdf/>".into(), &["<sdf>"]),
        ("<robot/>".into(), &["no links"]),
        (edited("</robot>", ""), &["ends before"]),
        (edited("</joint>", "</link>"), &["line 32", "</joint>"]),
        (with(&"<a>".repeat(100_000)), &["limit, 64"]),
        (edited(r#"value="1""#, r#"value="${mass}""#), &["line 37", "end in .xacro"]),
        (edited(r#"value="1""#, r#"value="1,5""#), &["line 34", "<link>"]),
        (edited(r#"value="1""#, r#"value="-1""#), &["`upper_arm` has a negative mass"]),
        (edited(r#"value="1""#, r#"value="nan""#), &["not finite"]),
        (edited(r#"ixy="0""#, r#"ixy="5""#), &["principal moment"]),
        (TWO_LINK.replace("inertial", "intertial"), &["`elbow` turns have no inertia"]),
        (edited("0 -1 0", "0 0 0"), &["axis of length zero"]),
        (edited("0 -1 0", "0 0 1"), &["90.0° from parallel"]),
        (edited(r#"xyz="1 0 0""#, r#"xyz="0 1 0""#), &["same line"]),
        (edited("continuous", "prismatic"), &["cannot slide"]),
        (
            edited("continuous", "prismatic").replace("<limit", "<limit upper='1'"),
            &["plant.joints", "is prismatic"],
        ),
        (TWO_LINK.replace("continuous", "fixed"), &["needs a revolute or prismatic joint"]),
        (edited("continuous", "revolute"), &["cannot turn"]),
        (edited(limit, ""), &["no torque limit", "safety.max_torque"]),
        (edited(limit, r#"<mimic joint="elbow"/>"#), &["mimics"]),
        (edited(r#"child link="forearm""#, r#"child link="forarm""#), &["did you mean `forearm`"]),
        (with(a), &["no joints connect"]),
        (with(r#"<link name="tool"/>"#), &["defined twice"]),
        (with(&(format!("{a}{b}") + &ring)), &["loop"]),
        (with(&joint("back", "fixed", "tool", "base_link", "")), &["loop"]),
        (with(&joint("extra", "fixed", "base_link", "tool", "")), &["second parent"]),
        (with(&(joint("j", "fixed", "forearm", "a", "") + a)), &["plant.tool", "several links"]),
    ] {
        assert_refused(load(&text, &[]), phrases);
    }
}

#[test]
fn a_wrong_choice_of_joints_or_tool_names_its_key() {
    for (assignment, phrases) in [
        ("plant.joints=[bend, lift]", &["comes first: [lift, bend]"][..]),
        ("plant.joints=[]", &["plant.joints", "1 to 12 joints"]),
        ("plant.joints=[lift, bend, wrist]", &["plant.space", "three joints"]),
        ("plant.controller_joints=[turntable, lift]", &["plant.controller_joints", "lacks `bend`"]),
        ("plant.space=tool", &["plant.space", "three joints or more"]),
        ("plant.rest=[0, 1]", &["plant.rest", "only to `space: tool`"]),
        ("plant.rotor_inertia=[1, 1, 1]", &["plant.rotor_inertia", "a list of 2"]),
        ("plant.joints=[lift, lift]", &["twice"]),
        ("agents.1.joints=[lift, bent]", &["agents.1.joints", "did you mean `bend`"]),
        ("plant.joints=[turntable, lift]", &["from parallel"]),
        ("plant.tool=motor", &["plant.tool", "not beyond `bend`"]),
        ("plant.tool=stick", &["on the elbow's axis"]),
        ("plant.held_joints={wrist: 90}", &["plant.held_joints", "from -1.5 to 1.5"]),
        ("plant.held_joints={lift: 1}", &["cannot be held"]),
    ] {
        assert_refused(model("convoy", &[&OFFSET_ARM[..], &[assignment]].concat()), phrases);
    }
}

#[test]
fn elements_without_dynamics_do_not_change_the_model() {
    let clean = load(TWO_LINK, &[]).unwrap().fingerprint();
    let visual = r#"<visual><geometry><mesh filename="$(find arm)/a.stl"/></geometry></visual>"#;
    for text in [
        edited("<inertial>", &format!("{visual}<inertial>")),
        edited("<limit ", r#"<limit drake:acceleration="3" "#),
        edited("0 -1 0", " 0  -2.0\n0e0 "),
        edited(r#"name="two_link""#, r#"name="two_link" version="1.0""#),
        with(r#"<ros2_control><joint name="elbow"/></ros2_control><!-- <joint> -->"#),
        TWO_LINK.replace('"', "'"),
    ] {
        assert_eq!(load(&text, &[]).unwrap().fingerprint(), clean);
    }
    let quoted = load(&edited(r#"name="elbow""#, r#"name='the "elbow" &amp; co'"#), &[]).unwrap();
    assert_eq!(quoted.joint_names()[1], r#"the "elbow" & co"#);
}

#[test]
fn limits_come_from_the_urdf_or_else_from_the_scenario() {
    let offset = model("convoy", &OFFSET_ARM).unwrap();
    let [lift, bend] = [0, 1].map(|k| &offset.arm().unwrap().joints[k]);
    assert_eq!((lift.range, lift.max_speed, lift.effort), (None, 12.0, 180.0));
    assert_eq!((bend.range, bend.effort), (Some([-2.5, 3.0]), 90.0));

    for limit in ["", r#"<limit effort="0" velocity="0"/>"#, r#"<limit effort="-1"/>"#] {
        let text = edited(r#"<limit effort="150" velocity="100"/>"#, limit);
        let model = load(&text, &["safety.max_torque=40"]).unwrap();
        let shoulder = &model.arm().unwrap().joints[0];
        assert_eq!((shoulder.max_speed, shoulder.effort), (f64::INFINITY, 40.0));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(0), cases: 300, ..Default::default() })]

    #[test]
    fn a_damaged_urdf_is_refused_or_gives_finite_dynamics(
        place in 0..TWO_LINK.len(),
        removed in 0..30_usize,
        inserted in r#"(<|>|/|"|&|é|0|9|-|e99|inf|tool| ){0,3}"#,
    ) {
        let end = (place + removed).min(TWO_LINK.len());
        if let Ok(mut model) = load(&[&TWO_LINK[..place], &inserted, &TWO_LINK[end..]].concat(), &[]) {
            let mut acceleration = [0.0; 2];
            model.acceleration(&[0.1, 1.0, 0.5, 0.5], &[1.0, 1.0], &mut acceleration);
            prop_assert!(acceleration.iter().all(|entry| entry.is_finite()));
        }
    }
}
