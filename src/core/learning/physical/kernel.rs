//! An arm's features, and the prior on their weights. Both follow from its URDF.

use nalgebra::{DMatrix, DVector};

use super::TorqueModel;
use super::features::{FRICTION, Features, PER_BODY, WeightLayout, dot, friction_features};
use crate::model::{Arm, ArmJoint, GRAVITY, Inertia, JointVector, Motion, RigidBodyModel};

#[derive(Debug, Clone)]
pub struct PhysicalKernel {
    pub layout: WeightLayout,
    /// The model that d is added to.
    pub nominal: RigidBodyModel,
    /// The same under gravity: a driver that compensates it knows nothing of a payload.
    weighed: RigidBodyModel,
    /// The parameters that 1 kg at the tool adds to the body that carries it.
    pub(super) unit_payload: Inertia,
    /// What counts as 1 rad of each joint.
    pub(super) scales: JointVector,
    /// The prior's standard deviation of each weight.
    pub(super) deviations: DVector<f64>,
    /// The least standard deviation of a label, in N·m.
    pub least_noise: JointVector,
    fingerprint: String,
}

impl PhysicalKernel {
    /// The share of a joint's strength that its own features, such as friction, may be.
    const JOINT_SHARE: f64 = 0.05;
    /// The share of it that no label resolves.
    const NOISE_SHARE: f64 = 0.002;
    /// The share of a link's mass by which its URDF may be wrong, and of the arm's reach by which
    /// that mass may be misplaced.
    const BODY_SHARE: f64 = 0.2;
    /// The share of the arm's mass that it may carry.
    const PAYLOAD_SHARE: f64 = 0.1;

    pub fn new(arm: &Arm) -> Self {
        let (nominal, layout) = (arm.dynamics.clone(), WeightLayout { joints: arm.joints.len() });
        let (mass, reach) = size_of(arm);
        // A URDF's effort limit is often a placeholder, far beyond what such an arm can need.
        let strengths = arm.each(|joint| {
            let lever = if joint.is_prismatic { 1.0 } else { reach };
            joint.effort.min(2.0 * mass * GRAVITY.norm() * lever)
        });
        let scales = arm.each(ArmJoint::scale);

        let mut deviations = DVector::zeros(layout.count());
        let lever = Self::BODY_SHARE * reach;
        for (index, body) in nominal.bodies.iter().enumerate() {
            let unknown_mass = match index == nominal.tool_body {
                true => (body.inertia.mass / 2.0).max(Self::PAYLOAD_SHARE * mass),
                false => Self::BODY_SHARE * body.inertia.mass.max(mass / 100.0),
            };
            let powers: [i32; PER_BODY] = [0, 1, 1, 1, 2, 2, 2, 2, 2, 2];
            let of_body = powers.map(|power| unknown_mass * lever.powi(power));
            deviations.as_mut_slice()[layout.body(index)].copy_from_slice(&of_body);

            let own = &mut deviations.as_mut_slice()[layout.joint(index)];
            own.fill(0.3);
            own[..6].copy_from_slice(&[0.5 / scales[index], 1.0, 0.2, 0.2, 0.5, 1.0]);
            own.iter_mut().for_each(|it| *it *= Self::JOINT_SHARE * strengths[index]);
        }
        // What the tool's body weighs beyond its URDF is put down to a payload.
        let tool_mass = layout.body(nominal.tool_body).start;
        deviations[layout.payload()] = 2.0 * deviations[tool_mass];
        deviations[tool_mass] *= Self::BODY_SHARE;

        let unit_mass = Inertia { mass: 1.0, ..Inertia::default() };
        Self {
            layout,
            weighed: RigidBodyModel { gravity: GRAVITY, ..nominal.clone() },
            unit_payload: unit_mass.transformed(&nominal.tool_placement),
            scales,
            deviations,
            least_noise: strengths * Self::NOISE_SHARE,
            fingerprint: arm.joint_fingerprint(),
            nominal,
        }
    }

    /// Equal for arms that can share a model.
    pub fn fingerprint(&self) -> String {
        self.fingerprint.clone()
    }

    /// D, the number of weights.
    pub fn weights(&self) -> usize {
        self.layout.count()
    }

    /// The model that has seen no sample.
    pub fn prior(&self) -> TorqueModel {
        TorqueModel {
            mean: DVector::zeros(self.weights()),
            covariance: DMatrix::from_diagonal(&self.deviations.map(|it| it * it)),
            noise: self.least_noise,
            top_speed: JointVector::zeros(self.layout.joints),
            samples: 0,
        }
    }

    /// Writes Φ at this motion of the joints.
    pub fn evaluate(&self, at: &Motion, features: &mut Features) {
        let (layout, posture) = (self.layout, self.weighed.at(&at.position));
        posture.regressor_blocks(&at.velocity, &at.acceleration, |joint, body, block| {
            features.row_mut(joint)[layout.body(body)].copy_from_slice(&block);
        });
        let unit_payload = self.unit_payload.parameters();
        for joint in 0..layout.joints {
            let row = features.row_mut(joint);
            row[layout.payload()] = dot(&row[layout.body(self.nominal.tool_body)], &unit_payload);
            let (sine, cosine) = (at.position[joint] / self.scales[joint]).sin_cos();
            row[layout.joint(joint)][..4].copy_from_slice(&[
                at.acceleration[joint],
                1.0,
                sine,
                cosine,
            ]);
            row[layout.friction(joint)]
                .copy_from_slice(&self.friction_at(joint, at.velocity[joint]));
        }
    }

    pub(super) fn friction_at(&self, joint: usize, speed: f64) -> [f64; FRICTION] {
        friction_features(speed / self.scales[joint])
    }
}

/// The mass that an arm moves, in kg, and its length when stretched out, in m.
fn size_of(arm: &Arm) -> (f64, f64) {
    let bodies = &arm.dynamics.bodies;
    let mass: f64 = bodies.iter().map(|body| body.inertia.mass).sum();
    let links: f64 = bodies[1..].iter().map(|body| body.placement.translation.vector.norm()).sum();
    let slides = arm.joints.iter().filter(|joint| joint.is_prismatic);
    let travel: f64 = slides.filter_map(|it| it.range).map(|[low, high]| high - low).sum();
    // A URDF without a tool link ends at its last joint, though its last link does not.
    let last = bodies.last().map(|body| body.inertia).unwrap_or_default();
    let gyration = (last.rotational.trace() / 2.0 / last.mass.max(1e-9)).abs().sqrt();
    let tip = arm.dynamics.tool_placement.translation.vector.norm().max(gyration);
    (mass.max(1e-3), (links + travel + tip).max(1e-2))
}
