//! What a real arm's agent and guard both subscribe to, and the stop that both can call.

use std::sync::Arc;
use std::time::{Duration, Instant};

use mas_gp_core::safety::{ControllerNeeds, Guard, JointMessage, JointStates, LogEntry};
use mas_gp_core::support::Result;
use mas_gp_core::wire::Stamp;
use mas_gp_core::wire::topics::{ControllerNames, resolve};

use super::EmergencyStopTopics;
use super::controller_poll::ControllerPoll;
use super::deactivation::Deactivation;
use super::robot_program::RobotProgram;
use super::shutdown_filter::ShutdownFilter;
use super::stop_call::StopCall;
use crate::design::scenario::Settings;
use crate::ros::launch::{Backend, check_real_arm, update_period};
use crate::ros::nodes::signals::ignore_ctrl_z;
use crate::ros::nodes::standard::{Float64MultiArray, JointState, stamp_from};
use crate::ros::nodes::{JointInbox, Node, Qos, Setup, Subscription, TimeSource};

/// How long a driver that should be up may stay unheard before that is worth a warning, in s.
const DISCOVERY: f64 = 5.0;

pub struct ArmIo {
    pub joints: JointStates,
    pub controller: ControllerPoll,
    holding: Option<Subscription<Float64MultiArray>>,
    pub emergency_stop: EmergencyStopTopics,
    pub stop_call: StopCall,
    program: Option<RobotProgram>,
    /// While this is set, what arrives on the arm's topics may be simulated, and must be ignored.
    pub is_beside_simulation: bool,
    discovery_time: f64,
    /// The driver reads the joints at multiples of this many ns.
    grid: i64,
    clock: TimeSource,
    /// One of the arm's joints. Only the stamps of messages that have it choose the clock.
    joint: String,
    has_missed_clock: bool,
    warning: Option<LogEntry>,
    started: Instant,
    shutdown: ShutdownFilter,
}

impl ArmIo {
    /// The longest that a node waits for a message, so that it notices when none comes.
    pub const POLL: Duration = Duration::from_millis(10);

    /// Also returns the arm's guard logic, which the agent keeps as a backup for the guard node.
    pub fn new(node: &mut Node, setup: &Setup, index: usize) -> Result<(Self, Guard)> {
        ignore_ctrl_z()?;
        let (settings, experiment) = (setup.settings(), setup.as_controlled());
        let locate = |error| experiment.scenario.locate(error);
        let config = experiment.config(index);
        // The stops are the driver's, which Gazebo replaces. A dry run leaves the driver alone.
        let drives_hardware = setup.backend.drives_hardware(settings);
        let has_stop = settings.has_stop(index);
        let guard = Guard::new(&config, drives_hardware && has_stop).map_err(locate)?;
        let needs = ControllerNeeds::new(guard.arm(), drives_hardware && !has_stop);
        let mut controller = ControllerPoll::new(node, settings, index, needs)?;
        let holding_topic = controller.names.as_ref().map(ControllerNames::holding_topic);
        let holding = holding_topic.map(|topic| node.subscribe(&topic, Qos::Newest)).transpose()?;
        let (stop_call, program) = if drives_hardware {
            check_real_arm(&experiment, index).map_err(locate)?;
            connect_driver(node, settings, index, &mut controller).map_err(locate)?
        } else {
            (StopCall::default(), None)
        };
        let (mut discovery_time, mut grid) = (DISCOVERY, 1);
        // Gazebo is started together with the nodes, and needs longer to come up.
        if setup.backend == Backend::Gazebo {
            (discovery_time, grid) = (settings.ros.start_timeout, update_period(settings));
        }
        let arm = Self {
            joints: JointStates::new(&config, guard.arm(), discovery_time),
            controller,
            holding,
            discovery_time,
            grid,
            clock: TimeSource::new(node, setup)?,
            joint: guard.arm().joint_names().pop().unwrap_or_default(),
            has_missed_clock: false,
            warning: None,
            started: Instant::now(),
            emergency_stop: EmergencyStopTopics::new(node)?,
            stop_call,
            program,
            is_beside_simulation: false,
            shutdown: ShutdownFilter::default(),
        };
        Ok((arm, guard))
    }

    /// Brings the joint states and the emergency stop up to date. Call it after each wait.
    pub fn read(&mut self, node: &mut Node, inbox: &mut JointInbox) -> Result<()> {
        // A simulated node ends without a last torque or stop call: a real arm might get them.
        node.check_domain()?;
        self.look_for_simulation(node);
        inbox.subscription.read_each(|message| {
            if !self.is_beside_simulation {
                self.receive(message);
            }
        });
        match self.clock.now(None) {
            Some(now) => self.joints.poll(now, self.steady()),
            // Falling back on the system's clock would make a paused simulator look like a dead
            // driver.
            None => self.miss_clock(),
        }
        self.emergency_stop.listen()
    }

