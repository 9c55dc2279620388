//! How fast Gazebo may run.
//!
//! Gazebo does not wait for the agents. A command that misses the next step acts a tick later than
//! the agent assumes, which corrupts its labels.

/// Chooses the real-time factor: it backs off fast when answers are late, and returns slowly.
pub struct FactorTuner {
    pub factor: f64,
    has_backed_off: bool,
    calm_windows: u32,
    answers: u32,
    late: u32,
}

impl FactorTuner {
    /// Above this share of late answers it slows down. A window under a third of it is calm.
    const MAX_LATE_SHARE: f64 = 0.02;
    const MIN_FACTOR: f64 = 0.02;
    /// How many calm windows it takes to speed up, once it has had to back off.
    const CALM_WINDOWS: u32 = 4;

    pub fn new(factor: f64) -> Self {
        Self { factor, has_backed_off: false, calm_windows: 0, answers: 0, late: 0 }
    }

    pub fn count_answer(&mut self, is_late: bool) {
        self.answers += 1;
        self.late += u32::from(is_late);
    }

    /// Ends a window in which Gazebo ran at the real-time factor `achieved`.
    pub fn end_window(&mut self, achieved: f64) {
        let (answers, late) = (self.answers, self.late);
        self.discard_window();
        if answers == 0 || achieved <= 0.0 {
            return;
        }
        let share = f64::from(late) / f64::from(answers);
        self.calm_windows =
            if share < Self::MAX_LATE_SHARE / 3.0 { self.calm_windows + 1 } else { 0 };
        let (needed, growth) =
            if self.has_backed_off { (Self::CALM_WINDOWS, 1.15) } else { (1, 1.4) };
        // While Gazebo itself is the limit, a higher factor would change nothing.
        let is_saturated = achieved < 0.8 * self.factor;
        if share > Self::MAX_LATE_SHARE {
            self.has_backed_off = true;
            self.factor = 0.75 * self.factor.min(achieved);
        } else if !is_saturated && self.calm_windows >= needed {
            self.calm_windows = 0;
            self.factor *= growth;
        }
        self.factor = self.factor.clamp(Self::MIN_FACTOR, 1.0);
    }

    pub fn discard_window(&mut self) {
        (self.answers, self.late) = (0, 0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The factors of 200 windows, on a machine that keeps up with `capacity` in each.
    fn factors(capacity: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut tuner = FactorTuner::new(0.25);
        let window = |number| {
            let factor = tuner.factor;
            (0..100)
                .for_each(|answer| tuner.count_answer(factor > capacity(number) && answer < 20));
            tuner.end_window(factor);
            factor
        };
        (0..200).map(window).collect()
    }

    #[test]
    fn a_fast_machine_soon_runs_in_real_time_and_no_faster() {
        assert!(factors(|_| 3.0)[5..].iter().all(|&factor| factor == 1.0));
    }

    #[test]
    fn a_slow_machine_is_seldom_asked_too_much_and_regains_its_speed() {
        let factors = factors(|window| if window < 100 { 0.1 } else { 3.0 });
        assert!(factors[5..100].iter().all(|factor| (0.07..0.12).contains(factor)));
        assert!(factors[5..100].iter().filter(|&&factor| factor > 0.1).count() < 15);
        assert_eq!(factors[199], 1.0);
    }

    #[test]
    fn a_pause_changes_nothing() {
        let mut tuner = FactorTuner::new(0.25);
        tuner.count_answer(true);
        tuner.end_window(0.0);
        tuner.end_window(0.25);
        assert_eq!(tuner.factor, 0.25);
    }
}
