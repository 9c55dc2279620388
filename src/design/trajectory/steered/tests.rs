use mas_gp_core::support::Result;
use mas_gp_core::wire::LeaderState;
use nalgebra::{Vector2, vector};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::design::slips::tests::{ALL, assert_slip};
use crate::design::tests::{OFFSET_ARM, STATIONARY_ARMS, assert_refused, file_for};
use crate::design::trajectory::tests::{Trajectories, assert_warns, limited_shoulder};

const TICK: f64 = 0.005;
const ARMS: &str = STATIONARY_ARMS;

fn live(overrides: &[&str]) -> Result<Trajectories> {
    let leader = ["leader.path=null", "leader.topic=/goal", "leader.start=[1, 0.5]"];
    Trajectories::new(ARMS, &[&leader, overrides].concat())
}

fn with_waypoints(name: &str, csv: &str, overrides: &[&str]) -> Result<Trajectories> {
    let (_file, waypoints) = file_for("leader.waypoints", csv);
    Trajectories::new(name, &[&["leader.path=null", &waypoints], overrides].concat())
}

fn split(state: &[f64]) -> (Vector2<f64>, Vector2<f64>) {
    (Vector2::new(state[0], state[1]), Vector2::new(state[2], state[3]))
}

fn position(leader: &LeaderState) -> Vector2<f64> {
    split(&leader.state).0
}

/// The leader at each tick. Asserts that it keeps the limits, that the state's blocks are each
/// other's derivatives, and that every arm can reach its reference.
fn follow(
    run: &mut Trajectories,
    duration: f64,
    goal: impl Fn(f64) -> Option<[f64; 2]>,
) -> Vec<LeaderState> {
    let settings = run.scenario.settings().clone();
    let mut track: Vec<LeaderState> = Vec::new();
    for tick in 0..=(duration / TICK).round() as u32 {
        let time = f64::from(tick) * TICK;
        if let Some(goal) = goal(time).filter(|_| tick % 10 == 0) {
            run.leader.set_goal(time, &goal);
        }
        let now = run.leader_at(time);
        let (point, velocity) = split(&now.state);
        let acceleration = Vector2::from_column_slice(&now.acceleration);
        assert!(velocity.norm() <= settings.leader.max_speed * (1.0 + 1e-9), "{now:?}");
        assert!(acceleration.norm() <= run.leader.bound * (1.0 + 1e-9), "{now:?}");
        if let Some(before) = track.last() {
            let mut expected = [0.0; 4];
            mas_gp_core::model::extrapolate(
                &before.state,
                &before.acceleration,
                TICK,
                &mut expected,
            );
            approx::assert_relative_eq!(&now.state[..], &expected[..], epsilon = 1e-9);
            let mean_rate = (before.phase_rate + now.phase_rate) / 2.0;
            approx::assert_relative_eq!(now.phase, before.phase + mean_rate * TICK, epsilon = 1e-9);
        }
        for (model, formation) in run.models.iter().zip(&mut run.formations) {
            let (arm, mut offset) = (model.arm().unwrap(), [0.0; 4]);
            formation.sample(now.phase, now.phase_rate, &mut offset, &mut [0.0; 2]);
            let q = arm.starting_posture((point + split(&offset).0).as_slice()).expect("in reach");
            assert!(arm.singularity_angle(&q) > 0.3, "{now:?}");
            assert_eq!(
                arm.describe_limit_violation(&q, settings.safety.joint_margin),
                None,
                "{now:?}"
            );
        }
        track.push(now);
    }
    track
}

#[track_caller]
fn assert_rests_at(track: &[LeaderState], point: [f64; 2], tolerance: f64) {
    let (position, velocity) = split(&track[track.len() - 1].state);
    assert!((position - Vector2::from(point)).norm() < tolerance, "{position:?}");
    assert!(velocity.norm() < 1e-6, "{velocity:?}");
}

#[test]
fn a_goal_is_reached_without_overshoot_or_a_step_in_acceleration() {
    let track = follow(&mut live(&[]).unwrap(), 6.0, |_| Some([1.0, -0.5]));
    assert_rests_at(&track, [1.0, -0.5], 1e-6);
    assert!(track.iter().all(|leader| leader.state[1] > -0.5 - 1e-6));
    let change = |pair: &[LeaderState]| (pair[1].acceleration[1] - pair[0].acceleration[1]).abs();
    assert!(track.windows(2).all(|pair| change(pair) <= 0.05));
}

