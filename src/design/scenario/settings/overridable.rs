//! The shared keys that an agent may override. To add one, add it to the list.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Elbow, Friction, OneOrEach, Payload, ResolvedSettings, SensorNoise};

macro_rules! overridable {
    ($($section:ident.$name:ident: $type:ty,)*) => {
        #[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
        #[serde(default)]
        pub struct Overrides {$(
            #[doc = concat!("As `", stringify!($section), ".", stringify!($name), "`.")]
            pub $name: Option<$type>,
        )*}

        impl Overrides {
            /// Each key's section and name.
            pub const KEYS: &[[&str; 2]] = &[$([stringify!($section), stringify!($name)]),*];

            /// Whether these replace a shared key, such as `plant.payload` or `plant.payload.mass`.
            pub fn has(&self, shared: &str) -> bool {
                let mut steps = shared.split('.');
                match (steps.next(), steps.next()) {
                    $((Some(stringify!($section)), Some(stringify!($name))) => self.$name.is_some(),)*
                    _ => false,
                }
            }

            pub(super) fn apply(&self, agent: &mut ResolvedSettings) {$(
                if let Some(value) = self.$name.clone() {
                    agent.$section.to_mut().$name = value.into();
                }
            )*}
        }
    };
}

overridable! {
    safety.max_torque: OneOrEach<f64>,
    safety.max_torque_rate: f64,
    safety.max_tracking_error: f64,
    safety.stop_by_deactivation: bool,
    safety.stop_service: String,
    safety.stop_command: Vec<String>,

    plant.urdf: String,
    plant.xacro_args: BTreeMap<String, String>,
    plant.joints: Vec<String>,
    plant.controller_joints: Vec<String>,
    plant.tool: String,
    plant.rest: Vec<f64>,
    plant.rotor_inertia: OneOrEach<f64>,
    plant.held_joints: BTreeMap<String, f64>,
    plant.gravity_compensated: bool,
    plant.elbow: Elbow,
    plant.true_urdf: String,
    plant.friction: Friction,
    plant.payload: Payload,
    plant.sensor_noise: SensorNoise,

    learning.signal_std: f64,
    learning.lengthscale: OneOrEach<f64>,
    learning.noise_std: f64,
    learning.epsilon: f64,
    learning.dataset: String,
}
