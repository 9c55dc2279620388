//! Waypoints and live goals, in joint space and in tool space.

use mas_gp_core::model::JointVector;
use mas_gp_core::safety::MotionLimits;
use mas_gp_core::support::{Result, norm};
use mas_gp_core::wire::Stamp;
use nalgebra::{Vector3, vector};
use rand::RngExt;

use crate::design::random_stream;
use crate::design::tests::{assert_refused, file_for};
use crate::design::trajectory::posture::next_posture;
use crate::design::trajectory::tests::{
    FEWER_JOINTS, SEVEN_JOINTS, SIX_JOINTS, TWO_ARMS, Trajectories, chain_of, one_arm,
};

const TICK: f64 = 0.02;
const READY: &str = "leader.start=[0, -0.3, 0, -2, 0, 1.8, 0.8]";
const IN_FRONT: &str = "leader.start=[0.45, 0, 0.3]";

fn live(space: &str, overrides: &[&str]) -> Result<Trajectories> {
    one_arm(space, &[&["leader.topic=/goal"], overrides].concat())
}

fn with_waypoints(space: &str, csv: &str, overrides: &[&str]) -> Result<Trajectories> {
    let (_file, waypoints) = file_for("leader.waypoints", csv);
    one_arm(space, &[&[&*waypoints], overrides].concat())
}

/// The leader's position at each tick, before which `command` may set a goal. Asserts that it keeps
/// its limits, and that neither `check` nor the safety logic objects to any arm's motion.
fn follow(
    run: &mut Trajectories,
    duration: f64,
    mut command: impl FnMut(&mut Trajectories, f64),
) -> Vec<JointVector> {
    let settings = run.scenario.settings().clone();
    let (safety, margin) = (MotionLimits::new(&settings.safety), settings.safety.joint_margin);
    let (mut track, mut postures) = (Vec::new(), vec![None; run.models.len()]);
    for tick in 0..=(duration / TICK).round() as u32 {
        let time = f64::from(tick) * TICK;
        command(run, time);
        let now = run.leader_at(time);
        let (position, velocity) = JointVector::split(&now.state);
        assert!(velocity.norm() <= settings.leader.max_speed * (1.0 + 1e-9), "{now:?}");
        assert!(norm(now.acceleration.iter().copied()) <= run.leader.bound * (1.0 + 1e-9));
        for (index, previous) in postures.iter_mut().enumerate() {
            let (arm, mut state) = (run.models[index].arm().unwrap(), now.state.clone());
            let mut top = JointVector::zeros(position.len());
            run.formations[index].sample(now.phase, now.phase_rate, &mut state, &mut top);
            let (offset, rate) = JointVector::split(&state);
            let q = next_posture(arm, position + offset, *previous, margin)
                .unwrap_or_else(|cause| panic!("arm {index} at {time}: {cause}"));
            let mean = (q - previous.replace(q).unwrap_or(q)) * TICK.recip();
            for dq in [arm.joint_motion(q, &(velocity + rate), &top).velocity, mean] {
                let cause = safety.violated(arm, &[&q[..], &dq[..]].concat(), true);
                assert_eq!(cause, None, "arm {index} at {time}: {q:?} {dq:?}");
            }
        }
        track.push(position);
    }
    track
}

fn to_goal(run: &mut Trajectories, duration: f64, goal: &[f64]) -> JointVector {
    *follow(run, duration, |run, time| run.leader.set_goal(time, goal)).last().unwrap()
}

fn aim(run: &mut Trajectories, time: f64, point: Vector3<f64>) {
    run.leader.set_tool_goal(time, run.models[0].arm().unwrap(), point);
}

#[track_caller]
fn assert_near(position: JointVector, expected: &[f64], tolerance: f64) {
    assert!((position - JointVector::of(expected)).norm() < tolerance, "{position:?}");
}

