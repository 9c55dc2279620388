//! The algorithms against each other and against finite differences. `test/python` compares them
//! with Pinocchio.

use approx::assert_relative_eq;
use nalgebra::{DMatrix, DVector, Matrix3};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::model::{JointVector, MAX_JOINTS};

/// Arms of every length, each with a q, a q̇ and a q̈.
fn random_arms() -> impl Iterator<Item = (RigidBodyModel, [JointVector; 3])> {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    (0..60).map(move |case| {
        let joints = case % MAX_JOINTS + 1;
        let motion =
            [(); 3].map(|()| JointVector::from_fn(joints, |_| random.random_range(-2.0..2.0)));
        let mut vector = || Vector3::from_fn(|_, _| random.random_range(-0.5..0.5));
        let bodies = (0..joints).map(|_| {
            let rotational = Matrix3::from_diagonal(&vector().abs().add_scalar(1.0)) / 50.0;
            let central = Inertia { mass: 1.0 + vector().x, rotational, ..Inertia::default() };
            Body {
                placement: IsometryMatrix3::new(vector(), vector() * 6.0),
                axis: UnitVector3::new_normalize(vector()),
                is_prismatic: vector().x > 0.25,
                inertia: central.transformed(&IsometryMatrix3::new(vector(), vector())),
                rotor_inertia: vector().x.abs(),
            }
        });
        let model = RigidBodyModel {
            bodies: bodies.collect(),
            tool_body: joints - 1 - case % 2 * (joints / 3),
            tool_placement: IsometryMatrix3::new(vector(), vector()),
            gravity: vector() * 20.0,
        };
        (model, motion)
    })
}

#[test]
fn a_joint_about_an_axis_of_its_frame_turns_as_any_other() {
    let (mut model, _) = random_arms().next().unwrap();
    for axis in [Vector3::x_axis(), Vector3::y_axis(), Vector3::z_axis()] {
        for axis in [axis, -axis] {
            model.bodies[0] = Body { axis, is_prismatic: false, ..model.bodies[0] };
            let turn = nalgebra::Rotation3::from_axis_angle(&axis, 0.7);
            let expected = model.bodies[0].placement.rotation * turn;
            let turned = model.at(&[0.7]).frames[0].rotation;
            assert!((turned.matrix() - expected.matrix()).amax() < 1e-15, "{axis:?}");
        }
    }
}

#[test]
fn forward_dynamics_inverts_rnea() {
    for (model, [q, dq, ddq]) in random_arms() {
        let posture = model.at(&q);
        let solved = posture.forward_dynamics(&dq, &posture.rnea(&dq, &ddq));
        assert_relative_eq!(&solved[..], &ddq[..], epsilon = 1e-9);
    }
}

#[test]
fn the_regressor_times_the_parameters_is_the_torque() {
    for (model, [q, dq, ddq]) in random_arms() {
        let mut regressor = DMatrix::from_element(q.len(), 10 * q.len(), f64::NAN);
        model.at(&q).regressor(&dq, &ddq, &mut regressor);
        let parameters = model.bodies.iter().flat_map(|body| body.inertia.parameters());
        let links = regressor * DVector::from_iterator(10 * q.len(), parameters);
        let torque =
            JointVector::from_fn(q.len(), |k| links[k] + model.bodies[k].rotor_inertia * ddq[k]);
        assert_relative_eq!(&torque[..], &model.at(&q).rnea(&dq, &ddq)[..], epsilon = 1e-9);
    }
}

#[test]
fn the_tools_velocity_and_acceleration_are_the_derivatives_of_its_pose() {
    const DT: f64 = 1e-5;
    for (model, [q, dq, ddq]) in random_arms() {
        let [before, now, after] = [-DT, 0.0, DT].map(|t| {
            let posture = model.at(&(q + dq * t + ddq * (t * t / 2.0)));
            (
                posture.tool_position(),
                posture.tool_rotation(),
                posture.tool_velocity(&(dq + ddq * t)),
            )
        });
        let turn = nalgebra::UnitQuaternion::from(after.1 / before.1).scaled_axis();
        let acceleration = model.at(&q).tool_acceleration(&dq, &ddq);
        for (rate, change) in [
            (now.2.linear, after.0 - before.0),
            (now.2.angular, turn),
            (acceleration.linear, after.2.linear - before.2.linear),
            (acceleration.angular, after.2.angular - before.2.angular),
        ] {
            assert!((rate - change / (2.0 * DT)).amax() < 1e-5, "{rate:?}");
        }
    }
}

#[test]
fn a_payload_adds_the_force_that_moves_a_point_mass_at_the_tool() {
    for (model, [q, dq, ddq]) in random_arms() {
        let posture = model.at(&q);
        let force = (posture.tool_acceleration(&dq, &ddq).linear - model.gravity) * 0.7;
        let added: JointVector =
            posture.jacobian().map(|column| column.linear.dot(&force)).collect();
        let loaded = model.with_payload(0.7).at(&q).rnea(&dq, &ddq);
        assert_relative_eq!(&loaded[..], &(posture.rnea(&dq, &ddq) + added)[..], epsilon = 1e-9);
    }
}

#[test]
fn nothing_allocates() {
    for (model, [q, dq, ddq]) in random_arms() {
        let mut regressor = DMatrix::zeros(q.len(), 10 * q.len());
        let allocations = allocation_counter::measure(|| {
            let posture = model.at(&q);
            posture.regressor(&dq, &ddq, &mut regressor);
            std::hint::black_box((posture.forward_dynamics(&dq, &ddq), posture.tool_velocity(&dq)));
        });
        assert_eq!(allocations.count_total, 0);
    }
}
