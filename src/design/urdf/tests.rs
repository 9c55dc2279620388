use mas_gp_core::model::{Arm, Model};
use mas_gp_core::support::Result;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::design::tests::{OFFSET_ARM, TWO_LINK, assert_refused, file_for, model};
use crate::design::urdf::with_urdf;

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
        (TWO_LINK.replace("inertial", "intertial"), &["did you mean <inertial>?"]),
        (TWO_LINK.replace("inertial", "x:inertial"), &["`elbow` turns have no inertia"]),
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

/// A link of 1 kg on a joint about y, 0.2 m above its parent.
fn limb(name: &str, parent: &str, more: &str) -> String {
    let inertia = r#"<inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/>"#;
    let link =
        format!(r#"<link name="{name}"><inertial><mass value="1"/>{inertia}</inertial></link>"#);
    let limit = r#"<limit lower="-2" upper="2" effort="50" velocity="3"/>"#;
    let placement = format!(r#"<origin xyz="0 0 0.2"/><axis xyz="0 1 0"/>{limit}{more}"#);
    link + &joint(name, "revolute", parent, name, &placement)
}

/// The joints `j1`, `j2`, ... in a row on the link `j0`, and further elements.
fn serial(count: usize, more: &str) -> String {
    let limbs = (1..=count).map(|k| limb(&format!("j{k}"), &format!("j{}", k - 1), ""));
    format!(r#"<robot><link name="j0"/>{}{more}</robot>"#, String::from_iter(limbs))
}

fn load_arm(text: &str, overrides: &[&str]) -> Result<Arm> {
    let model = load(text, &[&["plant.space=joints"], overrides].concat())?;
    Ok(model.arm().unwrap().clone())
}

#[test]
fn a_gripper_is_left_alone_and_weighs_on_the_last_joint() {
    let fingers = limb("left_Finger", "j4", "") + &limb("right_finger", "j4", "");
    let mimics = limb("a", "j4", "") + &limb("b", "j4", r#"<mimic joint="a"/>"#);
    for gripper in [fingers, mimics] {
        let arm = load_arm(&serial(4, &gripper), &[]).unwrap();
        assert_eq!(arm.joint_names(), ["j1", "j2", "j3", "j4"]);
        assert_eq!(arm.description.held_joints().count(), 2);
        assert_eq!(arm.dynamics.bodies[3].inertia.mass, 3.0);
    }
    for text in [serial(4, "").replace("j2", "grip"), serial(4, "").replace("\"j", "\"finger")] {
        assert_eq!(load_arm(&text, &[]).unwrap().joints.len(), 4);
    }
}

#[test]
fn of_two_branches_the_tool_or_the_joints_choose_one() {
    let text = serial(3, &limb("head", "j1", ""));
    assert_refused(load_arm(&text, &[]), &["plant.joints", "different branches", "one arm"]);
    for choice in ["plant.tool=j3", "plant.joints=[j1, j2, j3]"] {
        let arm = load_arm(&text, &[choice]).unwrap();
        assert_eq!(arm.joint_names(), ["j1", "j2", "j3"]);
        assert_eq!(arm.dynamics.bodies[0].inertia.mass, 2.0);
    }
}

#[test]
fn an_arm_has_at_most_twelve_joints() {
    assert_eq!(load_arm(&serial(12, ""), &[]).unwrap().joints.len(), 12);
    let (text, names) = (serial(13, ""), Vec::from_iter((1..=13).map(|k| format!("j{k}"))));
    let all = format!("plant.controller_joints={names:?}");
    for overrides in [&[][..], &["plant.joints=[j1]", &all]] {
        assert_refused(load_arm(&text, overrides), &["1 to 12 joints, not 13"]);
    }
    assert_eq!(load_arm(&text, &["plant.tool=j12"]).unwrap().joints.len(), 12);
}

#[test]
fn a_true_urdf_may_differ_in_its_links_but_not_in_its_joints() {
    let text = serial(3, r#"<link name="tip"/>"#)
        .replace("</robot>", &(joint("end", "fixed", "j3", "tip", "") + "</robot>"));
    let arm = load_arm(&text, &[]).unwrap();
    let heavier = with_urdf(&arm, &text.replace(r#"value="1""#, r#"value="2""#)).unwrap();
    assert_eq!(heavier.dynamics.bodies[2].inertia.mass, 2.0);
    let swapped = text.replace("j1", "_").replace("j2", "j1").replace("\"_", "\"j2");
    for (other, phrase) in [
        (text.replace("j2", "elbow"), "no joint `j2`"),
        (text.replacen("revolute", "prismatic", 1), "`j1` is of another type"),
        (text.replacen("revolute", "fixed", 1), "`j1` is fixed"),
        (text.replace("tip", "tcp"), "no link `tip`"),
        (swapped, "comes first"),
    ] {
        let cause = with_urdf(&arm, &other).unwrap_err();
        assert!(cause.contains(phrase), "{phrase:?} is not in: {cause}");
    }
}

#[test]
fn dynamics_give_damping_and_friction() {
    for (attributes, expected) in [
        (r#"damping="0.5" friction="2""#, [0.5, 2.0]),
        (r#"damping=" 0.5" friction="2 ""#, [0.5, 2.0]),
        (r#"D="1" K="7000" damping="0.003""#, [0.003, 0.0]),
        ("", [0.0; 2]),
    ] {
        let text = serial(1, &limb("j2", "j1", &format!("<dynamics {attributes}/>")));
        let arm = load_arm(&text, &[]).unwrap();
        assert_eq!(Vec::from_iter(arm.description.joint_dynamics()), [[0.0; 2], expected]);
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
