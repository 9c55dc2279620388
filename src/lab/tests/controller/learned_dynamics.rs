use mas_gp_core::compensator::LearnedDynamics;
use mas_gp_core::learning::LearnedTorque;
use mas_gp_core::model::{Arm, JointVector, Motion};
use mas_gp_core::wire::Stamp;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::design::tests::config;

/// Predicts `bias + (scale − 1) M q̈`, and applies at most 3 N·m of it.
struct ScaledInertia<'a> {
    arm: &'a Arm,
    scale: f64,
    bias: JointVector,
}

impl ScaledInertia<'_> {
    fn torque(&self, at: &Motion) -> LearnedTorque {
        let nominal = self.arm.at(&at.position).mass();
        LearnedTorque {
            predicted: self.bias + nominal.times(at.acceleration) * (self.scale - 1.0),
            limit: self.arm.each(|_| 3.0),
            mass: nominal.plus(self.scale - 1.0, &nominal),
        }
    }

    fn command(&self, at: &Motion) -> JointVector {
        self.arm.at(&at.position).rnea(&at.velocity, &at.acceleration) + self.torque(at).applied()
    }
}

#[test]
fn a_new_model_leaves_the_command_as_it_was_even_at_the_limit() {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let configs = ["small_arms", "seven_joints"].map(|name| (name, config(name, &[])));
    for (name, config) in configs.iter().cycle().take(400) {
        let (arm, stamp) = (config.model.arm().unwrap(), Stamp::default());
        let mut draw = |size: f64| {
            JointVector::from_fn(arm.joints.len(), |_| random.random_range(-size..size))
        };
        let at = Motion { position: draw(2.0), velocity: draw(1.0), acceleration: draw(3.0) };
        let [old, new] = [(); 2].map(|()| ScaledInertia {
            arm,
            scale: 5_f64.powf(draw(1.0)[0]),
            bias: draw(4.0),
        });

        let mut dynamics = LearnedDynamics::new(config);
        dynamics.command(arm, stamp, &at, old.torque(&at));
        let before = old.command(&at);
        let step = dynamics.bumpless_transfer(arm, |at| new.torque(at)).unwrap();
        let at = Motion { acceleration: at.acceleration - step, ..at };
        let expected = dynamics.expect(&before, stamp, 0.002, 0.002).unwrap();
        let after = new.command(&at);
        assert!((after - before).amax() < 0.01, "{name}: {before:?} became {after:?}");
        assert!((expected - at.acceleration).amax() < 1.0, "{expected:?} for {at:?}");
    }
}
