//! The spawner node: brings up those of an arm's controllers that are missing, and ends.
//!
//! ros2_control's own spawner fails on a controller that is already active, and activates one
//! whether or not anything sends it torques. This one looks at the manager's list before every
//! step, so a second run or a lost response does no harm.

use std::fs::{File, TryLockError};
use std::time::{Duration, Instant};

use mas_gp_core::safety::{ControllerNeeds, EFFORT, ListedController, TIMEOUT_CONTROLLER};
use mas_gp_core::support::{Error, Result};
use mas_gp_core::wire::topics::{ControllerNames, resolve};
use mas_gp_core::wire::{GuardMode, GuardStatus};
use r2r::rcl_interfaces::msg::Parameter;
use r2r::rcl_interfaces::srv::{GetParameters, SetParameters};
use r2r::{Client, QosProfile};
use serde_json::{Value, json};

use super::controller_manager::{
    self, ConfigureController, ListControllerTypes, ListControllers, LoadController,
    SwitchController,
};
use super::introspection::{Interface, JsonClient};
use super::parameters::parameter;
use super::services::{ask, spin_for};
use super::standard::{Float64MultiArray, JointState};
use super::{LONGEST_SPIN, Node, Qos, Setup, Subscription, TimeSource};
use crate::ros::launch::{BROADCASTER, Backend, controller_names, effort_interface, name_mismatch};

const BROADCASTER_TYPE: &str = "joint_state_broadcaster/JointStateBroadcaster";
/// It zeroes the torque when it is deactivated, but knows only the interface `effort`, and is gone from
/// ros2_controllers 6.7 on.
const GROUP_EFFORT_TYPE: &str = "effort_controllers/JointGroupEffortController";
const FORWARD_TYPE: &str = "forward_command_controller/ForwardCommandController";
/// After this a call counts as lost, and the step is tried again.
const CALL_TIMEOUT: Duration = Duration::from_secs(3);
/// How long a driver has to show that it publishes joint states by itself.
const JOINT_STATES_WAIT: Duration = Duration::from_secs(3);

/// Why a step did not finish the bring-up.
enum StepError {
    /// Names what the spawner is waiting for.
    Retry(String),
    Failure(Error),
}

impl From<Error> for StepError {
    fn from(failure: Error) -> Self {
        Self::Failure(failure)
    }
}

struct Spawner<'a> {
    node: Node,
    setup: &'a Setup,
    index: usize,
    names: ControllerNames,
    needs: ControllerNeeds,
    /// Those that can command the arm, the best first.
    effort_types: &'static [&'static str],
    parameter_file: &'a str,
    manager: ManagerClients,
    joint_states: Subscription<JointState>,
    has_joint_states: bool,
    guard: Subscription<GuardStatus>,
    /// A timeout controller reports once its guard has told it of the arm.
    holding: Subscription<Float64MultiArray>,
    first_answer: Option<Instant>,
    /// Held from a request to load until the manager answers again.
    load_lock: Option<File>,
}

struct ManagerClients {
    list: JsonClient<ListControllers>,
    list_types: JsonClient<ListControllerTypes>,
    load: JsonClient<LoadController>,
    configure: JsonClient<ConfigureController>,
    switch: JsonClient<SwitchController>,
    get_parameters: Client<GetParameters::Service>,
    set_parameters: Client<SetParameters::Service>,
}

/// `parameter_file` has the controllers' settings, and the manager must be able to read it.
pub async fn run(setup: &Setup, index: usize, parameter_file: &str) -> Result<()> {
    let settings = setup.settings();
    let (topics, names) = (settings.topics(index), controller_names(settings, index)?);
    let arm = setup.experiment.models[index].arm();
    let arm = arm.ok_or_else(|| Error::key("plant.kind", "only arms have controllers"))?;
    let lacks_stop = setup.backend.drives_hardware(settings) && !settings.has_stop(index);
    let effort_types: &[&str] = match effort_interface(&setup.experiment, setup.backend, index)? {
        _ if lacks_stop => &[TIMEOUT_CONTROLLER],
        EFFORT => &[TIMEOUT_CONTROLLER, GROUP_EFFORT_TYPE, FORWARD_TYPE],
        _ => &[TIMEOUT_CONTROLLER, FORWARD_TYPE],
    };
    let mut node = Node::new("spawner", &topics.namespace, setup)?;
    node.announce(setup, &format!("spawner {}", index + 1)).await?;
    let mut clock = TimeSource::new(&mut node, setup)?;
    let mut spawner = Spawner {
        manager: ManagerClients::new(&mut node, &names.manager)?,
        joint_states: node.subscribe(&topics.joint_states, Qos::Newest)?,
        has_joint_states: false,
        guard: node.subscribe(&topics.guard, Qos::Newest)?,
        holding: node.subscribe(&names.holding_topic(), Qos::Newest)?,
        first_answer: None,
        load_lock: None,
        node,
        setup,
        index,
        names,
        needs: ControllerNeeds::new(arm, lacks_stop),
        effort_types,
        parameter_file,
    };

    // A simulator switches no controller until it runs.
    while clock.now(None).is_none() && !spawner.node.is_over() {
        spawner.node.spin(LONGEST_SPIN).await;
    }
    drop(clock);
    let outcome = spawner.bring_up().await;
    spawner.node.leave(outcome).await.map(drop)
}