#[test]
fn the_leader_goes_around_the_shoulder_and_the_long_way_past_a_joint_limit() {
    let track = follow(&mut live(&[]).unwrap(), 12.0, |_| Some([-1.0, -0.5]));
    assert_rests_at(&track, [-1.0, -0.5], 1e-4);

    let (_file, urdf) = limited_shoulder(-2.8, 2.8);
    let mut run = live(&[&urdf, "leader.start=[-1.3, 0.3]"]).unwrap();
    let track = follow(&mut run, 20.0, |_| Some([0.6, -1.2]));
    assert_rests_at(&track, [0.6, -1.2], 1e-4);
    assert!(track.iter().any(|leader| leader.state[0] > 0.0 && leader.state[1] > 0.0));
}

#[test]
fn absurd_goals_are_clamped_or_ignored() {
    // The arm reaches 1.978 m at its least bend; the offsets take 0.2 m and two margins 0.04 m.
    for far in [3.0, 1e9, f64::MAX] {
        let track = follow(&mut live(&[]).unwrap(), 6.0, |_| Some([far, 0.0]));
        assert_rests_at(&track, [1.738, 0.0], 0.003);
    }
    let into_shoulder = follow(&mut live(&[]).unwrap(), 10.0, |_| Some([0.0, 0.0]));
    assert!((position(&into_shoulder[2000]).norm() - 0.539).abs() < 0.01);

    let mut run = live(&[]).unwrap();
    for goal in [&[f64::NAN, 0.0][..], &[0.0, f64::INFINITY], &[1.0], &[]] {
        run.leader.set_goal(0.0, goal);
    }
    let later = run.leader_at(0.4);
    assert_eq!((position(&later), later.phase), (vector![1.0, 0.5], 0.0));
}

#[test]
fn the_formation_stops_after_a_goal_timeout_and_resumes() {
    let has_goal = |time| (1.0..3.0).contains(&time) || time >= 8.0;
    let track = follow(&mut live(&[]).unwrap(), 16.0, |time| has_goal(time).then_some([1.0, -1.2]));
    let at = |time: f64| &track[(time / TICK) as usize];
    assert_eq!([0.9, 3.4, 5.1, 9.6].map(|time| at(time).phase_rate), [0.0, 1.0, 0.0, 1.0]);
    assert!(track.windows(2).all(|pair| (pair[1].phase_rate - pair[0].phase_rate).abs() <= TICK));
    assert_eq!((&at(5.1).state, at(5.1).phase), (&at(7.9).state, at(7.9).phase));
    assert!(at(7.9).state[1] > -1.0, "it stops short of a goal that has lapsed");
    assert_rests_at(&track, [1.0, -1.2], 1e-4);
}

#[test]
fn a_jump_of_the_clock_takes_no_time_and_moves_nothing() {
    let mut run = live(&[]).unwrap();
    run.leader.set_goal(0.0, &[0.0, 1.0]);
    let rested = run.leader_at(10.0);
    assert_eq!(run.leader_at(1e15).phase, rested.phase);
    assert!((position(&run.leader_at(f64::INFINITY)) - position(&rested)).norm() < 1e-12);
}

#[test]
fn a_topic_leader_must_start_in_the_free_space() {
    assert_refused(live(&["leader.start=null"]), &["leader.start", "would do"]);
    assert_refused(live(&["leader.start=[1.9, 0]"]), &["leader.start", "[1.738, "]);
    assert_refused(live(&["formation=['cos(t)', 'sin(t)']"]), &["formation", "cannot reach"]);
    assert_refused(live(&["leader.path=[1, 1]"]), &["just one of"]);
    assert_eq!(live(&[]).unwrap().check().unwrap(), [""; 0]);
}

#[test]
fn the_leader_stays_where_arms_on_different_bases_all_reach() {
    let apart = ["agents.1.base.xyz=[-1.4, 9, 0]", "agents.2.base.xyz=[1.4, 8, 0]"];
    let overrides = [&apart[..], &["formation=[]", "leader.start=[0, 1]"]].concat();
    let track = follow(&mut live(&overrides).unwrap(), 14.0, |_| Some([0.0, -3.0]));
    assert_rests_at(&track, [0.0, -(1.938_f64.powi(2) - 1.4 * 1.4).sqrt()], 0.01);
}

