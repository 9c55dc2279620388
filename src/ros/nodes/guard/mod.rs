//! The guard node, and what it shares with a real arm's agent.

mod arm_io;
mod background_log;
mod controller_poll;
mod deactivation;
mod robot_program;
mod shutdown_filter;
mod stop_call;
mod stop_topics;

use mas_gp_core::safety::TimeoutConfig;
use mas_gp_core::support::{Error, Result};
use mas_gp_core::wire::topics::ControllerNames;
use mas_gp_core::wire::{AgentState, GuardMode, GuardState, GuardStatus};

pub(super) use self::arm_io::ArmIo;
pub(super) use self::background_log::BackgroundLog;
pub(super) use self::stop_topics::EmergencyStopTopics;
use super::standard::release;
use super::{JointInbox, Node, Qos, Setup, raise_priority};

/// The node's name, in its arm's namespace.
pub const GUARD: &str = "guard";

pub async fn run(setup: &Setup, index: usize) -> Result<()> {
    if setup.is_simulated() {
        return Err(Error::usage("--backend", "only the arms of gazebo and hardware have guards"));
    }
    let settings = setup.settings();
    let name = format!("guard {}", index + 1);
    let log = BackgroundLog::new(&name);
    let is_real_time = raise_priority(settings, &name);
    let mut node = Node::new(GUARD, &settings.topics(index).namespace, setup)?;
    node.announce(setup, &name).await?;
    let names = node.topics_of(settings, index)?;
    let (mut arm, mut guard) = ArmIo::new(&mut node, setup, index)?;
    let mut joint_states =
        JointInbox::new(node.subscribe(&names.joint_states, Qos::Newest)?, settings.period());
    let mut agent = node.subscribe::<AgentState>(&names.state, Qos::Newest)?;
    let to_agent = node.publisher(&names.guard_state, Qos::Newest)?;
    let to_people = node.publisher(&names.guard, Qos::Lossless)?;
    let (mut state, mut status) = (GuardState::default(), GuardStatus::default());
    let commands = (!settings.safety.dry_run)
        .then(|| node.publisher(&names.commands, Qos::Reliable))
        .transpose()?;
    let arm_topic = arm.controller.names.as_ref().map(ControllerNames::arm_topic);
    let to_timeout = arm_topic.map(|topic| node.publisher(&topic, Qos::Latched)).transpose()?;
    let mut unsent_config =
        Some(TimeoutConfig::new(&settings.safety, settings.period(), guard.arm()));

    loop {
        joint_states.wait(&mut node, ArmIo::POLL).await;
        if is_real_time && guard.mode() == GuardMode::Watching {
            // The same joint state woke its agent. If that waits for this core, the torque goes first.
            std::thread::yield_now();
        }
        arm.read(&mut node, &mut joint_states)?;
        if let Some(torque) = arm.take_timeout_report() {
            guard.receive_timeout(&torque);
        }
        guard.set_emergency_stop(arm.emergency_stop.is_pressed());
        agent.read_each(|state| {
            if !arm.is_beside_simulation {
                guard.receive_agent(state);
            }
        });
        if arm.take_interruption(&node) {
            guard.shut_down();
        }
        if arm.stop_call.is_found() {
            guard.stop_found();
        }
        if let Some(outcome) = arm.stop_call.take_outcome() {
            guard.stop_ended(outcome);
        }

        let actions = guard.step(&arm.joints, arm.steady());
        if let (Some(commands), Some(torque)) = (&commands, actions.torque) {
            match actions.releases {
                true => commands.send(&release(&torque))?,
                false => commands.send_numbers(&torque)?,
            }
        }
        if actions.report {
            guard.write_state(&mut state);
            to_agent.send(&state)?;
            state.write_status(&mut status);
            to_people.send(&status)?;
        }
        // This may allocate, so it comes after the torque. The next step acts on what it finds.
        if let Some(commands) = &commands {
            arm.poll_controller(commands.has_subscribers());
            guard.receive_controller(&arm.controller.monitor);
        }
        if actions.ask_manager {
            arm.controller.hurry();
        }
        if actions.secure {
            arm.stop_call.start();
        }
        if guard.may_arm_timeout()
            && !arm.is_beside_simulation
            && let (Some(to_timeout), Some(config)) = (&to_timeout, unsent_config.take())
        {
            to_timeout.send_numbers(&config.to_numbers())?;
        }

        log.write(arm.take_log_entries());
        log.write(guard.take_log_entries());
        if let Some(outcome) = guard.outcome() {
            log.write(arm.leave_driver(&mut node).await);
            return outcome;
        }
    }
}