    /// A simulation that was there first ends when it finds this node. Until then its joint states
    /// would give the hold a wrong target. A hold that has begun is never interrupted.
    fn look_for_simulation(&mut self, node: &mut Node) {
        let simulation = if self.joints.latest().is_none() { node.find_simulation() } else { None };
        let was_beside = std::mem::replace(&mut self.is_beside_simulation, simulation.is_some());
        if !was_beside && let Some(simulation) = simulation {
            self.warning = Some(LogEntry::Warning(format!(
                "reads no joint states until the simulation in this ROS domain has ended; it found \
                 its {simulation}"
            )));
        }
    }

    fn receive(&mut self, JointState { header, name, position, velocity, effort }: &JointState) {
        let stamp = stamp_from(&header.stamp);
        let Some(now) = self.clock.now(name.contains(&self.joint).then_some(stamp)) else { return };
        // Gazebo's managers stamp with a `/clock` that may be a step behind.
        let stamp = Stamp::from_nanos(stamp.nanos() + (-stamp.nanos()).rem_euclid(self.grid));
        self.joints.receive(&JointMessage { stamp, names: name, position, velocity, effort }, now);
    }

    fn miss_clock(&mut self) {
        let is_overdue = self.steady() > self.discovery_time;
        if is_overdue && !std::mem::replace(&mut self.has_missed_clock, true) {
            let text =
                "nothing on /clock yet, so it reads no joint states; is the simulator running?";
            self.warning = Some(LogEntry::Warning(text.into()));
        }
    }

    /// Asks the controller manager, if that is due. `has_subscriber` refers to the command topic.
    pub fn poll_controller(&mut self, has_subscriber: bool) {
        if let Some(said) = self.program.as_mut().and_then(|it| it.is_running.drain().last()) {
            self.controller.monitor.receive_program(said.data);
        }
        self.controller.poll(has_subscriber, self.joints.latest().is_some());
    }

    /// A timeout controller's newest report, if one has come.
    pub fn take_timeout_report(&mut self) -> Option<Vec<f64>> {
        let report = self.holding.as_mut()?.drain().last()?;
        (!self.is_beside_simulation).then_some(report.data)
    }

    /// The time since the node started, in s, on a clock that never jumps.
    pub fn steady(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    /// Whether a signal has come since the last call, and should be passed to `shut_down`.
    pub fn take_interruption(&mut self, node: &Node) -> bool {
        self.shutdown.admit(node.is_interrupted(), node.ctrl_c_count(), self.steady())
    }

    /// For the node that had the arm last, as it ends. A controller of other joints is not ours, and
    /// an active timeout controller may be all that holds the arm.
    pub async fn leave_driver(&self, node: &mut Node) -> Option<LogEntry> {
        let monitor = &self.controller.monitor;
        match &self.program {
            Some(program) if !monitor.is_mismatched() && !monitor.has_active_timeout() => {
                Some(program.unload_controller(node).await)
            }
            _ => None,
        }
    }

    pub fn take_log_entries(&mut self) -> impl Iterator<Item = LogEntry> {
        let mut advice = None;
        if self.stop_call.is_retrying() {
            advice = self.shutdown.advice(std::process::id(), self.steady()).map(LogEntry::Warning);
        }
        let warnings = [self.warning.take(), self.stop_call.take_warning(), advice];
        self.joints.take_log_entries().into_iter().chain(warnings.into_iter().flatten())
    }
}

/// What can secure a real arm, and its robot's program if the scenario names that.
fn connect_driver(
    node: &mut Node,
    settings: &Settings,
    index: usize,
    controller: &mut ControllerPoll,
) -> Result<(StopCall, Option<RobotProgram>)> {
    let running_topic = &settings.agent(index).driver_running_topic;
    if running_topic.is_none() && !settings.for_agent(index).safety.stop_by_deactivation {
        return Ok((StopCall::new(node, settings, index, None)?, None));
    }
    let deactivation = Arc::new(Deactivation::of(node, index, controller)?);
    let stop_call = StopCall::new(node, settings, index, Some(&deactivation))?;
    let Some(topic) = running_topic else { return Ok((stop_call, None)) };
    let topic = resolve(&node.topics_of(settings, index)?.namespace, topic);
    let program = RobotProgram::new(node, &topic, deactivation)?;
    controller.monitor.await_program(topic);
    Ok((stop_call, Some(program)))
}
