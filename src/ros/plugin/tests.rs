//! What the C interface adds to the core's logic: its refusals, and the exchange between threads.

use super::*;

const DT: f64 = 0.005;
const LIMIT: f64 = 30.0;
/// What holds the pendulum level.
const WEIGHT: f64 = -9.81;

/// A pendulum of 1 kg at 1 m along x, which turns about y.
fn pendulum(limit: f64) -> Vec<f64> {
    let pose = [0., 0., 0., 1., 0., 0., 0., 1., 0., 0., 0., 1.];
    let settings = [1.0, 0.02, 12.0, 1000.0, 0.0, 0.0, -9.81, 0.0];
    let body = [0., 1., 0., 1., 1., 0., 0., 0., 0., 1., 0., 0., 1., 0.];
    [&settings[..], &pose, &[0.0, limit, -3.0, 3.0], &pose, &body].concat()
}

struct Loop(Box<SharedTimeout>);

impl Loop {
    /// Active, and past its first cycle.
    fn holding() -> Self {
        let it = Self(mas_gp_timeout_new(1).unwrap());
        assert!(it.takes_arm(&pendulum(LIMIT)));
        mas_gp_timeout_reset(&it.0, true);
        assert_eq!(it.cycle(), Some(WEIGHT));
        it
    }

    fn takes_arm(&self, numbers: &[f64]) -> bool {
        unsafe { mas_gp_timeout_set_arm(&self.0, numbers.as_ptr(), numbers.len()) }.is_null()
    }

    fn takes(&self, values: &[f64]) -> bool {
        unsafe { mas_gp_timeout_command(&self.0, values.as_ptr(), values.len(), false) }.is_null()
    }

    fn cycle(&self) -> Option<f64> {
        let mut torque = f64::NAN;
        unsafe { mas_gp_timeout_update(&self.0, &0.0, DT, &mut torque) }.then_some(torque)
    }

    fn report(&self) -> Option<f64> {
        let mut torque = f64::NAN;
        unsafe { mas_gp_timeout_report(&self.0, &mut torque) }.then_some(torque)
    }
}

#[test]
fn a_bad_command_never_reaches_the_arm() {
    let it = Loop::holding();
    for bad in [&[][..], &[1.0, 1.0], &[f64::NAN], &[f64::INFINITY], &[-LIMIT - 1e-9], &[0.0; 99]] {
        assert!(!it.takes(bad), "{bad:?}");
        assert_eq!(it.cycle(), Some(WEIGHT));
    }
    assert!(!unsafe { mas_gp_timeout_command(&it.0, ptr::null(), 0, true) }.is_null());
    assert!(it.takes(&[LIMIT]) && it.takes(&[-8.0]));
    assert_eq!(it.cycle(), Some(-8.0));
}

#[test]
fn a_damaged_arm_is_refused_or_gives_a_limited_torque() {
    assert!(mas_gp_timeout_new(0).is_none() && mas_gp_timeout_new(13).is_none());
    let whole = pendulum(LIMIT);
    assert!(!Loop(mas_gp_timeout_new(2).unwrap()).takes_arm(&whole));
    for at in 0..whole.len() {
        assert!(!Loop::holding().takes_arm(&whole[..at]));
        for wrong in [f64::NAN, f64::INFINITY, -1.0, 0.0, 1e300] {
            let (it, mut numbers) = (Loop::holding(), whole.clone());
            numbers[at] = wrong;
            let limit = if it.takes_arm(&numbers) { numbers[21] } else { LIMIT };
            let torque = it.0.update(&[0.0], DT).map_or(0.0, |torque| torque[0]);
            assert!(torque.is_finite() && torque.abs() <= limit, "{wrong} at {at}: {torque}");
        }
    }
}

#[test]
fn without_an_arm_it_takes_no_command_and_gives_no_torque() {
    let it = Loop(mas_gp_timeout_new(1).unwrap());
    assert_eq!(it.report(), None);
    mas_gp_timeout_reset(&it.0, true);
    assert!(!it.takes(&[1.0]));
    assert_eq!((it.cycle(), it.report()), (Some(0.0), None));
}

#[test]
fn an_activation_forgets_the_commands_and_the_release_before_it() {
    for releases in [false, true] {
        let it = Loop::holding();
        it.0.command(&[0.0], releases).unwrap();
        it.cycle();
        mas_gp_timeout_reset(&it.0, false);
        assert!(it.takes(&[5.0]));
        assert_eq!(it.report(), Some(0.0));
        mas_gp_timeout_reset(&it.0, true);
        assert_eq!(it.cycle(), Some(WEIGHT));
    }
}

#[test]
fn the_loop_neither_allocates_nor_frees_even_for_a_new_arm() {
    let it = Loop::holding();
    assert!(it.takes(&[-12.0]));
    it.cycle();
    assert!(it.takes_arm(&pendulum(2.0 * LIMIT)));
    let counted = allocation_counter::measure(|| {
        assert_eq!(it.cycle(), Some(-12.0));
        assert!(it.takes(&[1.5 * LIMIT]));
        assert!((0..200).all(|_| it.cycle().is_some()));
    });
    assert_eq!((counted.count_total, counted.count_current), (0, 0));
}

#[test]
fn a_panic_is_a_failure() {
    assert!(!fill(&mut [0.0], || panic!("a bug")));
    assert!(!refusal(|| panic!("a bug")).is_null());
}

#[test]
fn a_wrapped_angle_or_one_false_position_is_no_motion() {
    let it = Loop::holding();
    (0..100).for_each(|_| _ = it.cycle());
    for position in [std::f64::consts::TAU, 0.0, f64::NAN, 0.0, 1.0, 0.0, 0.0] {
        let torque = it.0.update(&[position], DT).unwrap()[0];
        assert!((torque - WEIGHT).abs() < 0.01, "{position}: {torque}");
    }
}

#[test]
fn without_positions_it_passes_commands_on_but_gives_up_holding() {
    let it = Loop::holding();
    let blind = || it.0.update(&[f64::NAN], DT).map(|torque| torque[0]);
    assert!((0..200).all(|_| it.takes(&[-9.0]) && blind() == Some(-9.0)));
    assert!((0..5).any(|_| blind().is_none()));
}
