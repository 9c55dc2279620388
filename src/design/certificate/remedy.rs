//! The errors for a gain, rate or delay that is refused. Each suggests a value that works.

use mas_gp_core::support::Error;

use super::search::{bisect, round_down};
use super::{SampledLoop, round_up};

/// The relative accuracy of the stability limit, and the factor by which a suggestion avoids it.
const TOLERANCE: f64 = 0.01;
const MARGIN: f64 = 1.25;

pub fn for_low_gain(given: SampledLoop, smallest_gain: f64, min_eig_qz: f64) -> Error {
    let raised = SampledLoop { gain: round_up(smallest_gain), ..given };
    let condition = if raised.is_stable() {
        String::new()
    } else if let Some(rate) = stable_rate(raised) {
        format!(", with a rate of {rate} Hz")
    } else {
        ", but these delays make it unstable, so pin more agents".to_owned()
    };
    Error::key(
        "control.gain",
        format!(
            "{} is too low for the certificate (λmin(Q_z) = -{:?}); the smallest gain \
             that certifies is {}{condition}. To run without a certificate, set \
             control.allow_uncertified: true",
            given.gain,
            round_up(-min_eig_qz),
            raised.gain
        ),
    )
}

pub fn for_instability(given: SampledLoop, smallest_gain: f64) -> Error {
    let (gain, rate) = (given.gain, given.rate);
    let or_gain = stable_gain(given, smallest_gain)
        .map(|gain| format!(", or a gain of {gain}"))
        .unwrap_or_default();
    if let Some((asked, enough)) = given.network_rate.zip(stable_network_rate(given)) {
        let cause = format!(
            "{asked} Hz is too low for control.gain = {gain}: the loop is unstable. A \
             network.rate of {enough} Hz would work{or_gain}"
        );
        return Error::key("network.rate", cause);
    }
    if let Some(enough) = stable_rate(given) {
        return Error::key(
            "rate",
            format!(
                "{rate} Hz is too low for control.gain = {gain}: the loop is unstable. A rate of \
                 {enough} Hz would work{or_gain}"
            ),
        );
    }

    let too_long = |key, delay: f64, stable: f64| {
        Error::key(
            key,
            format!(
                "{delay} s is too long for control.gain = {gain}: the loop is unstable, also at \
                 higher rates. A delay of {stable} s would work{or_gain}"
            ),
        )
    };
    let with_command_delay = |command_delay| SampledLoop { command_delay, ..given }.is_stable();
    let with_network_delay = |network_delay| SampledLoop { network_delay, ..given }.is_stable();
    if let Some(delay) = stable_delay(given.command_delay, with_command_delay) {
        too_long("plant.command_delay", given.command_delay, delay)
    } else if let Some(delay) = stable_delay(given.network_delay, with_network_delay) {
        too_long("network.delay", given.network_delay, delay)
    } else {
        let undelayed = given.undelayed();
        let enough = if undelayed.is_stable() { Some(rate) } else { stable_rate(undelayed) };
        Error::key(
            "control.gain",
            format!(
                "{gain} makes the loop unstable at this rate, network.delay and \
                 plant.command_delay. A rate of {} Hz without the delays would work{or_gain}",
                enough.unwrap_or_else(|| round_up(given.near_continuous_rate()))
            ),
        )
    }
}

fn stable_network_rate(unstable: SampledLoop) -> Option<f64> {
    let doubled = std::iter::successors(unstable.network_rate, |rate| Some(2.0 * rate)).skip(1);
    let mut higher = doubled.take_while(|&rate| rate < unstable.rate).chain([unstable.rate]);
    higher.find(|&rate| SampledLoop { network_rate: Some(rate), ..unstable }.is_stable())
}

fn stable_rate(unstable: SampledLoop) -> Option<f64> {
    let works = |rate| SampledLoop { rate, ..unstable }.is_stable();
    let doubled = std::iter::successors(Some(2.0 * unstable.rate), |rate| Some(2.0 * rate));
    let limit = 2.0 * unstable.near_continuous_rate();
    let enough = doubled.take_while(|&rate| rate < limit).find(|&rate| works(rate))?;
    // Stability need not grow with the rate, since the network's delay counts in whole ticks.
    let least = bisect(enough, enough / 2.0, TOLERANCE, works);
    [round_up(least * MARGIN), enough].into_iter().find(|&rate| works(rate))
}

/// A lower gain that is stable and still certified.
fn stable_gain(unstable: SampledLoop, smallest_gain: f64) -> Option<f64> {
    let works = |gain| SampledLoop { gain, ..unstable }.is_stable();
    let lowest = round_up(smallest_gain.max(1e-6 * unstable.gain));
    (lowest < unstable.gain && works(lowest))
        .then(|| round_down(bisect(lowest, unstable.gain, TOLERANCE, works) / MARGIN).max(lowest))
        .filter(|&gain| works(gain))
}

fn stable_delay(given: f64, works: impl Fn(f64) -> bool + Copy) -> Option<f64> {
    if given == 0.0 || !works(0.0) {
        return None;
    }
    let longest = round_down(bisect(1e-4 * given, given, TOLERANCE, works) / MARGIN);
    Some(if works(longest) { longest } else { 0.0 })
}
