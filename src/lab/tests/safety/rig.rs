use std::collections::VecDeque;

use mas_gp_core::Controller;
use mas_gp_core::model::{Arm, JointVector};
use mas_gp_core::safety::{
    Actions, ArmCommand, CommandTimeout, ControllerMonitor, ControllerNeeds, EnableResult, Guard,
    Handshake, JointMessage, JointStates, ListedController, LogEntry, TIMEOUT_CONTROLLER,
    TimeoutConfig,
};
use mas_gp_core::support::Result;
use mas_gp_core::wire::{AgentState, GuardMode, GuardState, LeaderState, Mode, Stamp};
use nalgebra::{Vector2, Vector3};

use crate::design::Experiment;
use crate::design::scenario::Scenario;
use crate::design::tests::{STATIONARY_ARMS, one_arm_at_rest, scenario};
use crate::design::trajectory::Leader;
use crate::lab::simulation::SimulatedPlant;

pub const MILLISECOND: i64 = 1_000_000;
const EPOCH: i64 = 1_700_000_000_000 * MILLISECOND;
/// How long the stop service and the controller manager take, in ms.
const STOP_TIME: u64 = 100;
const ANSWER_TIME: u64 = 15;

#[derive(Debug, Clone)]
pub struct Sent {
    pub stamp: Stamp,
    pub names: Vec<String>,
    pub position: Vec<f64>,
    pub velocity: Vec<f64>,
    pub effort: Vec<f64>,
}

impl Sent {
    /// One joint's part of it.
    pub fn joint(&self, index: usize) -> Self {
        Self {
            stamp: self.stamp,
            names: vec![self.names[index].clone()],
            position: vec![self.position[index]],
            velocity: vec![self.velocity[index]],
            effort: vec![self.effort[index]],
        }
    }

    pub fn shift(&mut self, nanos: i64) {
        self.stamp = Stamp::from_nanos(self.stamp.nanos() + nanos);
    }
}

/// Given the time in ms and the arm's true message, says what the driver publishes.
pub type Driver = Box<dyn FnMut(u64, Sent) -> Vec<Sent>>;

pub fn every(interval: u64, mut change: impl FnMut(u64, &mut Sent) + 'static) -> Driver {
    Box::new(move |time, mut sent| {
        if time % interval != 0 {
            return Vec::new();
        }
        change(time, &mut sent);
        vec![sent]
    })
}

/// Given the time in ms and the controller's command, says what acts on the joints.
pub type Motors = Box<dyn FnMut(u64, JointVector) -> JointVector>;

/// As its manager lists it.
pub fn controller(name: &str, state: &str, interfaces: &[impl ToString]) -> ListedController {
    let interfaces: Vec<_> = interfaces.iter().map(ToString::to_string).collect();
    ListedController {
        name: name.into(),
        state: state.into(),
        claimed_interfaces: if state == "active" { interfaces.clone() } else { Vec::new() },
        required_command_interfaces: interfaces,
        ..ListedController::default()
    }
}