#[test]
fn timed_waypoints_are_met_on_time() {
    let csv = include_str!("../../../../examples/waypoints.csv");
    let mut run = with_waypoints(ARMS, csv, &[]).unwrap();
    assert_eq!(run.check().unwrap(), [""; 0]);
    let track = follow(&mut run, 32.0, |_| None);
    for row in csv.lines().skip(1) {
        let row: Vec<f64> = row.split(',').map(|cell| cell.parse().unwrap()).collect();
        let miss = (position(&track[(row[0] / TICK) as usize]) - vector![row[1], row[2]]).norm();
        assert!(miss < 0.006, "{row:?} is missed by {miss}");
    }
    assert_rests_at(&track, [1.0, 0.2], 1e-6);
    assert_eq!(track[6400].phase, 32.0);
}

#[test]
fn a_dense_rounded_recording_is_followed_at_its_speed() {
    let circle = |time: f64| vector![(0.3 * time).cos(), (0.3 * time).sin()];
    let rows = (0..2000)
        .map(|k| f64::from(k) / 100.0)
        .map(|time| format!("{time:.2},{:.3},{:.3}\n", circle(time).x, circle(time).y));
    let csv = "time,x,y\n".to_owned() + &rows.collect::<String>();
    let track = follow(&mut with_waypoints(ARMS, &csv, &[]).unwrap(), 19.0, |_| None);
    assert!(track.iter().all(|leader| (position(leader).norm() - 1.0).abs() < 0.005));
    // It lags at first, because it starts from rest.
    let lag = track[1000..].iter().map(|leader| (position(leader) - circle(leader.time)).norm());
    assert!(lag.fold(0.0, f64::max) < 0.02);
}

#[test]
fn the_track_does_not_depend_on_the_rate() {
    let mut often = with_waypoints(ARMS, "1,0\n-1,0.1\n", &[]).unwrap();
    let mut once = with_waypoints(ARMS, "1,0\n-1,0.1\n", &["rate=333"]).unwrap();
    assert_eq!(follow(&mut often, 3.0, |_| None)[600].state, once.leader_at(3.0).state);
}

#[test]
fn moved_or_late_waypoints_give_warnings() {
    for (csv, phrase) in [
        ("x,y\n1,0\n3,0\n", "1 of 2 waypoints were moved"),
        ("x,y\n1,0\n3,0\n", "line 3"),
        ("t,x,y\n0,1,0\n1,1,1\n", "s late"),
        ("t,x,y\n0,1,0\n50,1,1\n", "take 49.9 s"),
    ] {
        assert_warns(with_waypoints(ARMS, csv, &[]).unwrap().check(), phrase);
    }
}

#[test]
fn waypoints_with_a_z_are_points_of_the_world() {
    let one = "graph={agents: 1, edges: [], pinned: [1]}";
    let level = "agents.1.base.rpy=[1.5707963, 0, 0]";
    let sideways = "agents.1.base.rpy=[0, 0, 1.5707963]";
    for (csv, base, ends, slip) in [
        ("t,x,y,z\n0,1.0,0,0.2\n10,1.1,0,0.4\n", one, [[1.0, 0.2], [1.1, 0.4]], None),
        ("z,y,x\n0.2,1.0,0\n0.4,1.1,0\n", sideways, [[1.0, 0.2], [1.1, 0.4]], None),
        ("x,y,z\n0,1.0,0\n0,1.1,0\n", sideways, [[1.0, 0.0], [1.1, 0.0]], None),
        ("x,y,z\n1.0,0.2,0.7\n1.1,0.4,0.7\n", level, [[1.0, 0.2], [1.1, 0.4]], None),
        ("x,y,z\n1.0,0,0.2\n1.1,0.3,0.4\n", one, [[1.0, 0.2], [1.1, 0.4]], Some("line 3: x, y")),
        // These have always been read in the plane, and make no sense in the world.
        ("x,y,z\n1.0,0.2,0\n1.1,0.4,0\n", one, [[1.0, 0.2], [1.1, 0.4]], Some("z is 0")),
        ("x,y,z\n1.0,0.2\n1.1,0.4\n", one, [[1.0, 0.2], [1.1, 0.4]], None),
        ("x1,x2\n1.0,0.2\n1.1,0.4\n", one, [[1.0, 0.2], [1.1, 0.4]], None),
    ] {
        let mut run = with_waypoints(ARMS, csv, &[one, base]).unwrap();
        match slip {
            Some(phrase) => assert_slip(run.leader.slips(), "leader.waypoints", phrase, &[]),
            None => assert_eq!(run.leader.slips(), [], "{csv:?}"),
        }
        for (time, end) in [0.0, 20.0].into_iter().zip(ends) {
            let error = position(&run.leader_at(time)) - Vector2::from(end);
            assert!(error.norm() < 1e-5, "{csv:?} is off by {error:?} at {time} s");
        }
    }
}

