//! Decides which signals reach a guard's logic, so that only the operator can let an arm go.
//!
//! `Guard::shut_down` begins the hand-over, and a later call releases an arm that could not be
//! secured. So the first signal of any kind is passed on, and after it only a second Ctrl-C.

use mas_gp_core::safety::Guard;

/// Times are on the steady clock, in s.
#[derive(Debug, Default)]
pub struct ShutdownFilter {
    has_begun: bool,
    ctrl_c_count: usize,
    first_ctrl_c: Option<f64>,
    next_advice: f64,
}

impl ShutdownFilter {
    const ADVICE_INTERVAL: f64 = 30.0;

    /// Whether to call `shut_down` now. Both arguments cover all signals so far.
    pub fn admit(&mut self, is_interrupted: bool, ctrl_c_count: usize, now: f64) -> bool {
        let is_first = is_interrupted && !std::mem::replace(&mut self.has_begun, true);
        if std::mem::replace(&mut self.ctrl_c_count, ctrl_c_count) == ctrl_c_count {
            return is_first;
        }
        let Some(first_ctrl_c) = self.first_ctrl_c else {
            (self.first_ctrl_c, self.next_advice) = (Some(now), now + Guard::ECHO);
            return is_first;
        };
        now - first_ctrl_c > Guard::ECHO
    }

    /// How to let go of an arm that could not be secured, if it is time to say so.
    pub fn advice(&mut self, process: u32, now: f64) -> Option<String> {
        if !self.has_begun || now <= self.next_advice {
            return None;
        }
        self.next_advice = now + Self::ADVICE_INTERVAL;
        let times = if self.first_ctrl_c.is_some() { "once more" } else { "twice, 2 s apart" };
        Some(format!(
            "stays, since the arm is not secured. To let it go, support it and press Ctrl-C \
             {times}. If `up`, launch or the terminal is gone, `kill -INT {process}` is that Ctrl-C"
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ros::nodes::signals::EndRequest::{self, Operator, Program};

    /// The times at which these signals are passed on.
    fn admitted(signals: &[(f64, EndRequest)]) -> Vec<f64> {
        let (mut filter, mut count) = (ShutdownFilter::default(), 0);
        assert!(!filter.admit(false, 0, 0.0));
        let admit = |&(now, request): &(f64, EndRequest)| {
            count += usize::from(request == Operator);
            let is_admitted = filter.admit(true, count, now);
            assert!(!filter.admit(true, count, now), "a signal counts once");
            is_admitted.then_some(now)
        };
        signals.iter().filter_map(admit).collect()
    }

    #[test]
    fn no_program_repeats_a_request() {
        assert_eq!(admitted(&[(1.0, Operator), (61.0, Program), (66.0, Program)]), [1.0]);
        assert_eq!(admitted(&[(1.0, Program), (3.0, Program)]), [1.0]);
    }

    #[test]
    fn one_ctrl_c_is_no_repeat_even_after_a_programs_request_or_with_an_echo() {
        assert_eq!(admitted(&[(1.0, Program), (9.0, Operator), (9.5, Operator)]), [1.0]);
    }

    #[test]
    fn a_second_ctrl_c_is_passed_on() {
        assert_eq!(admitted(&[(1.0, Operator), (1.1, Program), (2.5, Operator)]), [1.0, 2.5]);
        assert_eq!(admitted(&[(1.0, Program), (5.0, Operator), (7.0, Operator)]), [1.0, 7.0]);
    }

    #[test]
    fn the_advice_counts_the_presses_that_are_left() {
        let mut filter = ShutdownFilter::default();
        assert_eq!(filter.advice(7, 1.0), None);
        filter.admit(true, 0, 2.0);
        assert!(filter.advice(7, 3.0).unwrap().contains("twice"));
        assert_eq!(filter.advice(7, 4.0), None);

        filter.admit(true, 1, 5.0);
        assert_eq!(filter.advice(7, 5.5), None, "a press now would be taken for an echo");
        let advice = filter.advice(7, 6.1).unwrap();
        assert!(advice.contains("once more") && advice.contains("kill -INT 7"));
        assert_eq!(filter.advice(7, 37.0), Some(advice));
    }
}