#[test]
fn joint_columns_go_by_name_by_number_or_by_position() {
    let (_file, urdf) = chain_of(3, "revolute", 2.0);
    for csv in [
        "j3,j1,note,j2\n0,0,a,0\n0.3,0.1,b,0.2\n",
        "t,Q2 (rad),q1,q3\n0,0,0,0\n3,0.2,0.1,0.3\n",
        "0,0,0\n0.1,0.2,0.3\n",
    ] {
        let mut run = with_waypoints("joints", csv, &[&urdf]).unwrap();
        assert_eq!(run.check().unwrap(), [""; 0]);
        assert_near(to_goal(&mut run, 5.0, &[]), &[0.1, 0.2, 0.3], 1e-6);
    }
    for (csv, phrase) in [
        ("j1,j2,q3\n0,0,0\n", "no column j3"),
        ("q1,q2\n0,0\n", "no column q3"),
        ("q0,q1,q2\n0,0,0\n", "q0 leaves it unclear"),
        ("q1,q2,q3,q4\n0,0,0,0\n", "q4 leaves it unclear"),
        ("x,y,z\n0,0,0\n", "plant.space"),
        ("0,0,0,0\n", "need a header"),
        ("q1,q2,q3\n0,0,0\n0,45,0\n", "line 3: joint `j2` is at 45"),
    ] {
        assert_refused(with_waypoints("joints", csv, &[&urdf]), &[phrase]);
    }
}

#[test]
fn joint_waypoints_are_confined_to_the_limits_less_the_offsets() {
    for count in [1, 12] {
        let (_file, urdf) = chain_of(count, "revolute", 2.0);
        let csv = format!("{0}0\n{0}3\n", "0,".repeat(count - 1));
        let mut run = with_waypoints("joints", &csv, &[&urdf, "formation='0.2'"]).unwrap();
        let warnings = run.check().unwrap();
        assert!(warnings.len() == 1 && warnings[0].contains("line 2"), "{warnings:?}");
        // The limit less the offset, the joint margin, two margins, and 3 mrad to stop in.
        let end = to_goal(&mut run, 6.0, &[])[count - 1];
        assert!((end - (2.0 - 0.2 - 0.05 - 0.02 - 0.003)).abs() < 1e-3, "{end}");
    }
}

#[test]
fn only_legs_that_need_a_slow_joint_are_slowed() {
    let (_file, urdf) = chain_of(2, "revolute", 3.0);
    let keys = [&urdf, "leader.max_speed=5", "leader.max_acceleration=5"];
    let fastest = |csv| {
        let track = follow(&mut with_waypoints("joints", csv, &keys).unwrap(), 4.0, |_, _| {});
        track.windows(2).map(|pair| (pair[1] - pair[0]).norm() / TICK).fold(0.0, f64::max)
    };
    assert!((fastest("-2,0\n2,0\n") - 1.6).abs() < 1e-6);
    assert!((fastest("-2,-2\n2,2\n") - 1.6 * 2_f64.sqrt()).abs() < 1e-6);
    let late = with_waypoints("joints", "t,q1,q2\n0,-2,0\n1,2,0\n", &keys).unwrap().check();
    assert!(late.unwrap()[0].contains("the joints' speed limits"));
}

#[test]
fn a_pose_in_joint_space_moves_the_first_arms_tool() {
    let tool_after = |start: &str, urdf: &str, point: Vector3<f64>| {
        let mut run = live("joints", &[urdf, start, "agents.1.base.xyz=[1, 0, 0]"]).unwrap();
        let track = follow(&mut run, 12.0, |run, time| aim(run, time, point));
        run.models[0].arm().unwrap().tool_at(&track[track.len() - 1])
    };
    let point = vector![1.3, 0.4, 0.5];
    assert!((tool_after(READY, SEVEN_JOINTS, point) - point).norm() < 1e-5);
    for far in [5.0, f64::MAX] {
        assert!(tool_after(READY, SEVEN_JOINTS, vector![far, 0.0, 0.3]).x > 1.9);
    }
    // The arm is stretched, and the point lies along it.
    let ((_file, urdf), point) = (chain_of(4, "revolute", 2.0), vector![1.0, 0.0, 0.45]);
    assert!((tool_after("leader.start=[0, 0, 0, 0]", &urdf, point) - point).norm() < 1e-5);

    let mut run = live("joints", &[SEVEN_JOINTS, READY]).unwrap();
    aim(&mut run, 0.0, vector![f64::NAN, 0.0, 0.0]);
    assert_eq!(run.leader_at(0.4).phase, 0.0);
}

