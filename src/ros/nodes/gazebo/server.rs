//! Gazebo's process.

use std::ffi::OsStr;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{ExitStatus, Stdio};
use std::time::Duration;
use std::{env, io, thread};

use futures::future::join_all;
use mas_gp_core::support::{Error, Result};
use nalgebra::{UnitQuaternion, Vector3};
use rustix::process::{Pid, Signal, kill_process_group};
use tokio::process::{Child, Command};
use tokio::time::timeout;

use crate::design::scenario::install_prefixes;
use crate::ros::launch::{Scene, find};

/// The wait before SIGKILL. Gazebo has nothing to save, and ignores SIGINT while it loads an arm.
const GRACE: Duration = Duration::from_secs(2);

pub struct GazeboServer {
    program: PathBuf,
    /// The physics, and the window if there is a screen. Each leads a process group.
    processes: Vec<Child>,
    log: PathBuf,
}

impl GazeboServer {
    /// Its errors go to our log, and all that it prints to `gazebo.log` beside the world.
    pub fn start(world: &Path, scene: Option<Scene>) -> Result<Self> {
        let program = find("ros_gz_sim", "gz")?;
        let failure = |error: io::Error| Error::run(format!("cannot start Gazebo: {error}"));
        let log = world.with_file_name("gazebo.log");
        let file = File::options().append(true).create(true).open(&log);
        let file = file.map_err(|error| Error::file(&log, error))?;
        let (output, input) = io::pipe().map_err(failure)?;
        thread::spawn(move || copy_output(output, file));

        let spawn = |arguments: &[&OsStr]| {
            let mut command = Command::new(&program);
            // Gazebo looks here for the ros2_control plugin, and for meshes named by `package://`.
            for (name, folder) in
                [("GZ_SIM_SYSTEM_PLUGIN_PATH", "lib"), ("GZ_SIM_RESOURCE_PATH", "share")]
            {
                command.env(name, search_path(name, folder));
            }
            command.stdin(Stdio::null()).stdout(input.try_clone()?).stderr(input.try_clone()?);
            command.arg("sim").args(arguments).process_group(0).kill_on_drop(true).spawn()
        };
        // A single `gz sim` would put server and window in process groups that we cannot signal.
        let mut processes =
            vec![spawn(&["-s".as_ref(), "-r".as_ref(), world.as_ref()]).map_err(failure)?];
        let is_set = |name| env::var_os(name).is_some_and(|value| !value.is_empty());
        if is_set("DISPLAY") || is_set("WAYLAND_DISPLAY") {
            processes.push(spawn(&["-g".as_ref()]).map_err(failure)?);
            if let Some(pose) = scene.as_ref().map(camera_pose) {
                tokio::spawn(call(&program, "/gui/move_to/pose", "GUICamera", &pose, 60_000));
            }
        }
        Ok(Self { program, processes, log })
    }

    pub fn exit_status(&mut self) -> Option<ExitStatus> {
        self.processes.iter_mut().find_map(|process| process.try_wait().ok().flatten())
    }

    pub fn failure(&self, what: &str) -> Error {
        Error::run(format!("Gazebo {what}; see {}", self.log.display()))
    }

    /// Sets the most simulated s per real s. Returns whether Gazebo accepted it.
    pub fn set_real_time_factor(&self, factor: f64) -> impl Future<Output = bool> + use<> {
        let request = format!("real_time_factor: {factor}");
        call(&self.program, "/world/mas_gp/set_physics", "Physics", &request, 3000)
    }

    pub async fn stop(mut self) {
        for signal in [Signal::INT, Signal::KILL] {
            let groups = self.processes.iter().filter_map(|each| Pid::from_raw(each.id()? as i32));
            // This fails only for one that has just ended.
            groups.for_each(|group| _ = kill_process_group(group, signal));
            _ = timeout(GRACE, join_all(self.processes.iter_mut().map(Child::wait))).await;
        }
    }
}

/// Gazebo's own camera is far away, and sees the planes of planar arms edge-on.
fn camera_pose(scene: &Scene) -> String {
    let turn = UnitQuaternion::from_euler_angles(0.0, 0.25, 0.88);
    let [x, y, z]: [f64; 3] = (scene.centre - turn * Vector3::x() * (1.2 * scene.radius)).into();
    let [i, j, k, w]: [f64; 4] = turn.coords.into();
    format!(
        "pose: {{position: {{x: {x}, y: {y}, z: {z}}}, \
         orientation: {{x: {i}, y: {j}, z: {k}, w: {w}}}}}"
    )
}

/// Says whether the service took the request, a message of `gz.msgs`, within `timeout_ms`.
fn call(
    gz: &Path,
    service: &str,
    message: &str,
    request: &str,
    timeout_ms: u32,
) -> impl Future<Output = bool> + use<> {
    let mut command = Command::new(gz);
    command.args(["service", "-s", service, "--timeout", &timeout_ms.to_string()]);
    command.args(["--reqtype", &format!("gz.msgs.{message}"), "--reptype", "gz.msgs.Boolean"]);
    command.args(["--req", request]).kill_on_drop(true);
    async move {
        let output = command.stdin(Stdio::null()).output().await;
        output.is_ok_and(|output| String::from_utf8_lossy(&output.stdout).contains("true"))
    }
}

fn search_path(variable: &str, folder: &str) -> String {
    let own = env::var_os(variable).map(PathBuf::from);
    let installed = install_prefixes().into_iter().map(|prefix| prefix.join(folder));
    let paths = own.into_iter().chain(installed).map(|path| path.display().to_string());
    paths.collect::<Vec<_>>().join(":")
}

fn copy_output(output: io::PipeReader, mut log: File) {
    for line in io::BufRead::split(io::BufReader::new(output), b'\n').map_while(Result::ok) {
        let line = String::from_utf8_lossy(&line);
        _ = writeln!(log, "{line}");
        if ["[Err]", "[ERROR]", "[FATAL]", "[error]"].iter().any(|mark| line.contains(mark)) {
            tracing::warn!("gazebo: {line}");
        }
    }
}
