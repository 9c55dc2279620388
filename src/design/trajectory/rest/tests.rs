use mas_gp_core::model::{Arm, JointVector};
use rand::RngExt;

use super::candidates::pointing;
use crate::design::random_stream;
use crate::design::trajectory::tests::{
    FEWER_JOINTS, SEVEN_JOINTS, SIX_JOINTS, TWO_ARMS, Trajectories, one_arm,
};

const CIRCLE: &str = "leader.path=['0.45 + 0.1*cos(t)', '0.1*sin(t)', '0.3 + 0.05*sin(2*t)']";

fn arm(run: &Trajectories, index: usize) -> &Arm {
    run.models[index].arm().unwrap()
}

#[test]
fn the_tool_points_down_and_the_links_stay_up() {
    for urdf in [SIX_JOINTS, SEVEN_JOINTS] {
        let run = one_arm("tool", &[urdf, CIRCLE]).unwrap();
        assert_eq!(run.check().unwrap(), [""; 0]);
        let (arm, rest) = (arm(&run, 0), arm(&run, 0).task.rest);
        assert!(pointing(&arm.at(&rest)).z < -0.999, "{rest:?}");
        assert!(arm.singularity_angle(&rest) > 0.3, "{rest:?}");
        assert!(arm.skeleton(&rest)[1..].iter().all(|joint| joint.z > 0.1), "{rest:?}");
    }
}

#[test]
fn circles_all_around_an_arm_can_be_followed() {
    let mut random = random_stream(0, 0, b"circles");
    let [three, four, five] = FEWER_JOINTS.map(|joints| vec![SIX_JOINTS, joints]);
    for arm in [three, four, five, vec![SIX_JOINTS], vec![SEVEN_JOINTS]] {
        for _ in 0..8 {
            let [bearing, distance, z]: [f64; 3] =
                [-2.4..2.4, 0.45..0.6, 0.1..0.6].map(|range| random.random_range(range));
            let (x, y) = (distance * bearing.cos(), distance * bearing.sin());
            let path = format!("leader.path=['{x} + 0.1*cos(t)', '{y} + 0.1*sin(t)', '{z}']");
            let run = one_arm("tool", &[&arm[..], &[&path, "duration=7"]].concat()).unwrap();
            assert_eq!(run.check().map_err(|it| it.to_string()), Ok(vec![]), "{arm:?} {path}");
        }
    }
}

#[test]
fn a_point_too_high_to_reach_from_above_is_reached_another_way() {
    let run = one_arm("tool", &[SEVEN_JOINTS, "leader.path=[0.3, 0, 1.1]"]).unwrap();
    assert_eq!(run.check().unwrap(), [""; 0]);
    assert!(pointing(&arm(&run, 0).at(&arm(&run, 0).task.rest)).z > -0.5);
}

#[test]
fn the_choice_ignores_the_seed_and_leaves_a_given_posture() {
    let given = [0.0, -0.3, 0.0, -2.0, 0.0, 1.8, 0.8];
    let rests = |seed: &str| {
        let own = format!("agents.2.rest={given:?}");
        let run = one_arm("tool", &[SEVEN_JOINTS, CIRCLE, TWO_ARMS, &own, seed]).unwrap();
        [0, 1].map(|index| arm(&run, index).task.rest)
    };
    assert_eq!(rests("seed=1"), rests("seed=2"));
    assert_eq!(rests("seed=1")[1], JointVector::of(&given));
}

#[test]
fn arms_that_are_alike_share_a_posture_only_if_it_suits_both() {
    let rests = |more: &[&str]| {
        let run = one_arm("tool", &[&[SEVEN_JOINTS, CIRCLE, TWO_ARMS], more].concat()).unwrap();
        assert_eq!(run.check().unwrap(), [""; 0]);
        [0, 1].map(|index| arm(&run, index).task.rest)
    };
    let beside = "agents.2.base.xyz=[0, 2, 0]";
    let [first, second] = rests(&[beside, "formation=['0.01*i', '2*(i - 1)', '0']"]);
    assert_eq!(first, second);
    let [first, second] = rests(&[beside, "formation=['0', '2*(i - 1)', '0.65*(i - 1)']"]);
    assert_ne!(first, second);
}

#[test]
fn arms_that_share_the_origin_give_a_warning() {
    let warnings = one_arm("tool", &[SIX_JOINTS, CIRCLE, TWO_ARMS]).unwrap().check().unwrap();
    assert!(warnings[0].contains("arms 1 and 2 have no `base`"), "{warnings:?}");
}
