use approx::assert_relative_eq;
use mas_gp_core::config::Strategy;
use mas_gp_core::wire::{AgentState, Mode, Stamp};

use crate::design::certificate::Example;

/// The coordinator's order when each agent's η lies this far above its floor.
fn order(example: &Example, rises: [f64; 6], edit: impl Fn(&mut [AgentState])) -> Vec<u32> {
    let certificate = example.certify().unwrap();
    let mut states: Vec<AgentState> = (certificate.agents.iter().zip(rises))
        .map(|(bounds, rise)| AgentState {
            mode: Mode::Tracking,
            eta: bounds.floor + rise,
            eta_if_stored: 0.7 * bounds.floor,
            ..AgentState::default()
        })
        .collect();
    edit(&mut states);
    let mut coordinator = certificate.coordinator(&example.settings);
    coordinator.decide(Stamp::default(), 0, &states).agents.clone()
}

#[test]
fn the_distributed_rule_is_the_papers() {
    let certificate = Example::arms(|_| {}).certify().unwrap();
    let (xi, chi, bound) = (3.546258_f64, 4.732051_f64, 17.46844_f64);
    let least = 0.254662 + 0.25 + 5e-7;
    for (strict, count) in [(false, 6.0), (true, 1.0)] {
        let trigger = certificate.trigger(1, strict);
        assert!(!trigger.evaluate(0.2546, 1.0).fires() && trigger.evaluate(0.2547, 1.0).fires());
        let squared = (25.0 - bound.powi(2) / (chi.powi(2) * count)) / xi.powi(2) + least * least;
        assert_relative_eq!(trigger.evaluate(1.0, 5.0).threshold, squared.sqrt(), epsilon = 1e-5);
    }
}

#[test]
fn without_a_guarantee_the_consensus_error_does_not_count() {
    let example = Example::arms(|settings| {
        (settings.control.gain, settings.control.allow_uncertified) = (1.0, true);
    });
    let trigger = example.certify().unwrap().trigger(0, false);
    assert_eq!(trigger.evaluate(1.0, 1e9), trigger.evaluate(1.0, 0.0));
    assert_eq!(order(&example, [0.1; 6], |states| states[0].consensus_error = 1e9).len(), 6);
}

#[test]
fn at_an_event_all_above_their_floor_store() {
    let example = Example::arms(|_| {});
    let rises = [0.05, -0.01, 0.1, -0.01, 0.001, -0.01];
    assert_eq!(order(&example, rises, |_| {}), [1, 3, 5]);
    assert_eq!(order(&example, [0.01, -0.05, 0.0, 0.0, 0.0, 0.0], |_| {}), [0; 0]);
    assert_eq!(order(&example, rises, |states| states[1].consensus_error = 9.0), [0; 0]);
}

#[test]
fn agents_that_hold_or_send_nan_are_left_out() {
    let order = order(&Example::arms(|_| {}), [0.001; 6], |states| {
        states[0].mode = Mode::Holding;
        states[1].eta = f64::NAN;
    });
    assert_eq!(order, [3, 4, 5, 6]);
}

#[test]
fn the_optimal_selection_uses_the_costs() {
    let optimal = |cost_of_third: f64| {
        Example::arms(|settings| {
            settings.learning.strategy = Strategy::CentralizedOptimal;
            settings.agents.0.entry(3).or_default().cost = Some(cost_of_third);
        })
    };
    let rises = [0.0, 0.01, 0.02, 0.0, 0.0, 0.0];
    assert_eq!(order(&optimal(1.0), rises, |_| {}), [3]);
    assert_eq!(order(&optimal(5.0), rises, |_| {}), [2]);
    let no_sample_helps = |states: &mut [AgentState]| {
        states.iter_mut().for_each(|state| state.eta_if_stored = state.eta);
    };
    assert_eq!(order(&optimal(1.0), rises, no_sample_helps), [2, 3]);
}
