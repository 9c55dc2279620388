//! Labels measured from the motion.

use crate::learning::Estimate;
use crate::model::{Model, OperatingPoint};

/// What happened over one tick.
#[derive(Debug, Clone)]
struct Step {
    dt: f64,
    /// The state at its start and at its end.
    from: Vec<f64>,
    to: Vec<f64>,
    label: Vec<f64>,
    /// The prediction of f and its bound, as they were while the tick ran.
    estimate: Vec<f64>,
    eta: f64,
}

/// A label, with the state that it belongs to and the agent's estimate there.
#[derive(Debug, Clone, Copy)]
pub struct Label<'a> {
    pub input: &'a [f64],
    pub value: &'a [f64],
    pub estimate: &'a [f64],
    pub eta: f64,
}

/// What a label needs to know of its tick, besides how that ended.
pub struct LabelledTick<'a> {
    /// The coordinates and the state at its start.
    pub start: &'a [f64],
    pub start_state: &'a [f64],
    /// The mean torque that acted, and the estimate that was in use.
    pub torque: &'a [f64],
    pub estimate: &'a Estimate,
    /// f over the tick, if a state estimator has found it. Otherwise it comes from the velocities.
    pub label: Option<&'a [f64]>,
}

/// Measures f over a window of ticks.
///
/// ```text
/// label = (v_now − v_then) / elapsed − mean over the ticks of (h + g u)
/// ```
///
/// `v` is the state's last block, `u` the torque that acted, and `h + g u` is taken at each tick's
/// middle. The label belongs to the window's middle state. Velocity noise of deviation σ gives it
/// a deviation of `√2 σ / elapsed`, and it is wrong if `u` is not the torque that acted.
#[derive(Debug, Clone)]
pub struct Labeller {
    /// A ring buffer, one window long.
    steps: Vec<Step>,
    /// Ticks since the last gap.
    since_gap: usize,
    middle: Vec<f64>,
    input: Vec<f64>,
    value: Vec<f64>,
}

impl Labeller {
    pub fn new(model: &Model, window: usize) -> Self {
        let (state, top) = (vec![0.0; model.dimension()], vec![0.0; model.outputs()]);
        let step = Step {
            dt: 0.0,
            from: state.clone(),
            to: state.clone(),
            label: top.clone(),
            estimate: top.clone(),
            eta: 0.0,
        };
        Self {
            steps: vec![step; window],
            since_gap: 0,
            middle: vec![0.0; model.coordinate_count()],
            input: state,
            value: top,
        }
    }

    /// Starts a new window, so that no label spans a gap.
    pub fn interrupt(&mut self) {
        self.since_gap = 0;
    }

    /// Records a tick of `dt` s that led to this operating point.
    pub fn record(
        &mut self,
        model: &mut Model,
        LabelledTick { start, start_state, torque, estimate, label }: LabelledTick,
        OperatingPoint { coordinates, state, .. }: &OperatingPoint,
        dt: f64,
    ) {
        let slot = self.since_gap % self.steps.len();
        let step = &mut self.steps[slot];
        self.since_gap += 1;
        (step.dt, step.eta) = (dt, estimate.eta);
        step.estimate.copy_from_slice(&estimate.mean);
        step.from.copy_from_slice(start_state);
        step.to.copy_from_slice(state);

        if let Some(label) = label {
            step.label.copy_from_slice(label);
        } else {
            midpoint(start, coordinates, &mut self.middle);
            model.acceleration(&self.middle, torque, &mut step.label);
            let velocities = step.from.iter().zip(&step.to).skip(step.to.len() - step.label.len());
            for (label, (from, to)) in step.label.iter_mut().zip(velocities) {
                *label = (to - from) / dt - *label;
            }
        }

        if !step.label.iter().all(|label| label.is_finite()) {
            self.interrupt();
        } else if self.since_gap >= self.steps.len() {
            self.close_window();
        }
    }

    fn close_window(&mut self) {
        let elapsed: f64 = self.steps.iter().map(|step| step.dt).sum();
        for (output, value) in self.value.iter_mut().enumerate() {
            *value = self.steps.iter().map(|step| step.label[output] * step.dt / elapsed).sum();
        }
        let middle = &self.steps[self.middle_slot()];
        if self.steps.len().is_multiple_of(2) {
            self.input.copy_from_slice(&middle.from);
        } else {
            midpoint(&middle.from, &middle.to, &mut self.input);
        }
    }

    fn middle_slot(&self) -> usize {
        (self.since_gap + self.steps.len() / 2) % self.steps.len()
    }

    /// The label of the last tick alone, and the prediction that was in use over it.
    pub fn last_tick(&self) -> Option<(&[f64], &[f64])> {
        let step = &self.steps[self.since_gap.checked_sub(1)? % self.steps.len()];
        Some((&step.label, &step.estimate))
    }

    /// The label of the window that ends now, if it is whole.
    pub fn window(&self) -> Option<Label<'_>> {
        let middle = &self.steps[self.middle_slot()];
        (self.since_gap >= self.steps.len()).then_some(Label {
            input: &self.input,
            value: &self.value,
            estimate: &middle.estimate,
            eta: middle.eta,
        })
    }
}

fn midpoint(from: &[f64], to: &[f64], middle: &mut [f64]) {
    for ((middle, from), to) in middle.iter_mut().zip(from).zip(to) {
        *middle = from.midpoint(*to);
    }
}
