//! How far a disturbance of one agent can move another, from the loop's impulse responses.

use nalgebra::{DMatrix, DVector, DVectorView};

use crate::design::certificate::{Impulse, LoopState, SampledLoop};

/// The magnitude of each agent's position error (a row) after each tick (a column).
type Response = DMatrix<f64>;

/// For the response `h_ij` of agent i to a disturbance of agent j.
pub struct Gains {
    /// `Σ |h_ij|`: the peak of the error for a disturbance that stays within ±1.
    peak_to_peak: DMatrix<f64>,
    /// `Σ h_ij²`: the error's variance for white noise of variance 1.
    variance: DMatrix<f64>,
}

impl Gains {
    pub fn zeros(agents: usize) -> Self {
        let zeros = DMatrix::zeros(agents, agents);
        Self { peak_to_peak: zeros.clone(), variance: zeros }
    }

    /// `visit` sees one response to each agent's impulse. `None` if one does not die out.
    pub fn of(
        running: &SampledLoop,
        impulse: Impulse,
        mut visit: impl FnMut(usize, &Response),
    ) -> Option<Self> {
        let mut gains = Self::zeros(running.graph.len());
        // Neighbours keep what happens in an exchange until the next, and never see the sensor's
        // noise of the ticks between. The middle one of those stands for them all.
        let interval = LoopState::new(running).exchange_ticks();
        let in_exchange = (interval as f64).recip();
        let phases = [(0, in_exchange), (interval / 2, 1.0 - in_exchange)];
        for source in 0..running.graph.len() {
            for (phase, share) in phases.into_iter().filter(|&(_, share)| share > 0.0) {
                let response = respond(LoopState::new(running), |state, tick| {
                    state.step((tick == phase).then_some((source, impulse)));
                })?;
                let squares = response.map(|error| error * error);
                gains.peak_to_peak.column_mut(source).axpy(share, &response.column_sum(), 1.0);
                gains.variance.column_mut(source).axpy(share, &squares.column_sum(), 1.0);
                if phase == 0 {
                    visit(source, &response);
                }
            }
        }
        Some(gains)
    }

    /// The most that disturbances within these `sizes` can move an agent.
    pub fn peak(&self, agent: usize, sizes: &DMatrix<f64>) -> f64 {
        self.peak_to_peak.row(agent).dot(&sizes.row(agent))
    }

    /// The deviation of its error, for independent noises with the deviations `sizes`.
    pub fn deviation(&self, agent: usize, sizes: &DMatrix<f64>) -> f64 {
        self.variance.row(agent).dot(&sizes.row(agent).map(|size| size * size)).sqrt()
    }
}

/// Each agent's peak error for a leader whose top derivative stays within ±1, and changes at the
/// worst moment: just after each of its messages.
pub fn of_leader(running: &SampledLoop) -> Option<DVector<f64>> {
    let state = LoopState::new(running);
    let interval = state.exchange_ticks();
    let response =
        respond(state, |state, tick| state.step_with_leader(None, f64::from(tick < interval)))?;
    Some(response.column_sum() / interval as f64)
}

/// The most that is left of a start, for each agent and tick.
#[derive(Default)]
pub struct Transient(Vec<DVector<f64>>);

impl Transient {
    /// Adds an initial error in one `entry` of the state, of the size `errors[(i, j)]` for agent j
    /// as it counts at agent i's tool.
    pub fn add_start(
        &mut self,
        running: &SampledLoop,
        entry: usize,
        errors: &DMatrix<f64>,
    ) -> Option<()> {
        for (source, sizes) in errors.column_iter().enumerate().filter(|(_, it)| it.max() > 0.0) {
            let mut state = LoopState::new(running);
            state.start_from(|agent, k| f64::from((agent, k) == (source, entry)));
            let response = respond(state, |state, _| state.step(None))?;
            for (tick, errors) in response.column_iter().enumerate() {
                self.add(tick, errors, sizes);
            }
        }
        Some(())
    }

    /// Adds what a disturbance of these `sizes` leaves, if it acted until the first tick.
    pub fn add_remainder(&mut self, response: &Response, sizes: DVectorView<f64>) {
        let mut tail = DVector::zeros(response.nrows());
        for tick in (0..response.ncols()).rev() {
            tail += response.column(tick);
            self.add(tick, tail.as_view(), sizes);
        }
    }

    fn add(&mut self, tick: usize, errors: DVectorView<f64>, sizes: DVectorView<f64>) {
        self.0.resize_with(self.0.len().max(tick + 1), || DVector::zeros(errors.len()));
        self.0[tick].cmpy(1.0, &errors, &sizes, 1.0);
    }

    pub fn ticks_until_below(&self, limit: f64) -> usize {
        self.0.iter().rposition(|errors| errors.max() > limit).map_or(0, |tick| tick + 1)
    }
}

/// Steps the loop until its errors have died out.
fn respond(mut state: LoopState, mut step: impl FnMut(&mut LoopState, usize)) -> Option<Response> {
    /// Of the peak. What is cut off there is far below the share that is allowed for the start.
    const NEGLIGIBLE: f64 = 1e-8;
    const MAX_ENTRIES: usize = 2_000_000;
    let (agents, memory) = (state.errors().count(), state.memory());
    let (mut entries, mut peak, mut quiet_ticks) = (Vec::new(), 0.0_f64, 0);
    for tick in 0..MAX_ENTRIES / agents {
        step(&mut state, tick);
        entries.extend(state.errors().map(f64::abs));
        let size = Some(state.size()).filter(|size| size.is_finite())?;
        peak = peak.max(size);
        quiet_ticks = if size <= NEGLIGIBLE * peak { quiet_ticks + 1 } else { 0 };
        if quiet_ticks > 2 * memory {
            return Some(DMatrix::from_vec(agents, tick + 1, entries));
        }
    }
    None
}