#[test]
fn waypoints_in_another_unit_or_layout_are_slips() {
    for (csv, phrase, endangered) in [
        ("x,y\n1000,200\n1100,400\n", "line 3: the point is read in m", ALL),
        ("t,x,y\n0,1,0\n10000,1,1\n", "is it in ms", &[]),
        ("0,1\n1.0,0.2\n", "pandas", &[]),
        ("t,x,y,x_dot\n0,1,0,0.3\n", "\"x_dot\" is ignored", &[]),
    ] {
        let run = with_waypoints(ARMS, csv, &[]).unwrap();
        assert_slip(run.leader.slips(), "leader.waypoints", phrase, endangered);
    }
    for csv in [
        include_str!("../../../../examples/waypoints.csv"),
        ",id,x,y,note\n0,10,1,0,a\n1,20,3,0,b\n",
    ] {
        assert_eq!(with_waypoints(ARMS, csv, &[]).unwrap().leader.slips(), []);
    }
    let wound = with_waypoints("small_arms", "q1,q2\n0,1\n0,90\n", &[]).unwrap();
    assert_slip(
        wound.leader.slips(),
        "leader.waypoints",
        "line 3: joint `elbow`: 90 is read in rad",
        &[],
    );
}

#[test]
fn a_time_is_understood_under_its_usual_names_in_any_case() {
    let halfway = |name: &str| {
        let mut run = with_waypoints(ARMS, &format!("x,y,{name}\n1,0,0\n1,1,20\n"), &[]).unwrap();
        position(&run.leader_at(10.0))
    };
    assert!((halfway("t") - Vector2::new(1.0, 0.5)).norm() < 0.01);
    for name in ["sec", "Elapsed", "SECS", "time_s", "Elapsed Time (S)", "t/s", "time_from_start"] {
        assert_eq!(halfway(name), halfway("t"), "{name}");
    }
}

#[test]
fn a_column_that_could_change_the_motion_is_refused_in_any_case() {
    for (csv, phrase) in [
        (",temps,x,y\n0,0,1,0\n1,1,1,1\n2,2,1,0\n", "name it t"),
        (",x,y\n0.0,1,0\n2.5,1,1\n", "name it t"),
        ("x,y,clock\n1,0,0:00\n1,1,0:05\n", "name it t"),
        ("x,y,speed\n1,0,\n1,1,0.1\n", "full speed"),
        ("sec,nanosec,x,y\n0,5,1,0\n", "would change the times"),
        ("t,x,y,dwell_s\n0,1,0,2\n", "would change the times"),
        ("t,x,y,yaw\n0,1,0,0.3\n", "not about"),
        ("t,x,y,z_mm\n0,1,0,300\n", "not about"),
        ("x,y,z\n1,0,0.2\n1,0,\n", "is empty"),
        ("x (mm),y\n1,0.2\n", "convert it"),
        ("x (inches),y\n1,0.2\n", "convert it"),
        ("x,y,z [cm]\n1,0,0.2\n", "convert it"),
        ("t (ms),x,y\n0,1,0.2\n", "convert it"),
    ] {
        for csv in [csv.to_owned(), csv.to_uppercase()] {
            assert_refused(with_waypoints(ARMS, &csv, &[]), &[phrase]);
        }
    }
    assert_refused(with_waypoints("toy", "t,x,y\n0,0,1\n", &[]), &["\"y\" asks for a motion"]);
    let one_joint = ["plant.joints=[shoulder]", "plant.friction=null", "formation=null"];
    let both = with_waypoints("small_arms", "t,shoulder,Elbow\n0,0,1\n", &one_joint);
    assert_refused(both, &["\"Elbow\" is a joint outside"]);
}

#[test]
fn too_many_waypoints_are_refused_before_the_rest_is_read() {
    let csv = format!("x,y\n{}oops,0\n", "1,0\n".repeat(100_001));
    assert_refused(with_waypoints(ARMS, &csv, &[]), &["line 100002", "limit, 100000"]);
}

