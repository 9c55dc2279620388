//! Whether an arm's effort controller applies the torques that it is sent.
//!
//! A subscriber on the command topic proves nothing: it may be a recorder, or a controller that is
//! configured and inactive. Only the controller manager knows, so it is polled.

use std::fmt::{self, Display};

use serde::Deserialize;

use super::watchdog::Watchdog;
use crate::model::Arm;
use crate::wire::topics::ControllerNames;

/// The usual command interface for a torque.
pub const EFFORT: &str = "effort";
/// Trossen's, to which the driver adds the arm's weight and friction.
pub const EXTERNAL_EFFORT: &str = "external_effort";
/// The type of our own effort controller, which runs a [`CommandTimeout`](super::CommandTimeout).
pub const TIMEOUT_CONTROLLER: &str = "mas_gp/TimeoutController";

/// What an effort controller must be, to be sent an arm's torques.
#[derive(Debug, Clone)]
pub struct ControllerNeeds {
    pub joints: Vec<String>,
    /// Whether the torques leave the arm's weight out.
    is_compensated: bool,
    /// Whether nothing but a timeout controller could secure the arm.
    pub timeout: bool,
}

impl ControllerNeeds {
    pub fn new(arm: &Arm, timeout: bool) -> Self {
        Self { joints: arm.joint_names(), is_compensated: arm.is_gravity_compensated(), timeout }
    }

    /// The refusal of an arm that has neither a stop nor, for this cause, a timeout controller.
    pub fn unsecured(cause: impl Display) -> String {
        format!(
            "nothing could secure the arm, which would fall at Ctrl-C: {cause}. Use a \
             {TIMEOUT_CONTROLLER}, or name a safety.stop_service that closes its brakes, a \
             safety.stop_command, or safety.stop_by_deactivation if its driver then stops it"
        )
    }
}

/// One entry of a manager's `list_controllers`.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default)]
pub struct ListedController {
    pub name: String,
    /// `unconfigured`, `inactive`, `active` or `finalized`.
    pub state: String,
    #[serde(rename = "type")]
    pub kind: String,
    /// As `joint/interface`, in the order of its commands. It claims them while it is active, and
    /// requires them once it is configured.
    pub claimed_interfaces: Vec<String>,
    pub required_command_interfaces: Vec<String>,
}

impl ListedController {
    pub fn is_active(&self) -> bool {
        self.state == "active"
    }

    /// The joints that it commands now, through whichever interface.
    pub fn claimed_joints(&self) -> impl Iterator<Item = &str> {
        let claimed = self.claimed_interfaces.iter().filter(|_| self.is_active());
        claimed.filter_map(|interface| Some(interface.rsplit_once('/')?.0))
    }

    pub fn has_timeout(&self) -> bool {
        self.kind == TIMEOUT_CONTROLLER
    }

