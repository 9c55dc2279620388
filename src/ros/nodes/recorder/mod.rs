//! The recorder node: writes the bag, and computes the run's summary.

mod bag_sink;
mod completeness;

use std::time::{Duration, Instant};

use indicatif::ProgressBar;
use mas_gp_core::support::{Error, Result};
use mas_gp_core::wire::{
    AgentState, GroundTruth, GuardStatus, LeaderState, LearningStatus, StoreOrder, TriggerEvent,
    topics,
};

use self::bag_sink::{BagSink, RecordedTopic};
use self::completeness::Completeness;
use super::run::{RECORDER, RunStatus};
use super::{Node, Setup};
use crate::lab::record::{Assembler, Metrics, RunMessage, Summary};

/// The recorder sleeps this long when it has caught up, rather than be woken by every message.
const IDLE_SLEEP: Duration = Duration::from_millis(10);

/// After a signal, real arms are recorded until their agents have been silent for this long.
const QUIET_TIME: Duration = Duration::from_millis(500);
const MAX_TIME_AFTER_SIGNAL: Duration = Duration::from_secs(6);

/// A run that has ended, with its bag closed.
pub struct Recorded {
    /// An error if the run was cut short or the bag could not be written.
    pub outcome: Result<Summary>,
    /// Whether any agent's state arrived.
    pub has_frames: bool,
}

struct Recorder {
    leader: Vec<RecordedTopic<LeaderState>>,
    truth: Vec<RecordedTopic<GroundTruth>>,
    states: Vec<RecordedTopic<AgentState>>,
    events: Vec<RecordedTopic<TriggerEvent>>,
    learning: Vec<RecordedTopic<LearningStatus>>,
    orders: Vec<RecordedTopic<StoreOrder>>,
    guards: Vec<RecordedTopic<GuardStatus>>,
    sink: BagSink,
    completeness: Completeness,
    assembler: Assembler,
    metrics: Metrics,
    last_state: Option<Instant>,
}

/// Records until the run ends. `bar` shows how many ticks of a simulation are complete.
pub async fn run(setup: &Setup, bar: &ProgressBar) -> Result<Recorded> {
    let settings = setup.settings();
    let mut node = Node::new(RECORDER, "/", setup)?;
    let mut recorder = Recorder::new(&mut node, setup)?;
    node.join(setup, RECORDER).await?;

    let mut over_since = None;
    loop {
        if !node.spin(Duration::ZERO).await {
            recorder.sink.flush_if_due();
            std::thread::sleep(IDLE_SLEEP);
        }
        recorder.take_all();
        if let Some(start) = node.run().map(|run| run.start) {
            let last = recorder.completeness.last_tick(start, settings.rate);
            let ticks = last.map_or(0, |tick| settings.next_published(tick));
            node.advance(ticks);
            bar.set_position(ticks);
        }
        if node.is_over() {
            let over_since = *over_since.get_or_insert_with(Instant::now);
            let is_quiet = recorder.last_state.is_none_or(|last| last.elapsed() > QUIET_TIME);
            if setup.is_simulated() || is_quiet || over_since.elapsed() > MAX_TIME_AFTER_SIGNAL {
                break;
            }
        }
    }
    let ended = Instant::now();
    while ended.elapsed() < QUIET_TIME && node.spin(Duration::ZERO).await {
        recorder.take_all();
    }
    let final_status = node.leave(Ok(())).await;
    Ok(recorder.finish(setup, final_status))
}

impl Recorder {
    fn new(node: &mut Node, setup: &Setup) -> Result<Self> {
        let settings = setup.settings();
        let agents = settings.graph.agents;
        let names: Vec<_> = (0..agents).map(|index| settings.topics(index)).collect();
        let mut sink = BagSink::new(setup)?;
        let is_centralized = settings.learning.strategy.is_centralized();
        let physical = names.iter().filter(|_| settings.learning.is_physical());
        let guarded = names.iter().filter(|_| !setup.is_simulated());
        Ok(Self {
            leader: sink.subscribe(node, [topics::LEADER])?,
            truth: sink.subscribe(node, setup.is_simulated().then_some(topics::GROUND_TRUTH))?,
            states: sink.subscribe(node, names.iter().map(|names| names.state.as_str()))?,
            events: sink.subscribe(node, names.iter().map(|names| names.trigger.as_str()))?,
            learning: sink.subscribe(node, physical.map(|names| names.learning.as_str()))?,
            orders: sink.subscribe(node, is_centralized.then_some(topics::ORDERS))?,
            guards: sink.subscribe(node, guarded.map(|names| names.guard.as_str()))?,
            sink,
            completeness: Completeness::new(agents),
            assembler: Assembler::new(agents, settings.timing().exchanges().period()),
            metrics: Metrics::new(&setup.experiment, &setup.undeclared()?),
            last_state: None,
        })
    }

    fn take_all(&mut self) {
        let Self { sink, completeness, assembler, .. } = self;
        let mut keep = |message: RunMessage| {
            completeness.note(&message);
            assembler.push(message);
        };
        sink.record(&mut self.leader, |it| it.stamp, |it| keep(RunMessage::Leader(it)));
        sink.record(&mut self.truth, |it| it.stamp, |it| keep(RunMessage::Truth(it)));
        sink.record(&mut self.events, |it| it.stamp, |it| keep(RunMessage::Event(it)));
        sink.record(&mut self.learning, |it| it.stamp, |it| keep(RunMessage::Learning(it)));
        let keep_state = |state| {
            self.last_state = Some(Instant::now());
            keep(RunMessage::Agent(Box::new(state)));
        };
        sink.record(&mut self.states, |it| it.stamp, keep_state);
        sink.record(&mut self.orders, |it| it.stamp, drop);
        sink.record(&mut self.guards, |it| it.stamp, drop);
        self.measure();
    }

    fn measure(&mut self) {
        while let Some(frame) = self.assembler.pop() {
            self.metrics.add(frame);
        }
    }

    fn finish(mut self, setup: &Setup, final_status: Result<Option<RunStatus>>) -> Recorded {
        self.assembler.malformed += self.sink.malformed;
        self.assembler.close();
        self.measure();
        let mut summary = self.metrics.summary();
        summary.warnings.extend(self.assembler.warnings());
        let has_frames = self.last_state.is_some();

        let outcome = final_status.and_then(|final_status| match final_status {
            Some(run) => {
                run.failure().map_or(Ok(()), Err)?;
                let commands = run.ticks as f64 * summary.samples.len() as f64;
                summary.missed_ticks = (!setup.is_lockstep()).then(|| run.missed as f64 / commands);
                Ok(summary)
            }
            None if setup.is_simulated() => {
                Err(Error::run(format!("interrupted at t = {:.3} s", summary.duration)))
            }
            None if has_frames => Ok(summary),
            None => Err(Error::run("no agent ticked: did joint states arrive?")),
        });
        let closed = self.sink.finish();
        Recorded { outcome: outcome.and_then(|summary| closed.map(|()| summary)), has_frames }
    }
}
