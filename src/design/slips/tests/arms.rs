use super::{ALL, ARMS, Slip, assert_each_slips, assert_slip, slips};
use crate::design::tests::{OFFSET_ARM, SEVEN_IN_TOOL_SPACE, TWO_LINK, file_for};

const SEVEN: &str = include_str!("../../../../urdf/seven_joint.urdf");

/// The slips of `seven_joints` with this URDF under `key`.
fn with_urdf(key: &str, text: &str, overrides: &[&str]) -> Vec<Slip> {
    let (_file, assignment) = file_for(key, text);
    slips("seven_joints", &[&[assignment.as_str()], overrides].concat())
}

#[track_caller]
fn edited(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "{from}");
    text.replacen(from, to, 1)
}

#[test]
fn an_inertia_that_breaks_the_triangle_inequality_is_named_with_its_line() {
    let text = edited(TWO_LINK, r#"iyy="0.08333333333333333""#, r#"iyy="0.8333""#);
    let (_file, urdf) = file_for("plant.urdf", &text);
    let found = slips(ARMS, &[&urdf]);
    let line = text[..text[..text.find("0.8333\"").unwrap()].rfind("<link").unwrap()]
        .matches('\n')
        .count()
        + 1;
    assert_slip(&found, "plant.urdf", &format!("line {line}: link `"), &[]);
    assert_slip(
        &found,
        "plant.urdf",
        "0.833 kg·m², is above the sum of the other two, 0.0836",
        &[],
    );
}

#[test]
fn a_moving_link_needs_an_inertial_unless_it_is_a_mere_frame() {
    let start = SEVEN.find(r#"<link name="link3">"#).unwrap();
    let link = &SEVEN[start..start + SEVEN[start..].find("</link>").unwrap() + "</link>".len()];
    let bare = edited(SEVEN, link, r#"<link name="link3"/>"#);
    assert_slip(
        &with_urdf("plant.urdf", &bare, &[]),
        "plant.urdf",
        "`link3` moves, but has no",
        &[],
    );

    let fixed =
        r#"<joint name="weld" type="fixed"><parent link="link3"/><child link="cast"/></joint>"#;
    let with_casting = |frame: &str| {
        let text = edited(SEVEN, link, &[frame, fixed, &link.replace("link3", "cast")].concat());
        with_urdf("plant.urdf", &text, &[])
    };
    assert_eq!(with_casting(r#"<link name="link3"/>"#), []);
    assert_slip(
        &with_casting(r#"<link name="link3"><visual/></link>"#),
        "plant.urdf",
        "`link3`",
        &[],
    );
}

#[test]
fn a_urdf_in_other_units_is_a_slip() {
    let inertia = r#"ixx="0.037242" iyy="0.036155" izz="0.01083""#;
    for (from, to, phrase, endangered) in [
        (inertia, r#"ixx="372.42" iyy="361.55" izz="108.3""#, "kg·mm²", ALL),
        (r#"value="3.2286""#, r#"value="3228.6""#, "is it in g?", ALL),
        ("0.027518 0.039252 -0.066502", "27.518 39.252 -66.502", "centre of mass", ALL),
        ("0 -0.316 0", "0 -316 0", "in mm", ALL),
        (r#"lower="-1.7628" upper="1.7628""#, r#"lower="-101" upper="101""#, "`joint2`", ALL),
        (r#"velocity="2.175""#, r#"velocity="125""#, "degrees per s", &[]),
        (
            "<origin xyz=\"0.027518",
            "<origin rpy=\"90 0 0\" xyz=\"0.027518",
            "an rpy in which 90 is",
            &[],
        ),
    ] {
        let text = edited(SEVEN, from, to);
        assert_slip(&with_urdf("plant.urdf", &text, &[]), "plant.urdf", phrase, endangered);
    }
    let grams = edited(SEVEN, r#"value="3.2286""#, r#"value="3228.6""#);
    assert_slip(&with_urdf("plant.true_urdf", &grams, &[]), "plant.true_urdf", "in g", &[]);
}

#[test]
fn sound_urdfs_have_no_slips() {
    assert_eq!(slips(ARMS, &OFFSET_ARM), []);
    for range in [r#"lower="-31.416" upper="31.416""#, r#"lower="0" upper="31.416""#] {
        let turns = edited(SEVEN, r#"lower="-1.7628" upper="1.7628""#, range);
        assert_eq!(with_urdf("plant.urdf", &turns, &[]), []);
    }
    let fast = edited(SEVEN, r#"velocity="2.175""#, r#"velocity="125""#);
    assert_eq!(with_urdf("plant.urdf", &fast, &["safety.max_joint_speed=2"]), []);
}

#[test]
fn a_key_that_does_not_suit_the_arm_is_a_slip() {
    assert_each_slips(
        "seven_joints",
        &["learning.strategy=none"],
        &[
            ("safety.max_torque=50000", "N·mm", ALL),
            ("agents.2.max_torque=50000", "N·mm", &[1]),
            ("safety.max_torque_rate=1", "per tick", ALL),
            ("safety.max_joint_speed=10", "degrees", &[]),
            ("safety.max_tracking_error=5", "mm or cm", ALL),
            ("plant.rotor_inertia=6000", "kg·cm²", ALL),
            ("agents.3.payload.mass=500", "in g", &[]),
            ("plant.friction={coulomb: 270}", "coulomb is 270", &[]),
            ("learning.domain=[[-1, 1], [-100, 90]]", "-100 is read in rad", &[]),
        ],
    );
    assert_each_slips(ARMS, &[], &[("plant.start_box=[[0, 900]]", "mm", &[])]);
    assert_each_slips("small_arms", &[], &[("plant.start=[[0, 90, 0, 0]]", "degrees", &[])]);
    let holds_one = ["plant.joints=[shoulder]", "plant.friction=null"];
    assert_each_slips(
        "small_arms",
        &holds_one,
        &[("plant.held_joints={elbow: 90}", "degrees", &[])],
    );
}

#[test]
fn a_rest_posture_in_degrees_is_a_slip_where_no_limit_refuses_it() {
    let endless = edited(SEVEN, r#""joint1" type="revolute""#, r#""joint1" type="continuous""#);
    let rest = "plant.rest=[45, -0.3, 0, -2, 0, 1.8, 0.8]";
    let found = with_urdf("plant.urdf", &endless, &[SEVEN_IN_TOOL_SPACE[0], rest]);
    assert_slip(&found, "plant.rest", "45 is read in rad", &[]);
}
