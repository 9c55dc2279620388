//! What an agent knows of its plant, `x_n' = h(x) + g(x) u + f(x)`: h and g of an arm or of a chain
//! of integrators ([`Model`]).
//!
//! An [`Arm`] has a [`RigidBodyModel`], which knows joints alone, and a [`Task`], which maps them to
//! the outputs that the formation is about.
//!
//! The unknown f is not here: `learning` estimates it, and only a simulation has the true one.

mod arm;
mod chain;
mod curve;
mod description;
mod dynamics;
mod extrapolation;
mod joint_space;
mod measurement;
mod rigid_body;
mod task;

pub use self::arm::{Arm, ArmJoint, GRAVITY, wrap_angle};
pub use self::chain::{Chain, Plant, state_names};
pub use self::curve::{Curve, undefined_output};
pub use self::description::{Description, JointKind, Link, LinkPose};
pub use self::dynamics::Model;
pub use self::extrapolation::{entry_after, extrapolate};
pub use self::joint_space::{Cholesky, JointMatrix, JointVector, MAX_JOINTS, PerJoint};
pub use self::measurement::{Measurement, OperatingPoint};
pub use self::rigid_body::{Body, Inertia, Posture, RigidBodyModel, Twist};
pub use self::task::{Motion, PlanarArm, Task, TaskSpace, ToolTask};
use crate::support::sha256;

/// A short, stable identifier of a plant: its kind and a hash of its dynamics.
fn fingerprint(kind: &str, description: &str) -> String {
    format!("{kind}-{}", &sha256(description)[..12])
}
