use approx::assert_relative_eq;
use mas_gp_core::model::{Curve, Model};
use mas_gp_core::support::Result;
use mas_gp_core::wire::{LeaderState, Stamp};

use super::*;
use crate::design::load_models;
use crate::design::scenario::Scenario;
use crate::design::tests::{OFFSET_ARM, TWO_LINK, assert_refused, file_for, scenario};

/// A scenario with its models, leader and formation offsets.
pub struct Trajectories {
    pub scenario: Scenario,
    pub models: Vec<Model>,
    pub leader: Leader,
    pub formations: Vec<Curve>,
}

impl Trajectories {
    pub fn new(name: &str, overrides: &[&str]) -> Result<Self> {
        let scenario = scenario(name, overrides)?;
        let (settings, files) = (scenario.settings(), scenario.files());
        let mut models = load_models(settings, files)?;
        check_outputs(settings, &models[0])?;
        choose_rest_postures(settings, files, &mut models)?;
        let leader = Leader::new(settings, files, &models)?;
        let formations = (models.iter().enumerate())
            .map(|(index, model)| formation::curve(settings, index, model.order(), model.outputs()))
            .collect::<Result<_>>()?;
        Ok(Self { scenario, models, leader, formations })
    }

    pub fn check(&self) -> Result<Vec<String>> {
        check_workspace(self.scenario.settings(), &self.models, &self.leader, &self.formations)
    }

    pub fn leader_at(&mut self, time: f64) -> LeaderState {
        self.leader.advance(Stamp::default(), 0, time).clone()
    }
}

pub const SIX_JOINTS: &str =
    concat!("plant.urdf=", env!("CARGO_MANIFEST_DIR"), "/examples/six_joint.urdf");
pub const SEVEN_JOINTS: &str = "plant.urdf=seven_joint.urdf";
pub const TWO_ARMS: &str = "graph={agents: 2, edges: line, pinned: [1]}";
/// The first joints of [`SIX_JOINTS`].
pub const FEWER_JOINTS: [&str; 3] = [
    "plant.joints=[pan, lift, elbow]",
    "plant.joints=[pan, lift, elbow, wrist1]",
    "plant.joints=[pan, lift, elbow, wrist1, wrist2]",
];

/// One arm in this `plant.space`, with no leader and no formation but those of the overrides.
pub fn one_arm(space: &str, overrides: &[&str]) -> Result<Trajectories> {
    let scenario = format!(
        "version: 1\nduration: 10\ngraph: {{agents: 1, edges: [], pinned: [1]}}\n\
         plant: {{kind: arm, space: {space}}}\nleader: {{timeout: 0.5}}\n\
         control: {{gain: 20, lambda: [5, 1]}}\nlearning: {{strategy: none}}\n"
    );
    let file = tempfile::Builder::new().suffix(".yaml").tempfile().unwrap();
    std::fs::write(&file, scenario).unwrap();
    Trajectories::new(file.path().to_str().unwrap(), overrides)
}

/// A chain of `count` links of 0.1 m, whose joints are `j1`, `j2`, ... and turn about z, y, z, ...
/// or slide along x, y, z, ... Also the override that names it.
pub fn chain_of(count: usize, kind: &str, limit: f64) -> (tempfile::NamedTempFile, String) {
    let axes: &[&str] =
        if kind == "prismatic" { &["1 0 0", "0 1 0", "0 0 1"] } else { &["0 0 1", "0 1 0"] };
    let joints = (1..=count).map(|k| {
        format!(
            r#"<joint name="j{k}" type="{kind}"><parent link="l{}"/><child link="l{k}"/>
               <origin xyz="0 0 0.1"/><axis xyz="{}"/>
               <limit lower="-{limit}" upper="{limit}" effort="100" velocity="2"/></joint>
               <link name="l{k}"><inertial><origin xyz="0 0 0.05"/><mass value="0.5"/>
               <inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial></link>"#,
            k - 1,
            axes[(k - 1) % axes.len()]
        )
    });
    let urdf = format!(
        r#"<robot name="chain"><link name="l0"/>{}<link name="tool"/>
           <joint name="mount" type="fixed"><parent link="l{count}"/><child link="tool"/>
           <origin xyz="0 0 0.1"/></joint></robot>"#,
        String::from_iter(joints)
    );
    file_for("plant.urdf", &urdf)
}

#[track_caller]
pub fn assert_warns(outcome: Result<Vec<String>>, phrase: &str) {
    let warnings = outcome.unwrap();
    assert!(warnings.iter().any(|warning| warning.contains(phrase)), "{phrase}: {warnings:?}");
}

fn check(name: &str, overrides: &[&str]) -> Result<Vec<String>> {
    Trajectories::new(name, overrides)?.check()
}

