//! Drives one arm with the controller alone, without ROS.
//!
//!     cargo run --release --example one_arm

use mas_gp_core::model::JointVector;
use mas_gp_core::wire::{LeaderState, Stamp};
use mas_gp_core::{Armable, Controller, Measurement, Status};

fn main() -> mas_gp::Result<()> {
    let alone = ["graph={agents: 1, edges: [], pinned: [1]}".into(), "formation=null".into()];
    let config = mas_gp::Scenario::load("seven_joints", &alone)?.config(0)?;
    let mut controller = Controller::new(&config)?;

    // This stands in for your driver: an arm that carries 1 kg, which the controller is not told.
    let arm = config.model.arm().expect("the scenario has arms").dynamics.with_payload(1.0);
    let (mut q, mut dq) =
        (JointVector::of(&[0., -0.3, 0., -2., 0., 1.8, 0.]), JointVector::zeros(7));
    let (mut torque, dt) = (arm.at(&q).bias(&dq), config.timing.period());

    let goal = JointVector::of(&[0.5, 0.2, 0.3, -1.5, 0.4, 1.5, 0.5]);
    let (state, acceleration) = ([&goal[..], &[0.0; 7]].concat(), vec![0.0; 7]);
    let mut leader = LeaderState { state, acceleration, ..LeaderState::default() };
    for tick in 0..5000 {
        let stamp = Stamp::of_tick(tick, config.timing.rate);
        (leader.stamp, leader.time) = (stamp, tick as f64 * dt);
        controller.receive_leader(&leader);
        let (coordinates, mut command) = (&[&q[..], &dq[..]].concat(), torque);
        match controller.update(&Measurement { stamp, coordinates, effort: None }, &mut command) {
            Status::Idle => controller.enable(&torque).expect("the arm is at rest"),
            Status::Stopping(cause) => panic!("{cause}"),
            _ => torque = command,
        }
        let ddq = arm.at(&q).forward_dynamics(&dq, &torque);
        q += (dq + ddq * (dt / 2.0)) * dt;
        dq += ddq * dt;
    }
    println!("the joints are within {:.1e} rad of their goal", (q - goal).amax());
    assert!((q - goal).amax() < 1e-4);
    Ok(())
}

#[test]
fn reaches_its_goal() {
    main().unwrap();
}