#[test]
fn a_bad_start_comes_with_one_that_would_do() {
    for (space, start) in [
        ("joints", "[0, 0, 0, 0, 0, 0, 0]"),
        ("joints", "[0.4, 0, 0.3]"),
        ("tool", "[3, 0, 0.3]"),
        ("tool", "null"),
    ] {
        let from = |start: &str| live(space, &[SEVEN_JOINTS, &format!("leader.start={start}")]);
        let error = from(start).err().unwrap().to_string();
        let suggestion = error.split(" would do").next().unwrap().rsplit("; ").next().unwrap();
        assert_eq!(from(suggestion).unwrap().check().unwrap(), [""; 0], "{error}");
    }
    for (space, start, formation) in [
        ("joints", READY, "formation=2*sin(t/2)"),
        ("joints", READY, "formation=0.1*sin(30*t)"),
        ("tool", IN_FRONT, "formation=['2*cos(t)', 0, 0]"),
    ] {
        assert_refused(live(space, &[SEVEN_JOINTS, start, formation]), &["formation"]);
    }
}

#[test]
fn a_tool_reaches_a_goal_in_reach_and_stops_short_of_others() {
    for urdf in [SIX_JOINTS, SEVEN_JOINTS] {
        let towards =
            |goal: &[f64]| to_goal(&mut live("tool", &[urdf, IN_FRONT]).unwrap(), 6.0, goal);
        assert_near(towards(&[0.3, 0.4, 0.45]), &[0.3, 0.4, 0.45], 1e-6);
        for far in [3.0, f64::MAX] {
            let end = towards(&[far, 0.0, 0.3]);
            assert!((0.65..0.9).contains(&end[0]), "{end:?}");
        }
        let end = towards(&[-0.45, 0.0, 0.3]);
        assert!((0.1..0.35).contains(&end[0]), "the base is in the way: {end:?}");
    }
}

#[test]
fn tool_waypoints_are_met_on_time_or_moved_with_a_warning() {
    let csv = "t,x,y,z\n0,0.45,0,0.3\n3,0.3,0.4,0.3\n6,0.5,0.1,0.5\n9,0.45,-0.3,0.2\n";
    for urdf in [SIX_JOINTS, SEVEN_JOINTS] {
        let mut run = with_waypoints("tool", csv, &[urdf]).unwrap();
        assert_eq!(run.check().unwrap(), [""; 0]);
        let track = follow(&mut run, 10.0, |_, _| {});
        assert_near(track[150], &[0.3, 0.4, 0.3], 0.006);
        assert_near(track[300], &[0.5, 0.1, 0.5], 0.006);
        assert_near(track[500], &[0.45, -0.3, 0.2], 1e-4);

        let beyond = "2,0,0.3\n0.45,0,0.3\n0.45,5,0.3\n0.45,0.1,0.3\n";
        let mut run = with_waypoints("tool", beyond, &[urdf, "duration=20"]).unwrap();
        let warnings = run.check().unwrap();
        assert!(warnings.len() == 1 && warnings[0].contains("2 of 4"), "{warnings:?}");
        assert_near(to_goal(&mut run, 20.0, &[]), &[0.45, 0.1, 0.3], 1e-4);
    }
}

/// Calls `test` with the overrides of many arms and formations in tool space, each with limits of
/// the leader from gentle to wild.
fn for_tool_formations(mut test: impl FnMut(&[&str])) {
    let unlike = "agents={1: {base: {xyz: [0, 0, 0]}}, \
                  2: {urdf: seven_joint.urdf, base: {xyz: [0.9, 0.5, 0], rpy: [0, 0, 3.14]}}}";
    let circling = "formation=['0.05*cos(1.5*t)', '0.5*(i - 1) + 0.05*sin(1.5*t)', '0']";
    let [three, four, five] = FEWER_JOINTS.map(|joints| vec![SIX_JOINTS, joints]);
    let both = vec![SIX_JOINTS, TWO_ARMS, unlike, circling];
    let chains = [(7, "continuous", 1.0), (12, "revolute", 2.0), (3, "prismatic", 0.7)]
        .map(|(count, kind, limit)| chain_of(count, kind, limit));
    let chains = chains.iter().map(|(_, urdf)| vec![&**urdf]);
    for arms in
        [three, four, five, vec![SIX_JOINTS], vec![SEVEN_JOINTS], both].into_iter().chain(chains)
    {
        for [speed, acceleration] in [[0.5, 0.5], [1.0, 4.0], [10.0, 1000.0]] {
            let speed = format!("leader.max_speed={speed}");
            let acceleration = format!("leader.max_acceleration={acceleration}");
            test(&[&arms[..], &[&speed, &acceleration]].concat());
        }
    }
}

