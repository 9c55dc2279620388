//! The Gazebo node: runs Gazebo no faster than the agents can follow, and ends the run when Gazebo
//! exits or is reset.

mod real_time_factor;
mod server;

use std::path::Path;
use std::time::{Duration, Instant};

use futures::FutureExt;
use mas_gp_core::support::{Error, Result};
use mas_gp_core::wire::{AgentState, Stamp};
use tokio::task::JoinHandle;

use self::real_time_factor::FactorTuner;
use self::server::GazeboServer;
use super::presence::has_twin;
use super::{DomainClaim, LONGEST_SPIN, Node, Qos, Setup, TimeSource};
use crate::ros::launch::{Scene, domain_in_use, first_real_time_factor};

const GAZEBO: &str = "gazebo";
const WINDOW: Duration = Duration::from_secs(1);
/// How many times in a row setting the real-time factor may fail.
const ATTEMPTS: u32 = 5;

pub async fn run(setup: &Setup, world: &Path) -> Result<()> {
    let _domain = DomainClaim::take()?;
    let mut node = Node::new(GAZEBO, "/", setup)?;
    node.announce(setup, GAZEBO).await?;
    if node.is_interrupted() {
        return Ok(());
    } else if has_twin(&node.raw, setup.backend) {
        return Err(domain_in_use());
    }
    let mut server = GazeboServer::start(world, Scene::around(&setup.experiment.models))?;
    let outcome = watch(&mut node, &mut server, setup).await;
    server.stop().await;
    node.leave(outcome).await.map(drop)
}

async fn watch(node: &mut Node, server: &mut GazeboServer, setup: &Setup) -> Result<()> {
    let (settings, began) = (setup.settings(), Instant::now());
    let mut clock = TimeSource::new(node, setup)?;
    let mut agents = (0..settings.graph.agents)
        .map(|index| node.subscribe(&settings.topics(index).state, Qos::Newest))
        .collect::<Result<Vec<_>>>()?;
    let mut answered: Vec<Option<Stamp>> = vec![None; agents.len()];
    let mut setter = FactorSetter::new(first_real_time_factor(settings));
    let mut last: Option<Stamp> = None;

    while !node.is_over() {
        node.spin(LONGEST_SPIN).await;
        match server.exit_status() {
            // Its window was closed.
            Some(status) if status.success() && last.is_some() => break,
            Some(status) => return Err(server.failure(&format!("ended with {status}"))),
            None => {}
        }
        let Some(now) = clock.now(None) else {
            // The arms' controller managers take two seconds each.
            let timeout = settings.ros.start_timeout + 2.0 * agents.len() as f64;
            if began.elapsed().as_secs_f64() > timeout {
                return Err(server.failure(&format!("has sent no /clock within {timeout} s")));
            }
            continue;
        };
        if last.replace(now).is_some_and(|last| now < last) {
            return Err(Error::run(
                "Gazebo was reset, which takes the arms' controllers away; start the run again",
            ));
        }
        for (states, answered) in agents.iter_mut().zip(&mut answered) {
            for AgentState { stamp, commanding, .. } in states.drain() {
                // Between ticks an agent repeats its last state.
                let Some(before) = answered.replace(stamp).filter(|&before| before < stamp) else {
                    continue;
                };
                let has_skipped = stamp.since(before) > 1.5 * settings.period();
                let is_late = has_skipped || now.since(stamp) > 0.9 * settings.period();
                // Loading controllers delays everyone, but harms no arm that is still held.
                if commanding {
                    setter.tuner.count_answer(is_late);
                }
            }
        }
        setter.adjust(server, now);
    }
    Ok(())
}

struct FactorSetter {
    tuner: FactorTuner,
    /// The start of the measuring window, in wall time and in simulated time.
    window: Option<(Instant, Stamp)>,
    /// The factor that Gazebo has, and the call that is changing it.
    factor: f64,
    change: Option<JoinHandle<bool>>,
    failures: u32,
}

impl FactorSetter {
    fn new(factor: f64) -> Self {
        Self { tuner: FactorTuner::new(factor), window: None, factor, change: None, failures: 0 }
    }

    fn adjust(&mut self, server: &GazeboServer, now: Stamp) {
        if let Some(change) = &mut self.change {
            let Some(outcome) = change.now_or_never() else { return };
            self.note_change(outcome.unwrap_or(false));
        }
        let (began, then) = *self.window.get_or_insert((Instant::now(), now));
        if began.elapsed() < WINDOW {
            return;
        }
        self.window = None;
        self.tuner.end_window(now.since(then) / began.elapsed().as_secs_f64());
        if self.tuner.factor != self.factor && self.failures < ATTEMPTS {
            self.change = Some(tokio::spawn(server.set_real_time_factor(self.tuner.factor)));
        }
    }

    fn note_change(&mut self, was_taken: bool) {
        self.change = None;
        // Answers from before the change say nothing of the new factor.
        self.tuner.discard_window();
        if was_taken {
            (self.factor, self.failures) = (self.tuner.factor, 0);
            return;
        }
        self.failures += 1;
        if self.failures == ATTEMPTS {
            tracing::warn!(
                "gazebo: `gz service` cannot set its pace, so the agents may fall behind"
            );
        }
    }
}
