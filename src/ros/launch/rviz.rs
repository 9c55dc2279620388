//! RViz, set up to show the arms and the markers.

use mas_gp_core::model::Arm;
use mas_gp_core::wire::topics::resolve;
use serde_json::{Value, json};

use super::urdf_edit::{Edit, rewrite};
use super::{Backend, ConfigFiles, EndsRun, Process, Scene};
use crate::design::Experiment;
use crate::design::scenario::Settings;

/// Where RViz finds an arm.
pub struct RobotModel {
    /// The topic that carries the arm's URDF.
    pub topic: String,
    /// Its links' frames are `prefix/link`.
    pub prefix: String,
}

impl RobotModel {
    pub fn new(settings: &Settings, index: usize, backend: Backend) -> Self {
        // On hardware, use a prefix: the driver already publishes under the usual names, and its
        // controller manager reads that URDF.
        let own = if backend == Backend::Hardware { "mas_gp/" } else { "" };
        let namespace = settings.topics(index).namespace;
        Self {
            topic: resolve(&namespace, &format!("{own}robot_description")),
            prefix: format!("{own}arm{}", index + 1),
        }
    }

    /// What to publish on its topic.
    pub fn description(arm: &Arm) -> Result<String, String> {
        rewrite(arm, Edit::None, "")
    }

    fn display(self) -> Value {
        json!({
            "Class": "rviz_default_plugins/RobotModel",
            "Name": self.prefix,
            "Enabled": true,
            "Value": true,
            "TF Prefix": self.prefix,
            "Description Source": "Topic",
            "Description Topic": { "Value": self.topic, "Durability Policy": "Transient Local" },
        })
    }
}

pub fn process(
    experiment: &Experiment,
    backend: Backend,
    config_files: &mut ConfigFiles,
) -> Process {
    let settings = experiment.settings();
    let mut view: Value = serde_yaml::from_str(include_str!("../../../config/ros/formation.rviz"))
        .expect("the view is YAML");
    let arms = (0..experiment.models.len()).filter(|&i| experiment.models[i].arm().is_some());
    (view["Visualization Manager"]["Displays"].as_array_mut().expect("the view has displays"))
        .extend(arms.map(|index| RobotModel::new(settings, index, backend).display()));
    if let Some(scene) = Scene::around(&experiment.models) {
        fit(&mut view["Visualization Manager"], &scene);
    }
    let file =
        config_files.add("formation.rviz", serde_yaml::to_string(&view).expect("plain data"));

    let uses_sim_time = backend.is_lockstep(settings) || backend == Backend::Gazebo;
    let clock = format!("use_sim_time:={uses_sim_time}");
    let arguments = ["-d", &file, "--ros-args", "-p", &clock];
    Process::foreign("rviz", ("rviz2", "rviz2"), &arguments, EndsRun::Never)
}

/// Points the camera at the arms, and lays a grid under them whose cells have a round size.
fn fit(manager: &mut Value, Scene { centre, radius }: &Scene) {
    let camera = &mut manager["Views"]["Current"];
    camera["Focal Point"] = json!({ "X": centre.x, "Y": centre.y, "Z": centre.z });
    camera["Distance"] = (1.7 * radius).into();

    let (grid, cell) = (&mut manager["Displays"][0], 10f64.powf(radius.log10().floor()) / 2.0);
    let on_grid = |length: f64| (length / cell).round() * cell;
    grid["Cell Size"] = cell.into();
    grid["Plane Cell Count"] = (2 * (0.7 * radius / cell).ceil() as u32).into();
    grid["Offset"] = json!({ "X": on_grid(centre.x), "Y": on_grid(centre.y), "Z": 0 });
}