    /// Why this configured controller must not be sent the arm's torques.
    pub fn mismatch(&self, needs: &ControllerNeeds) -> Option<String> {
        let joints = &needs.joints;
        let wanted =
            |interface| Vec::from_iter(joints.iter().map(|it| format!("{it}/{interface}")));
        let found = match self.state.as_str() {
            "active" => &self.claimed_interfaces,
            "inactive" => &self.required_command_interfaces,
            _ => return None,
        };
        let is_external = *found == wanted(EXTERNAL_EFFORT);
        if *found == wanted(EFFORT) || is_external && needs.is_compensated {
            (needs.timeout && !self.has_timeout())
                .then(|| ControllerNeeds::unsecured(format!("`{}` is a {}", self.name, self.kind)))
        } else if is_external {
            Some(format!(
                "`{}` commands {EXTERNAL_EFFORT}, to which the driver adds the arm's weight; set \
                 plant.gravity_compensated: true",
                self.name
            ))
        } else {
            Some(format!(
                "`{}` commands [{}], but the torques are for [{}]; make its `joints` and \
                 plant.joints agree, or list them all in plant.controller_joints",
                self.name,
                found.join(", "),
                wanted(EFFORT).join(", ")
            ))
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum ControllerStatus {
    /// It is too early to say.
    #[default]
    Unknown,
    /// Its manager says that it is active, with the arm's joints in their order.
    Active,
    /// Something subscribes to the commands, and no manager says what.
    Unconfirmed,
    /// It has the arm's joints, and will apply the commands once it is activated.
    Inactive,
    /// It is not loaded, or not configured.
    Missing,
    /// It has other joints or interfaces, or another order, or is not known to secure an arm that
    /// nothing else could.
    Mismatched,
    /// Whatever its manager says, the driver passes no command on.
    Halted,
}

impl ControllerStatus {
    /// Whether the commands act, as far as is known.
    pub fn is_running(self) -> bool {
        matches!(self, Self::Active | Self::Unconfirmed)
    }

    /// Whether the commands are known not to act as they should.
    pub fn is_down(self) -> bool {
        matches!(self, Self::Inactive | Self::Missing | Self::Mismatched | Self::Halted)
    }

    pub fn may_be_commanded(self) -> bool {
        !matches!(self, Self::Missing | Self::Mismatched | Self::Halted)
    }
}

/// Derives the controller's status from its manager's answers. `Display` gives the cause.
#[derive(Debug, Clone)]
pub struct ControllerMonitor {
    /// Or why there is no manager to ask.
    names: Result<ControllerNames, String>,
    needs: ControllerNeeds,
    program: Option<DriverProgram>,
    is_manager_found: bool,
    report: Option<ManagerReport>,
    /// How often the manager has answered.
    pub answers: u64,
    watchdog: Watchdog,
    has_subscriber: bool,
    had_subscriber: bool,
}

/// The program on the robot, of a driver that says whether that runs.
#[derive(Debug, Clone)]
struct DriverProgram {
    topic: String,
    is_running: Option<bool>,
    /// A UR's driver says nothing until its program first runs.
    silence: Watchdog,
}

#[derive(Debug, Clone)]
struct ManagerReport {
    status: ControllerStatus,
    mismatch: Option<String>,
    is_replaced: bool,
    has_timeout: bool,
}

impl ControllerMonitor {
    /// How long a manager may take to be found, or to answer, in s. DDS repeats a lost announcement
    /// after 3 s.
    const TIMEOUT: f64 = 4.0;

    pub fn new(names: Result<ControllerNames, String>, needs: ControllerNeeds) -> Self {
        Self {
            names,
            needs,
            program: None,
            is_manager_found: false,
            report: None,
            answers: 0,
            watchdog: Watchdog::new(Self::TIMEOUT),
            has_subscriber: false,
            had_subscriber: false,
        }
    }

    /// From now on the commands count as acting only while this topic says so.
    pub fn await_program(&mut self, topic: String) {
        let silence = Watchdog::new(Self::TIMEOUT);
        self.program = Some(DriverProgram { topic, is_running: None, silence });
    }

    pub fn receive_program(&mut self, is_running: bool) {
        if let Some(program) = &mut self.program {
            program.is_running = Some(is_running);
        }
    }

    pub fn found_manager(&mut self) {
        self.is_manager_found = true;
    }

    pub fn receive(&mut self, controllers: &[ListedController]) {
        let Ok(names) = &self.names else { return };
        let (own, others): (Vec<_>, Vec<_>) =
            controllers.iter().partition(|listed| listed.name == names.controller);
        let mismatch = own.first().and_then(|own| own.mismatch(&self.needs));
        let status = match own.first().map(|own| own.state.as_str()) {
            _ if mismatch.is_some() => ControllerStatus::Mismatched,
            Some("active") => ControllerStatus::Active,
            Some("inactive") => ControllerStatus::Inactive,
            _ => ControllerStatus::Missing,
        };
        let claimed: Vec<_> = others.iter().flat_map(|other| other.claimed_joints()).collect();
        let is_replaced = self.needs.joints.iter().all(|joint| claimed.contains(&joint.as_str()));
        let has_timeout = own.iter().any(|own| own.has_timeout()) && status.may_be_commanded();
        self.report = Some(ManagerReport { status, mismatch, is_replaced, has_timeout });
        self.answers += 1;
        self.watchdog.feed();
    }

    /// Lets `step` s pass. The manager's timeout runs only while the driver is otherwise up.
    pub fn advance(&mut self, step: f64, has_subscriber: bool, has_joint_states: bool) {
        self.has_subscriber = has_subscriber;
        self.had_subscriber |= has_subscriber;
        if let Some(program) = &mut self.program {
            program.silence.advance(step);
        }
        if has_subscriber && has_joint_states {
            self.watchdog.advance(step);
        } else {
            self.watchdog.feed();
        }
    }

    /// Call this while the manager is not polled, since what is known would go stale.
    pub fn forget(&mut self) {
        (self.report, self.is_manager_found, self.had_subscriber) = (None, false, false);
        self.watchdog.feed();
    }

    pub fn status(&self) -> ControllerStatus {
        let listed = self.listed_status();
        let Some(program) = &self.program else { return listed };
        match program.is_running {
            _ if listed == ControllerStatus::Mismatched => listed,
            Some(true) => listed,
            None if !program.silence.has_expired() => ControllerStatus::Unknown,
            _ => ControllerStatus::Halted,
        }
    }

    fn listed_status(&self) -> ControllerStatus {
        use ControllerStatus::{Active, Inactive, Mismatched, Missing, Unconfirmed, Unknown};
        match self.report.as_ref().map(|report| report.status) {
            // DDS may connect the manager's service before the controller's topic.
            Some(Active) if !self.has_subscriber => Unknown,
            Some(Inactive) if !self.has_subscriber => Missing,
            Some(Active) if self.watchdog.has_expired() => Unconfirmed,
            Some(status) => status,
            None if self.had_subscriber && !self.has_subscriber => Missing,
            None if self.watchdog.has_expired() && !self.is_manager_found => {
                if self.needs.timeout {
                    Mismatched
                } else {
                    Unconfirmed
                }
            }
            None => Unknown,
        }
    }

    pub fn is_mismatched(&self) -> bool {
        self.status() == ControllerStatus::Mismatched
    }

    /// Whether the manager's last answer had a timeout controller for this arm, active or not.
    pub fn has_timeout(&self) -> bool {
        self.report.as_ref().is_some_and(|report| report.has_timeout)
    }

    /// Whether the commands act, through a controller that would hold the arm without them.
    pub fn has_active_timeout(&self) -> bool {
        self.has_timeout() && self.status() == ControllerStatus::Active
    }

    /// Whether other controllers have all of the arm's joints.
    pub fn is_replaced(&self) -> bool {
        self.report.as_ref().is_some_and(|report| report.is_replaced)
    }
}

impl Display for ControllerMonitor {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let (ControllerStatus::Halted, Some(program)) = (self.status(), &self.program) {
            let topic = &program.topic;
            return write!(out, "{topic} does not say that the robot's program runs; press Play");
        }
        let mismatch = self.report.as_ref().and_then(|report| report.mismatch.as_ref());
        match (&self.names, self.status(), mismatch) {
            (.., Some(mismatch)) => out.write_str(mismatch),
            (_, ControllerStatus::Missing, _) if self.report.is_none() => {
                out.write_str("nothing subscribes to its commands")
            }
            (_, ControllerStatus::Mismatched, _) => {
                out.write_str(&ControllerNeeds::unsecured("no controller manager answers"))
            }
            (Err(cause), ..) => out.write_str(cause),
            (Ok(ControllerNames { manager, controller, .. }), status, _) => match status {
                ControllerStatus::Active => write!(out, "`{controller}` is active"),
                _ if status.is_down() => write!(out, "`{controller}` is not active in {manager}"),
                _ => write!(out, "no controller manager answers at {manager}"),
            },
        }
    }
}