#[test]
fn a_bad_or_ambiguous_waypoint_file_is_refused() {
    for (csv, phrase) in [
        ("", "no waypoints"),
        ("x,y\n", "no waypoints"),
        ("0,1,0\n", "need a header"),
        ("x,z\n1,0\n", "no column y"),
        ("time_ms,x,y\n0,1,0\n", "name it t"),
        ("t,x,y\n2,1,0\n1,1,1\n", "line 3: the time goes back"),
        ("t,x,y\n1700000000,1,0\n", "from the start of the run"),
        ("x,y\n1,0\n1,nan\n", "line 3"),
        ("x,y\n1e300,0\n", "limit"),
    ] {
        assert_refused(with_waypoints(ARMS, csv, &[]), &[phrase]);
    }
}

#[test]
fn chains_of_order_one_and_two_can_be_steered() {
    let mut second = with_waypoints("toy", "x\n0\n1\n", &[]).unwrap();
    assert!((second.leader_at(10.0).state[0] - 1.0).abs() < 1e-9);

    let topic =
        ["leader={topic: /goal, start: [0], timeout: 100, max_speed: 0.3}", "leader.path=null"];
    let first_order = ["plant.order=1", "control.lambda=[1]", "learning.domain=[[-1, 1]]"];
    let mut first = Trajectories::new("toy", &[&topic[..], &first_order].concat()).unwrap();
    first.leader.set_goal(0.0, &[7.0, 7.0, 7.0]);
    let speed = first.leader_at(2.0).acceleration[0];
    approx::assert_relative_eq!(speed, first.leader.bound, epsilon = 1e-12);
    assert!((first.leader_at(10.0).state[0] - 1.0).abs() < 1e-9, "it is clamped to the domain");

    let third =
        ["plant.order=3", "control.lambda=[1, 2, 1]", "learning.domain=[[-1,1],[-1,1],[-1,1]]"];
    assert_refused(with_waypoints("toy", "x\n0\n", &third), &["order 3", "leader.path"]);
}

/// Calls `build` with the overrides for one of three arms, and for leader limits of `10^speed` and
/// `10^acceleration`.
fn with_arm<T>(arm: usize, speed: f64, acceleration: f64, build: impl Fn(&[&str]) -> T) -> T {
    let (_file, urdf) = limited_shoulder(-2.0, 2.5);
    let speed = format!("leader.max_speed={}", 10_f64.powf(speed));
    let acceleration = format!("leader.max_acceleration={}", 10_f64.powf(acceleration));
    build(&[[&[][..], &OFFSET_ARM, &[&urdf]][arm], &[&speed, &acceleration]].concat())
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(0), cases: 24, ..Default::default() })]

    #[test]
    fn any_goals_keep_the_limits_and_the_last_is_reached(
        (arm, speed, acceleration) in (0..3_usize, -0.3..1.0, -0.3..3.0),
        goals in prop::collection::vec(prop::option::weighted(0.9, prop::array::uniform2(-3.0..3.0)), 12),
        interval in 0.05..1.0,
    ) {
        let mut run = with_arm(arm, speed, acceleration, live).unwrap();
        let goal = |time: f64| goals.get((time / interval) as usize).copied().unwrap_or(Some([0.0, 1.2]));
        assert_rests_at(&follow(&mut run, 12.0 * interval + 12.0, goal), [0.0, 1.2], 1e-4);
    }

    #[test]
    fn any_waypoints_keep_the_limits_and_those_in_reach_are_visited(
        (arm, speed, acceleration) in (0..3_usize, 0.0..1.0, 0.0..3.0),
        points in prop::collection::vec(prop::array::uniform2(-2.2..2.2), 3),
    ) {
        let [a, b, c] = [0, 1, 2].map(|k| format!("{},{}", points[k][0], points[k][1]));
        let csv = format!("{a}\n{b}\n1,0.5\n{c}\n0,1.2\n");
        let run = with_arm(arm, speed, acceleration, |arm| with_waypoints(ARMS, &csv, arm));
        let track = follow(&mut run.unwrap(), 40.0, |_| None);
        let miss = track.iter().map(|leader| (position(leader) - vector![1.0, 0.5]).norm());
        let miss = miss.fold(f64::INFINITY, f64::min);
        prop_assert!(miss < 0.03, "{miss}");
        assert_rests_at(&track, [0.0, 1.2], 1e-4);
    }
}