/// The built-in arm with a shoulder that turns only so far, and the override that names it.
pub fn limited_shoulder(lower: f64, upper: f64) -> (tempfile::NamedTempFile, String) {
    let urdf = TWO_LINK.replacen("continuous", "revolute", 1).replacen(
        "<limit",
        &format!(r#"<limit lower="{lower}" upper="{upper}""#),
        1,
    );
    file_for("plant.urdf", &urdf)
}

#[test]
fn the_leaders_bound_is_derived_from_its_path() {
    let bound = |name, overrides| Trajectories::new(name, overrides).unwrap().leader.bound;
    assert_relative_eq!(bound("manipulators", &[]), 0.25, max_relative = 1e-12);
    assert_relative_eq!(bound("toy", &[]), 0.16, max_relative = 1e-12);
    let between_ticks = ["leader.path=['sin(20*t)']", "duration=0.1"];
    assert_relative_eq!(bound("toy", &between_ticks), 400.0, max_relative = 1e-7);
}

#[test]
fn an_offset_has_its_derivatives_scaled_by_the_phase_rate() {
    let mut run = Trajectories::new("toy", &["formation=['i*t^3/N']"]).unwrap();
    let (mut offset, mut top) = ([0.0; 2], [0.0]);
    run.formations[1].sample(2.0, 1.0, &mut offset, &mut top);
    assert_eq!((offset, top), ([4.0, 6.0], [6.0]));
    run.formations[1].sample(2.0, 0.5, &mut offset, &mut top);
    assert_eq!((offset, top), ([4.0, 3.0], [1.5]));
}

#[test]
fn speed_bounds_cover_velocity_and_acceleration() {
    let run = Trajectories::new("manipulators", &["formation=[]"]).unwrap();
    for bound in speed_bounds(run.scenario.settings(), &run.leader, &run.formations) {
        assert_relative_eq!(bound, 0.5_f64.hypot(0.25), epsilon = 1e-12);
    }
}

#[test]
fn the_built_in_scenarios_pass_without_a_warning() {
    for name in ["toy", "convoy", "manipulators", "manipulators_hardware"] {
        assert_eq!(check(name, &[]).unwrap(), [""; 0], "{name}");
    }
    assert_eq!(check("manipulators_hardware", &OFFSET_ARM).unwrap(), [""; 0]);
    assert_eq!(check("manipulators", &["plant.start=random"]).unwrap(), [""; 0]);
}

#[test]
fn an_infeasible_reference_is_an_error_with_key_time_and_reach() {
    let along = |path: &str| check("convoy", &["formation=[]", &format!("leader.path=[{path}]")]);
    assert_refused(along("1 + 3*t, 0"), &["leader.path", "t = 0.34 s", "0.000 to 2.000 m"]);
    assert_refused(along("1.9999, 0"), &["singularity", "0.050 to 1.999 m"]);
    assert_refused(along("sin(10*t + 1.07), 0"), &["t = 0.22 s", "singularity"]);
    assert_refused(along("1, sqrt(1 - t)"), &["leader.path[1]", "t = 1.000 s"]);
    assert_refused(along("1"), &["leader.path", "per output"]);
    assert_refused(check("toy", &["formation=['ln(3 - i + t)']"]), &["formation[0]", "i = 3"]);
    assert_refused(
        check("manipulators", &["plant.start.1=[3, 0, 0, 0]"]),
        &["plant.start[1]", "reach"],
    );
    assert_refused(check("manipulators", &["plant.start.1=[2, 0, 0, 0]"]), &["singular"]);
    let far_box = ["plant.start=random", "plant.start_box.0=[5, 6]"];
    assert_refused(check("convoy", &far_box), &["plant.start_box", "reach"]);
}

#[test]
fn whole_turns_count_against_a_joint_limit() {
    let (_file, urdf) = limited_shoulder(-6.0, 6.0);
    assert!(check("convoy", &[&urdf, "duration=10"]).is_ok());
    assert_refused(check("convoy", &[&urdf]), &["`shoulder`", "-5.950 to 5.950"]);
}

#[test]
fn arms_must_keep_their_distance() {
    let beside = |y: f64| check("manipulators", &[&format!("agents.2.base.xyz=[0.1, {y}, 0]")]);
    assert!(beside(0.11).is_ok());
    assert_refused(beside(0.09), &["agents.2.base", "arms 2 and 1", "0.090 m"]);

    // Two arms in one plane, whose tips approach each other.
    let facing = |gap: &str| {
        let formation = format!("formation=['(2*i - 3)*({gap})/2', '0']");
        let bases = "agents={1: {base: {xyz: [-1.5, 0, 0]}}, 2: {base: {xyz: [1.5, 0, 0]}}}";
        check("convoy", &[TWO_ARMS, bases, "leader.path=[0, 0]", &formation])
    };
    assert!(facing("0.2").is_ok());
    assert_refused(facing("0.201 - t/10"), &["t = 1.02 s", "safety.clearance"]);
}

#[test]
fn a_chain_needs_its_dynamics_along_the_reference() {
    let crossing = check("toy", &["plant.input_gain=[['x1 - 0.5']]"]);
    assert_refused(crossing, &["plant.input_gain", "singular"]);
    assert_refused(check("toy", &["plant.drift=['sqrt(x1)']"]), &["plant.drift", "not finite"]);
}

#[test]
fn risky_references_give_warnings() {
    for (overrides, phrase) in [
        (&["learning.domain.2=[-0.1, 0.1]"][..], "vx = "),
        (&["safety.max_joint_speed=0.1"], "the arm is stopped"),
        (&["leader.path=['1 + 0.01*sin(150*t)', 0]"], "N·m"),
        (&["plant.start.0=[0.01, 0, 0, 0]"], "plant.start[0]"),
        (&["plant.start=random", "plant.start_box=null"], "random starts avoid"),
        (&["leader.path=['1', 'min(t/2, 0.5)']"], "t = 1.00 s, agent 1's reference jumps"),
        (&["leader.path=['1', '0.1*sign(t - 1.01)']"], "t = 1.02 s, agent 1's reference jumps"),
    ] {
        assert_warns(check("manipulators", overrides), phrase);
    }
}