impl Spawner<'_> {
    async fn bring_up(&mut self) -> Result<()> {
        let (began, timeout) = (Instant::now(), self.setup.settings().ros.start_timeout);
        while !self.node.is_over() {
            match self.step().await {
                Ok(()) => break,
                Err(StepError::Failure(failure)) => return Err(failure),
                Err(StepError::Retry(what)) if began.elapsed().as_secs_f64() > timeout => {
                    return Err(self.failure(&format!("waited {timeout} s for {what}")));
                }
                Err(StepError::Retry(_)) => tokio::time::sleep(LONGEST_SPIN).await,
            }
        }
        Ok(())
    }

    /// Succeeds once nothing is left to do.
    async fn step(&mut self) -> Result<(), StepError> {
        let listed = controller_manager::listed(self.call(|m| &m.list, Value::Null).await?);
        self.load_lock = None;
        self.has_joint_states |= self.joint_states.drain().count() > 0;
        let mut broadcasters = listed.iter().filter(|each| each.kind == BROADCASTER_TYPE);
        if !self.has_joint_states && !broadcasters.clone().any(ListedController::is_active) {
            self.check_broadcaster_needed()?;
            let name = broadcasters.next().map_or(BROADCASTER, |loaded| &loaded.name);
            self.configured(&listed, name, &[BROADCASTER_TYPE]).await?;
            return Err(self.activate(name, &[]).await);
        }

        let name = self.names.controller.clone();
        let effort = self.configured(&listed, &name, self.effort_types).await?;
        if let Some(mismatch) = effort.mismatch(&self.needs) {
            return Err(self.failure(&mismatch).into());
        }
        // A dry run gets here only in Gazebo, where joints without a controller stand still.
        if self.setup.settings().safety.dry_run {
            return Ok(());
        }
        if effort.is_active() {
            if !effort.has_timeout() {
                tracing::warn!(
                    "spawner {}: `{name}` keeps its last torque if agent and guard both die, or their \
                     link is cut. A {TIMEOUT_CONTROLLER} would hold the arm: build mas_gp beside \
                     the manager's ros2_control, and name no other type for `{name}`",
                    self.index + 1
                );
            }
            return Ok(());
        }
        let claimants = self.claimants(&listed)?;
        let is_sending_torque =
            |guard: GuardStatus| guard.mode == GuardMode::NoController && !guard.command.is_empty();
        if !self.guard.drain().last().is_some_and(is_sending_torque) {
            let awaited = "its guard to send a torque; the guard's log says why it does not";
            return Err(StepError::Retry(awaited.into()));
        }
        if effort.has_timeout() && self.holding.drain().last().is_none() {
            return Err(StepError::Retry(format!(
                "`{name}` to take the arm's model; the manager's log says why it does not"
            )));
        }
        Err(self.activate(&name, &claimants).await)
    }

    /// Succeeds if a broadcaster is needed, and would publish where the agent listens.
    fn check_broadcaster_needed(&mut self) -> Result<(), StepError> {
        let listened = self.first_answer.get_or_insert_with(Instant::now).elapsed();
        if self.setup.backend != Backend::Gazebo && listened < JOINT_STATES_WAIT {
            return Err(StepError::Retry("joint states".into()));
        }
        let (namespace, usual) = (&self.names.namespace, "joint_states");
        if self.setup.settings().topics(self.index).joint_states != resolve(namespace, usual) {
            return Err(name_mismatch(self.index, "joint_states_topic", namespace, usual).into());
        }
        Ok(())
    }

    /// The active controllers that claim any of the joints. It fails if one claims others too.
    fn claimants<'a>(&self, listed: &'a [ListedController]) -> Result<Vec<&'a str>> {
        let is_ours = |joint: &str| self.needs.joints.iter().any(|ours| ours == joint);
        let claimants = listed.iter().filter(|each| each.claimed_joints().any(is_ours));
        claimants
            .map(|claimant| match claimant.claimed_joints().find(|joint| !is_ours(joint)) {
                None => Ok(claimant.name.as_str()),
                Some(other) => Err(self.failure(&format!(
                    "`{}` has the arm's joints, and `{other}` too, which nothing would hold after \
                     a switch; list all its joints in plant.controller_joints, or give the others a \
                     controller of their own",
                    claimant.name
                ))),
            })
            .collect()
    }

    /// The controller if it is configured. Otherwise this takes the next step towards that.
    async fn configured<'a>(
        &mut self,
        listed: &'a [ListedController],
        name: &str,
        types: &[&str],
    ) -> Result<&'a ListedController, StepError> {
        let request = json!({ "name": name });
        let (verb, response) = match listed.iter().find(|each| each.name == name) {
            Some(found) if matches!(&*found.state, "active" | "inactive") => return Ok(found),
            Some(_) => ("configure", self.call(|m| &m.configure, request).await?),
            None => {
                self.lock_loading()?;
                self.declare(name, types).await?;
                ("load", self.call(|m| &m.load, request).await?)
            }
        };
        Err(self.after_response(verb, name, &response))
    }

    /// Gazebo's managers share a process, and can hang or crash if two load a plugin at once. So
    /// their spawners take turns, by a lock on the file that they all have.
    fn lock_loading(&mut self) -> Result<(), StepError> {
        if self.setup.backend != Backend::Gazebo {
            return Ok(());
        }
        let failure = |error| StepError::from(Error::file(self.parameter_file.as_ref(), error));
        let file = File::open(self.parameter_file).map_err(failure)?;
        file.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => StepError::Retry("another arm's controller to load".into()),
            TryLockError::Error(error) => failure(error),
        })?;
        self.load_lock = Some(file);
        Ok(())
    }

    /// Tells the manager a controller's settings, and its type unless the driver has named one.
    async fn declare(&mut self, name: &str, types: &[&str]) -> Result<(), StepError> {
        let type_key = format!("{name}.type");
        let mut settings = vec![(format!("{name}.params_file"), self.parameter_file)];
        let request = GetParameters::Request { names: vec![type_key.clone()] };
        let call = ask(&self.manager.get_parameters, request);
        let named = await_answer(&mut self.node, &self.names, call).await?;
        if named.values.iter().all(|value| value.string_value.is_empty()) {
            let known = self.call(|m| &m.list_types, Value::Null).await?;
            let known = known["types"].as_array().map_or(&[][..], Vec::as_slice);
            let found = types.iter().find(|kind| known.iter().any(|known| known == *kind));
            let missing = || match types {
                [TIMEOUT_CONTROLLER] => self.failure(&ControllerNeeds::unsecured(format!(
                    "mas_gp is not built beside the ros2_control of {}",
                    self.names.manager
                ))),
                _ => self.failure(&format!("install {} for `{name}`", types.join(" or "))),
            };
            settings.push((type_key, found.ok_or_else(missing)?));
        }
        let entry = |(name, text): (_, &str)| Parameter { name, value: parameter(&text.into()) };
        let request =
            SetParameters::Request { parameters: settings.into_iter().map(entry).collect() };
        let call = ask(&self.manager.set_parameters, request);
        await_answer(&mut self.node, &self.names, call).await.map(drop)
    }

    /// Switches in one cycle of the manager, so that the joints are never without a controller.
    async fn activate(&mut self, name: &str, in_place_of: &[&str]) -> StepError {
        let timeout = self.setup.settings().ros.start_timeout;
        let request = controller_manager::switch(&[name], in_place_of, timeout);
        match self.call(|m| &m.switch, request).await {
            Ok(response) => self.after_response("activate", name, &response),
            Err(error) => error,
        }
    }

    /// Fails if the manager refused. Otherwise the next step reads the result from its list.
    fn after_response(&self, verb: &str, name: &str, response: &Value) -> StepError {
        if response["ok"] == true {
            return StepError::Retry(format!("its manager to {verb} `{name}`"));
        }
        let why = response["message"].as_str().filter(|text| !text.is_empty());
        let why = why.unwrap_or("its log says why").trim();
        self.failure(&format!("{} could not {verb} `{name}`: {why}", self.names.manager)).into()
    }

    async fn call<I: Interface>(
        &mut self,
        service: fn(&ManagerClients) -> &JsonClient<I>,
        request: Value,
    ) -> Result<Value, StepError> {
        await_answer(&mut self.node, &self.names, service(&self.manager).ask(request)).await
    }

    fn failure(&self, cause: &str) -> Error {
        Error::run(format!("the controllers of arm {} did not start: {cause}", self.index + 1))
    }
}

async fn await_answer<T>(
    node: &mut Node,
    names: &ControllerNames,
    call: impl Future<Output = r2r::Result<T>>,
) -> Result<T, StepError> {
    let answer = spin_for(node, call, CALL_TIMEOUT, Node::is_over).await;
    answer.ok_or_else(|| StepError::Retry(format!("{} to answer", names.manager)))
}

impl ManagerClients {
    fn new(node: &mut Node, name: &str) -> Result<Self> {
        let (get, set) = (format!("{name}/get_parameters"), format!("{name}/set_parameters"));
        let profile = QosProfile::services_default;
        Ok(Self {
            list: controller_manager::client(node, name, "list_controllers")?,
            list_types: controller_manager::client(node, name, "list_controller_types")?,
            load: controller_manager::client(node, name, "load_controller")?,
            configure: controller_manager::client(node, name, "configure_controller")?,
            switch: controller_manager::client(node, name, "switch_controller")?,
            get_parameters: node.raw.create_client(&get, profile()).map_err(Error::run)?,
            set_parameters: node.raw.create_client(&set, profile()).map_err(Error::run)?,
        })
    }
}