pub fn effort_controller(state: &str) -> ListedController {
    controller("effort_controller", state, &["shoulder/effort", "elbow/effort"])
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Who {
    Agent,
    Guard,
}

#[derive(Clone)]
enum Mail {
    Joints(Sent),
    Leader(LeaderState),
    State(Box<AgentState>),
    Status(GuardState),
    StopEnded(Result<(), String>),
    Holding(JointVector),
}

pub struct Process<T> {
    pub program: T,
    pub joints: JointStates,
    controller: ControllerMonitor,
    pub is_frozen: bool,
    /// How much of its mail it takes at once. DDS hands a process that wakes the oldest first.
    pub appetite: usize,
    /// How far its `/clock` is behind, in ms.
    pub clock_lag: u64,
    mail: VecDeque<Mail>,
    started: u64,
    polled: u64,
    /// When the manager answers a question out of turn.
    answer_due: Option<u64>,
    stop_ends: Option<u64>,
}

impl<T> Process<T> {
    /// Polls the joint states, and gives the other mail and the steady time.
    fn wake(&mut self, now: Stamp, steady: u64) -> (Vec<Mail>, f64) {
        let now = Stamp::from_nanos(now.nanos() - self.clock_lag as i64 * MILLISECOND);
        let mail: Vec<_> = self.mail.drain(..self.appetite.min(self.mail.len())).collect();
        for letter in &mail {
            if let Mail::Joints(Sent { stamp, names, position, velocity, effort }) = letter {
                let message = JointMessage { stamp: *stamp, names, position, velocity, effort };
                self.joints.receive(&message, now);
            }
        }
        let steady = (steady - self.started) as f64 / 1e3;
        self.joints.poll(now, steady);
        (mail, steady)
    }
}

pub struct Rig {
    pub experiment: Experiment,
    leader: Leader,
    pub body: SimulatedPlant,
    pub driver: Driver,
    pub motors: Motors,
    pub guard: Option<Process<Guard>>,
    pub agent: Option<Process<Handshake<Controller>>>,
    /// How the stop service answers, if one is named.
    pub stop: Option<Result<(), String>>,
    pub is_stop_found: bool,
    /// How long after that answer the brakes hold, and when they will, in ms.
    pub brake_time: u64,
    brakes_hold_at: Option<u64>,
    /// What `driver_running_topic` last said.
    pub is_program_running: Option<bool>,
    pub has_subscriber: bool,
    /// What the controller manager answers, if there is one.
    pub manager: Option<Vec<ListedController>>,
    /// What the controller applies. It drops commands while it is inactive.
    torque: Option<JointVector>,
    /// The controller's logic if it is ours, and the command that waits for its next cycle.
    timeout: Option<CommandTimeout>,
    command: Option<ArmCommand>,
    pub needs_timeout: bool,
    /// Whether nothing passes between the nodes and the driver.
    pub is_cut: bool,
    pub is_braked: bool,
    pub is_emergency: bool,
    /// Whether what the guard says is lost on its way to the agent.
    pub is_guard_muted: bool,
    /// The plant's time and the steady time in ms, and the clock's reading at time 0 in ns.
    pub time: u64,
    steady: u64,
    pub epoch: i64,

    pub commands: Vec<(u64, Who, JointVector)>,
    /// When a state or a status was sent, and by whom.
    pub reports: Vec<(u64, Who)>,
    pub stop_calls: usize,
    pub warnings: Vec<String>,
    pub infos: Vec<String>,
}

/// The default rig, with its arm in formation.
pub fn tracking() -> Rig {
    Rig::new(&[]).tracking()
}

impl Rig {
    pub fn new(overrides: &[&str]) -> Self {
        let one_arm = ["graph={agents: 1, edges: [], pinned: [1]}", "safety.blend_time=1"];
        let scenario = scenario(STATIONARY_ARMS, &[&one_arm, overrides].concat()).unwrap();
        Self::of(&scenario, &["plant.start=[[0.3, 1.1, 0, 0]]"])
    }

    /// One arm of this scenario, parked where its reference starts unless `body` puts it elsewhere.
    pub fn one_arm(name: &str, overrides: &[&str], body: &[&str]) -> Self {
        Self::of(&scenario(name, &one_arm_at_rest(overrides)).unwrap(), body)
    }

    /// `body` has the overrides for the simulated arm alone, which must start at rest.
    pub fn of(scenario: &Scenario, body: &[&str]) -> Self {
        let at_rest = Vec::from_iter(["rate=1000"].iter().chain(body).map(ToString::to_string));
        let plant = Experiment::new(&scenario.with(&at_rest).unwrap()).unwrap();
        let experiment = Experiment::new(scenario).unwrap();
        let names = experiment.models[0].joint_names();
        let efforts = Vec::from_iter(names.iter().map(|name| format!("{name}/effort")));
        let interval = (1e3 / scenario.settings().rate) as u64;
        Self {
            leader: experiment.leader.clone(),
            experiment,
            body: SimulatedPlant::of(&plant, 0).unwrap(),
            driver: every(interval, |_, _| {}),
            motors: Box::new(|_, torque| torque),
            guard: None,
            agent: None,
            stop: Some(Ok(())),
            is_stop_found: true,
            brake_time: 0,
            brakes_hold_at: None,
            is_program_running: None,
            has_subscriber: true,
            manager: Some(vec![controller("effort_controller", "active", &efforts)]),
            torque: None,
            timeout: None,
            command: None,
            needs_timeout: false,
            is_cut: false,
            is_braked: false,
            is_emergency: false,
            is_guard_muted: false,
            time: 0,
            steady: 0,
            epoch: EPOCH,
            commands: Vec::new(),
            reports: Vec::new(),
            stop_calls: 0,
            warnings: Vec::new(),
            infos: Vec::new(),
        }
    }

    pub fn with_stop(self, stop: Option<Result<(), String>>) -> Self {
        Self { stop, ..self }
    }

    pub fn with_driver(self, driver: Driver) -> Self {
        Self { driver, ..self }
    }

    /// Puts the arm on its brakes, with a manager that lists these controllers.
    pub fn braked(self, manager: Option<Vec<ListedController>>) -> Self {
        Self { is_braked: true, manager, ..self }
    }

    /// Makes its effort controller a timeout controller, which runs at the scenario's rate.
    pub fn with_timeout(mut self) -> Self {
        let (settings, guard) = (self.experiment.settings(), self.new_guard());
        let sent =
            TimeoutConfig::new(&settings.safety, settings.period(), guard.arm()).to_numbers();
        self.timeout = Some(CommandTimeout::new(TimeoutConfig::from_numbers(&sent).unwrap()));
        self.manager.as_mut().unwrap()[0].kind = TIMEOUT_CONTROLLER.into();
        self
    }

    /// The torque that the controller applies.
    pub fn applied(&self) -> JointVector {
        self.torque.unwrap()
    }

    /// Starts both nodes, and lets them settle.
    pub fn started(mut self) -> Self {
        self.start_guard();
        self.start_agent();
        self.run(1200);
        self
    }

    /// Starts both nodes, and brings the arm into formation.
    pub fn tracking(self) -> Self {
        let mut rig = self.started();
        rig.join();
        rig
    }

    #[track_caller]
    pub fn join(&mut self) {
        self.enable().unwrap();
        let deadline = self.time + 5000;
        self.run(3000);
        while self.state().mode == Mode::Blending && self.time < deadline {
            self.run(5);
        }
        assert_eq!(self.state().mode, Mode::Tracking, "{:?}", self.warnings);
    }

    fn process<T>(&self, program: T) -> Option<Process<T>> {
        let (arm, settings) = (self.arm(), self.experiment.settings());
        let names = settings.controller_names(0, &settings.topics(0)).unwrap();
        let mut controller =
            ControllerMonitor::new(Ok(names), ControllerNeeds::new(arm, self.needs_timeout));
        if let Some(topic) = &settings.agent(0).driver_running_topic {
            controller.await_program(topic.clone());
        }
        Some(Process {
            program,
            joints: JointStates::new(&self.experiment.config(0), arm, 5.0),
            controller,
            is_frozen: false,
            appetite: usize::MAX,
            clock_lag: 0,
            mail: VecDeque::new(),
            started: self.steady,
            polled: self.steady,
            answer_due: None,
            stop_ends: None,
        })
    }

    fn new_guard(&self) -> Guard {
        Guard::new(&self.experiment.config(0), self.stop.is_some()).unwrap()
    }

    pub fn start_guard(&mut self) {
        self.guard = self.process(self.new_guard());
    }

    pub fn start_agent(&mut self) {
        let (config, margin) = (self.experiment.config(0), self.experiment.delay_margin());
        let agent = Controller::new(&config).unwrap();
        let mut handshake = Handshake::new(agent, &config, margin, self.new_guard());
        handshake.forbid(self.experiment.dangerous_slip(0));
        self.agent = self.process(handshake);
    }

    pub fn enable(&mut self) -> EnableResult {
        let Process { program: handshake, joints, .. } = self.agent.as_mut().unwrap();
        handshake.take_answer();
        handshake.enable(joints);
        for _ in 0..3000 {
            if let Some(answer) = self.handshake().take_answer() {
                return answer;
            }
            self.run(1);
        }
        panic!("no answer");
    }

    pub fn guard(&mut self) -> &mut Guard {
        &mut self.guard.as_mut().unwrap().program
    }

    pub fn handshake(&mut self) -> &mut Handshake<Controller> {
        &mut self.agent.as_mut().unwrap().program
    }

    pub fn state(&self) -> AgentState {
        self.agent.as_ref().unwrap().program.agent.state()
    }

    pub fn status(&self) -> GuardState {
        self.guard.as_ref().unwrap().program.state()
    }

    pub fn freeze(&mut self, who: Who, is_frozen: bool) {
        match who {
            Who::Agent => self.agent.as_mut().unwrap().is_frozen = is_frozen,
            Who::Guard => self.guard.as_mut().unwrap().is_frozen = is_frozen,
        }
    }

    /// Runs on with this node frozen, and then thaws it.
    pub fn run_without(&mut self, who: Who, milliseconds: u64) {
        self.freeze(who, true);
        self.run(milliseconds);
        self.freeze(who, false);
    }

    pub fn ctrl_c(&mut self) {
        self.guard().shut_down();
        self.handshake().shut_down();
    }

    pub fn silence_driver(&mut self) {
        self.driver = Box::new(|_, _| Vec::new());
    }

    pub fn close_brakes(&mut self) {
        self.is_braked = true;
        self.body.stand_still();
    }

    pub fn run(&mut self, milliseconds: u64) {
        for _ in 0..milliseconds {
            let now = self.now();
            let (position, velocity) = JointVector::split(self.body.coordinates());
            let truth = Sent {
                stamp: now,
                names: self.arm().joint_names(),
                position: position.to_vec(),
                velocity: (velocity * f64::from(!self.is_braked)).to_vec(),
                effort: self.body.effort().into(),
            };
            if self.time.is_multiple_of(5) {
                let leader =
                    self.leader.advance(now, self.time / 5, self.time as f64 / 1e3).clone();
                self.post(Mail::Leader(leader));
            }
            for sent in (self.driver)(self.time, truth) {
                if !self.is_cut {
                    self.post(Mail::Joints(sent));
                }
            }
            self.wait(1);
            self.run_timeout();
            self.move_arm();
        }
    }

    fn run_timeout(&mut self) {
        let period = self.experiment.settings().period();
        let Some(timeout) = &mut self.timeout else { return };
        if self.time.is_multiple_of((1e3 * period) as u64) {
            let positions = JointVector::split(self.body.coordinates()).0;
            self.torque = Some(timeout.update(self.command.take(), &positions, period).unwrap());
        }
        if let Some(torque) = timeout.report()
            && self.time.is_multiple_of(20)
            && !self.is_cut
        {
            self.post(Mail::Holding(torque));
        }
    }

    /// Lets the nodes run while the plant and its clock stand still.
    pub fn wait(&mut self, milliseconds: u64) {
        for _ in 0..milliseconds {
            // Either may be the first to see a joint state.
            if self.time.is_multiple_of(3) {
                self.run_guard();
            }
            self.run_agent();
            self.run_guard();
            self.steady += 1;
        }
    }

    /// Stops the whole machine: nodes, driver and leader. The arm moves on.
    pub fn stall(&mut self, milliseconds: u64) {
        (0..milliseconds).for_each(|_| self.move_arm());
        self.steady += milliseconds;
    }

    fn move_arm(&mut self) {
        let effort = self.manager.as_ref().map(|listed| listed.first());
        if effort.is_some_and(|effort| !effort.is_some_and(ListedController::is_active)) {
            self.torque = Some(JointVector::zeros(self.body.effort().len()));
        }
        if !self.is_braked {
            let torque = self.torque.map(|torque| (self.motors)(self.time, torque));
            self.body.step(torque.as_deref());
        }
        self.time += 1;
    }

    fn poll_manager<T>(&self, process: &mut Process<T>) {
        let Process { controller, joints, started, answer_due, .. } = process;
        if std::mem::replace(&mut process.polled, self.steady) != self.steady {
            controller.advance(0.001, self.has_subscriber, joints.latest().is_some());
        }
        if let Some(is_running) = self.is_program_running {
            controller.receive_program(is_running);
        }
        if let Some(listed) = &self.manager
            && !self.is_cut
            && ((self.steady - *started).is_multiple_of(100) || *answer_due == Some(self.steady))
        {
            controller.found_manager();
            controller.receive(listed);
        }
    }

    fn now(&self) -> Stamp {
        Stamp::from_nanos(self.epoch + self.time as i64 * MILLISECOND)
    }

    fn post(&mut self, mail: Mail) {
        self.guard.iter_mut().for_each(|guard| guard.mail.push_back(mail.clone()));
        self.agent.iter_mut().for_each(|agent| agent.mail.push_back(mail.clone()));
    }

    fn run_guard(&mut self) {
        let Some(mut process) = self.guard.take_if(|guard| !guard.is_frozen) else { return };
        let (mail, steady) = process.wake(self.now(), self.steady);
        self.poll_manager(&mut process);
        let guard = &mut process.program;
        guard.receive_controller(&process.controller);
        guard.set_emergency_stop(self.is_emergency);
        if self.is_stop_found {
            guard.stop_found();
        }
        for letter in mail {
            match letter {
                Mail::State(state) => guard.receive_agent(&state),
                Mail::StopEnded(outcome) => guard.stop_ended(outcome),
                Mail::Holding(torque) => guard.receive_timeout(&torque),
                _ => {}
            }
        }
        let actions = guard.step(&process.joints, steady);
        if actions.report && !self.is_guard_muted {
            self.post(Mail::Status(guard.state()));
        }
        self.log(guard.take_log_entries());
        self.obey(Who::Guard, &mut process, actions);
        self.guard = Some(process);
    }

    fn run_agent(&mut self) {
        let Some(mut process) = self.agent.take_if(|agent| !agent.is_frozen) else { return };
        let (mail, steady) = process.wake(self.now(), self.steady);
        self.poll_manager(&mut process);
        let handshake = &mut process.program;
        handshake.set_subscriber(self.has_subscriber);
        handshake.backup().into_iter().for_each(|it| it.receive_controller(&process.controller));
        handshake.set_emergency_stop(self.is_emergency);
        for letter in mail {
            match letter {
                Mail::Holding(torque) => handshake.receive_timeout(&torque),
                Mail::Leader(leader) => handshake.agent.receive_leader(&leader),
                Mail::Status(status) => handshake.receive_guard(&status),
                Mail::StopEnded(outcome) => {
                    if let Some(backup) = handshake.backup() {
                        backup.stop_ended(outcome);
                    }
                }
                _ => {}
            }
        }
        handshake.step(&process.joints, steady);
        let actions = handshake.actions(&process.joints, steady);
        if actions.report {
            let mut state = handshake.agent.state();
            handshake.amend(&mut state);
            self.post(Mail::State(Box::new(state)));
        }
        self.log(handshake.take_log_entries());
        self.log(std::iter::from_fn(|| handshake.agent.take_notice()).map(LogEntry::from));
        self.obey(Who::Agent, &mut process, actions);
        self.agent = Some(process);
    }

    fn obey<T>(&mut self, who: Who, process: &mut Process<T>, actions: Actions) {
        if let Some(torque) = actions.torque {
            assert_eq!(torque, torque.clamped(self.arm().each(|joint| joint.max_torque)));
            self.commands.push((self.time, who, torque));
            if self.timeout.is_none() {
                self.torque = Some(torque);
            } else if !self.is_cut {
                self.command = Some(if actions.releases {
                    ArmCommand::Release
                } else {
                    ArmCommand::Torque(torque)
                });
            }
        }
        self.reports.extend(actions.report.then_some((self.time, who)));
        if actions.ask_manager {
            process.answer_due = Some(self.steady + ANSWER_TIME);
        }
        if actions.secure {
            self.stop_calls += 1;
            process.stop_ends = Some(self.steady + STOP_TIME);
        }
        if process.stop_ends.take_if(|end| *end <= self.steady).is_some() {
            let outcome = self.stop.clone().unwrap();
            if outcome.is_ok() {
                self.brakes_hold_at = Some(self.steady + self.brake_time);
            }
            process.mail.push_back(Mail::StopEnded(outcome));
        }
        if self.brakes_hold_at.take_if(|time| *time <= self.steady).is_some() {
            self.close_brakes();
        }
        self.log(process.joints.take_log_entries());
    }

    fn log(&mut self, entries: impl IntoIterator<Item = LogEntry>) {
        for entry in entries {
            match entry {
                LogEntry::Warning(text) => self.warnings.push(text),
                LogEntry::Info(text) => self.infos.push(text),
            }
        }
    }

    /// Who sent commands from this time on, turn by turn, and when each turn began.
    pub fn turns(&self, from: u64) -> Vec<(Who, u64)> {
        let recent = self.commands.iter().filter(|(time, ..)| *time >= from);
        let mut turns: Vec<_> = recent.map(|&(time, who, _)| (who, time)).collect();
        turns.dedup_by_key(|(who, _)| *who);
        turns
    }

    pub fn senders(&self, from: u64) -> Vec<Who> {
        self.turns(from).into_iter().map(|(who, _)| who).collect()
    }

    /// The longest time without a command from this time on, in ms.
    pub fn longest_gap(&self, from: u64) -> u64 {
        let times = self.commands.iter().map(|(time, ..)| *time).filter(|time| *time >= from);
        let times: Vec<_> = [from].into_iter().chain(times).chain([self.time]).collect();
        times.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap()
    }

    pub fn arm(&self) -> &Arm {
        self.experiment.models[0].arm().unwrap()
    }

    /// The true ones, whatever the driver says.
    pub fn positions(&self) -> JointVector {
        JointVector::split(self.body.true_coordinates()).0
    }

    /// The true speed of the fastest joint.
    pub fn speed(&self) -> f64 {
        JointVector::split(self.body.true_coordinates()).1.amax()
    }

    pub fn tool(&self) -> Vector3<f64> {
        self.arm().at(&self.positions()).tool_position()
    }

    pub fn tip(&self) -> Vector2<f64> {
        Vector2::from_column_slice(&self.body.state()[..2])
    }

    /// Runs on for a second, and gives the tip's largest distance from its reference in m.
    pub fn position_error(&mut self) -> f64 {
        let mut error_now = || {
            self.run(10);
            let t = self.time as f64 / 1e3;
            let phase = 1.5 * t + std::f64::consts::FRAC_PI_3;
            let reference =
                [(0.5 * t).sin() + 0.2 * phase.cos(), (0.5 * t).cos() + 0.2 * phase.sin()];
            (self.tip() - Vector2::from(reference)).norm()
        };
        (0..100).map(|_| error_now()).fold(0.0, f64::max)
    }

    /// Asserts that the arm comes to rest within 15 cm of `from`, with the guard holding it.
    #[track_caller]
    pub fn assert_held_near(&mut self, from: Vector2<f64>) {
        self.assert_rests_near(from);
        assert_eq!(self.status().mode, GuardMode::Holding);
        assert_eq!(self.senders(self.time - 100), [Who::Guard]);
    }

    #[track_caller]
    pub fn assert_rests_near(&mut self, from: Vector2<f64>) {
        self.run(2500);
        let before = self.tip();
        self.run(200);
        assert!((self.tip() - before).norm() < 0.002, "still moving");
        assert!((self.tip() - from).norm() < 0.15, "{} m away", (self.tip() - from).norm());
    }

    pub fn has_said(&self, phrase: &str) -> bool {
        self.infos.iter().chain(&self.warnings).any(|text| text.contains(phrase))
    }

    #[track_caller]
    pub fn assert_warned(&self, phrase: &str) {
        assert!(self.warnings.iter().any(|text| text.contains(phrase)), "{:#?}", self.warnings);
    }
}
