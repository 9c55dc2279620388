//! Ends a run on the wall clock that its machine cannot keep up with.

use mas_gp_core::safety::{LoadVerdict, OVERLOAD_ADVICE, OverloadMonitor};
use mas_gp_core::support::{Error, Result};

use crate::design::Experiment;

/// Watches for what would make a real arm stop.
pub struct Deadlines {
    /// By arm: the ticks since its last command, and how late its commands have been.
    arms: Vec<(u64, OverloadMonitor)>,
    /// Both in s.
    period: f64,
    timeout: f64,
    has_warned: bool,
    /// The ticks of all arms that had no new command.
    pub missed: u64,
}

impl Deadlines {
    pub fn new(experiment: &Experiment) -> Self {
        let (settings, margin) = (experiment.settings(), experiment.delay_margin());
        Self {
            arms: vec![(0, OverloadMonitor::new(margin)); experiment.graph.len()],
            period: settings.period(),
            timeout: settings.network.timeout.max(3.0 * settings.period()),
            has_warned: false,
            missed: 0,
        }
    }

    /// Notes which arms have a command for this tick, which the plant runs `lag` s late.
    pub fn check(
        &mut self,
        tick: u64,
        lag: f64,
        answered: impl Iterator<Item = bool>,
    ) -> Result<()> {
        let time = tick as f64 * self.period;
        let stop = |cause: String| {
            let text = format!("the run was stopped at t = {time:.3} s: {cause}");
            Err(Error::run(format!("{text}. If the machine is overloaded, {OVERLOAD_ADVICE}")))
        };
        for (((gap, monitor), is_answered), agent) in self.arms.iter_mut().zip(answered).zip(1..) {
            self.missed += u64::from(!is_answered);
            *gap += u64::from(!is_answered);
            let silence = *gap as f64 * self.period;
            let load = match is_answered {
                true => monitor.observe(std::mem::take(gap), self.period),
                false => LoadVerdict::Bearable,
            };
            let is_rising = load != LoadVerdict::Bearable || silence.max(lag) > self.timeout / 2.0;
            if is_rising && !std::mem::replace(&mut self.has_warned, true) {
                tracing::warn!(
                    "plant at t = {time:.2} s: ticks are missed, and the run is stopped if that goes \
                     on; {OVERLOAD_ADVICE}"
                );
            }
            if lag > self.timeout {
                return stop(format!("the plant fell {lag:.2} s behind the clock"));
            } else if silence > self.timeout {
                return stop(format!("agent {agent} sent no command for {silence:.2} s"));
            } else if load == LoadVerdict::Excessive {
                return stop(format!("agent {agent} missed too many ticks to stay stable"));
            }
        }
        Ok(())
    }
}
