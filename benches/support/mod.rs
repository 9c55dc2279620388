//! What the benchmarks share: timing, and a table of figures beside their targets.

// Each benchmark uses a part of this.
#![allow(dead_code)]

use std::fmt::Display;
use std::process::Command;
use std::time::{Duration, Instant};

use rustix::time::{ClockId, clock_gettime};

/// The processor time that this thread spends on the work: without its waits for a core.
pub fn microseconds(work: impl FnOnce()) -> f64 {
    let start = clock_gettime(ClockId::ThreadCPUTime);
    work();
    let spent = clock_gettime(ClockId::ThreadCPUTime) - start;
    spent.tv_sec as f64 * 1e6 + spent.tv_nsec as f64 * 1e-3
}

/// The value that this share of the values does not exceed.
pub fn quantile(values: &[f64], share: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[((share * sorted.len() as f64).ceil() as usize).max(1) - 1]
}

pub fn median(values: &[f64]) -> f64 {
    quantile(values, 0.5)
}

/// The median time of each contestant, in µs a call, with warm caches.
///
/// They take turns in short bursts, so that other load on the machine hits all alike.
pub fn race<const N: usize>(mut contestants: [&mut dyn FnMut(); N]) -> [f64; N] {
    const BURST: f64 = 300.0;
    let mut times = [const { Vec::new() }; N];
    let start = Instant::now();
    while times[0].len() < 25 || start.elapsed() < Duration::from_millis(1500) {
        for (contestant, times) in contestants.iter_mut().zip(&mut times) {
            contestant();
            let calls = (BURST / microseconds(&mut *contestant)).ceil().clamp(1.0, 1e4);
            times.push(microseconds(|| (0..calls as usize).for_each(|_| contestant())) / calls);
        }
    }
    times.map(|times| median(&times))
}

const CHILD: &str = "--child";

/// Runs this benchmark again, with [`child_arguments`]. Gives the numbers that it prints.
pub fn in_new_process(arguments: &[&str]) -> Vec<f64> {
    let program = std::env::current_exe().expect("the benchmark has a path");
    let output = Command::new(program).arg(CHILD).args(arguments).output().expect("it starts");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let text = String::from_utf8_lossy(&output.stdout);
    text.split_whitespace().map(|word| word.parse().expect("a number")).collect()
}

/// What [`in_new_process`] passed on; nothing if the user started this process.
pub fn child_arguments() -> Vec<String> {
    std::env::args().skip_while(|argument| argument != CHILD).skip(1).collect()
}

#[derive(Clone, Copy)]
pub enum Target {
    AtMost(f64),
    AtLeast(f64),
}

impl Target {
    pub fn verdict(self, figures: &[f64]) -> String {
        let (words, limit, met) = match self {
            Self::AtMost(limit) => ("at most", limit, figures.iter().all(|&x| x <= limit)),
            Self::AtLeast(limit) => ("at least", limit, figures.iter().all(|&x| x >= limit)),
        };
        format!("{words} {limit}: {}", if met { "met" } else { "MISSED" })
    }
}

/// Prints a line of a table, with three significant digits a figure.
pub fn row(name: &str, figures: &[f64], remark: impl Display) {
    let cell = |figure: &f64| {
        let decimals = (2.0 - figure.abs().log10().floor()).clamp(0.0, 5.0) as usize;
        format!("{figure:>10.decimals$}")
    };
    println!("  {name:<46}{}   {remark}", figures.iter().map(cell).collect::<String>());
}