#[test]
fn every_arm_can_follow_any_goals_in_tool_space() {
    let mut random = random_stream(0, 0, b"goals");
    for_tool_formations(|keys| {
        let mut run = live("tool", &[keys, &[IN_FRONT]].concat()).unwrap();
        let (mut goal, mut until) = ([0.0; 3], 0.0);
        let track = follow(&mut run, 40.0, |run, time| {
            if time >= until {
                goal = goal.map(|_| random.random_range(-1.0..1.2));
                until = time + random.random_range(0.05..3.0);
            }
            run.leader.set_goal(time, &goal);
        });
        let end = track[track.len() - 1];
        let gets_away = |corner: usize| {
            let mut leader = run.leader.clone();
            let goal = end + JointVector::from_fn(3, |k| [-1.0, 1.0][corner >> k & 1]);
            (0..20).any(|tick| {
                let time = 40.0 + f64::from(tick) / 4.0;
                leader.set_goal(time, &goal);
                let (position, _) =
                    JointVector::split(&leader.advance(Stamp::default(), 0, time).state);
                (position - end).norm() > 0.1
            })
        };
        assert!((0..8).any(gets_away), "it is stuck at {end:?}: {keys:?}");
    });
}

#[test]
fn every_arm_can_follow_any_waypoints_in_tool_space() {
    let mut random = random_stream(0, 0, b"waypoints");
    for_tool_formations(|keys| {
        let mut row = |_| [(); 3].map(|()| random.random_range(-0.6..0.9).to_string()).join(",");
        let csv = format!("0.45,0,0.3\n{}\n", [(); 5].map(&mut row).join("\n"));
        let mut run = with_waypoints("tool", &csv, &[keys, &["duration=60"]].concat()).unwrap();
        let super::GoalSource::Waypoints(schedule) = &run.leader.steered().source else { panic!() };
        let (end, last) = (schedule.end(), schedule.at(f64::MAX).0);
        assert_near(to_goal(&mut run, end + 2.0, &[]), &last.as_slice()[..3], 1e-3);
    });
}

#[test]
fn every_arm_can_follow_any_goals_in_joint_space() {
    let mut random = random_stream(0, 0, b"joints");
    let [one, twelve, slides] =
        [(1, "revolute", 2.0), (12, "revolute", 1.0), (3, "prismatic", 0.4)]
            .map(|(count, kind, limit)| chain_of(count, kind, limit));
    let seven = vec![0.0, -0.3, 0.0, -2.0, 0.0, 1.8, 0.8];
    for (urdf, start) in [
        (&*one.1, vec![0.0]),
        (&twelve.1, vec![0.0; 12]),
        (&slides.1, vec![0.0; 3]),
        (SEVEN_JOINTS, seven),
    ] {
        for [speed, acceleration] in [[0.5, 0.5], [2.0, 4.0], [10.0, 1000.0]] {
            let leader = format!(
                "leader={{topic: /goal, start: {start:?}, max_speed: {speed}, max_acceleration: {acceleration}}}"
            );
            let keys = [urdf, &leader, TWO_ARMS, "formation=0.05*sin(2*t + i)"];
            let (mut run, mut goal, mut until) = (live("joints", &keys).unwrap(), vec![], 0.0);
            let track = follow(&mut run, 50.0, |run, time| {
                if time >= until {
                    goal = Vec::from_iter((0..12).map(|_| random.random_range(-4.0..4.0)));
                    until = time + random.random_range(0.05..4.0);
                }
                match time {
                    30.0.. => run.leader.set_goal(time, &start),
                    20.0.. => aim(run, time, Vector3::from_column_slice(&goal[..3]) / 4.0),
                    _ => run.leader.set_goal(time, &goal),
                }
            });
            assert_near(track[track.len() - 1], &start, 1e-6);
        }
    }
}
