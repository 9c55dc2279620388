//! The report of a model that was learned from recordings.

mod tables;

use std::path::{Path, PathBuf};

use mas_gp_core::learning::JointLabeller;
use mas_gp_core::model::{Arm, JointVector, Model};
use mas_gp_core::support::Result;
use mas_gp_core::wire::LearningStatus;

pub use self::tables::IdentificationTables;
use self::tables::TitledTable;
use super::chart::{Axis, Figure, Layer, Mark, Panel, Point, palette};
use super::friction::{self, LearnedFriction};
use super::names::{Names, number};
use super::page::{Page, Subject};
use super::run::Trace;
use crate::design::scenario::Scenario;
use crate::lab::identification::{Identification, WindowMeans};

/// A curve keeps the extremes of at most this many spans of time.
const MAX_SPANS: usize = 1500;

/// Writes `report.html` into the folder.
pub fn write_identification(
    folder: &Path,
    scenario: &Scenario,
    arm: &Arm,
    found: &Identification,
) -> Result<PathBuf> {
    let tables = IdentificationTables { found, arm };
    let mut facts = vec!["Identification".to_owned(), arm.joint_names().join(", ")];
    facts.extend(tables.gravity().map(String::from));
    let mut page = Page::new(scenario.name(), &facts);
    add_tiles(&mut page, found);
    page.warnings(&found.warnings);
    let add_table = |page: &mut Page, id, TitledTable { title, head, rows }| {
        page.table(id, &title, &head, &rows);
    };

    page.section("Friction");
    let mut status = LearningStatus::default();
    found.kernel.describe(&found.model, &mut status);
    let (name, colour) = ("learned".to_owned(), palette::category(0));
    let learned = LearnedFriction { name, colour, status: &status, truth: &[] };
    page.figure(friction::figure(&[learned], Names::new(&[Model::Arm(arm.clone().into())])))?;

    page.section("Torque");
    add_table(&mut page, "errors", tables.errors());
    page.figure(torques(arm, found))?;
    page.figure(misses(arm, found))?;

    page.section("Data");
    add_table(&mut page, "noise", tables.noise());
    add_table(&mut page, "recordings", tables.recordings());
    page.scenario(&scenario.to_yaml());
    page.save_in(folder, &Subject::Identification)
}

fn add_tiles(page: &mut Page, found: &Identification) {
    let share = found.error_after.norm() / found.error_before.norm();
    let meaning = "of that of the URDF alone, in the test, over all joints";
    page.tile("Torque error left", &number(100.0 * share), "%", meaning);
    let payload = found.kernel.payload(&found.model);
    let meaning =
        format!("± {:.3}; at the tool, beyond what the URDF has", 2.0 * payload.deviation);
    page.tile("Payload", &format!("{:.3}", payload.mean), "kg", &meaning);
    let meaning = format!("stored from {} s of recordings", number(found.durations[0]));
    page.tile("Samples", &found.model.samples.to_string(), "", &meaning);
}

fn torques(arm: &Arm, found: &Identification) -> Figure {
    let caption = "The recorded torque, and what the URDF gives for the same motion, alone and with the model.";
    over_time(Figure::new("torques", "Torque in the test", caption), arm, found, |curve| {
        vec![
            Layer::new("recorded", palette::INK, Mark::Halo, curve(|it| it.effort)),
            Layer::line("URDF alone", palette::category(1), curve(|it| it.nominal)),
            Layer::line("with the model", palette::category(0), curve(|it| it.effort - it.miss)),
        ]
    })
}

fn misses(arm: &Arm, found: &Identification) -> Figure {
    let caption = "The recorded torque less each of those two.";
    over_time(Figure::new("misses", "Torque left unexplained", caption), arm, found, |curve| {
        vec![
            Layer::line("before", palette::category(1), curve(|it| it.effort - it.nominal)),
            Layer::line("after", palette::category(0), curve(|it| it.miss)),
        ]
    })
}

/// Gives the points of one joint's entry of a torque.
type CurveOf<'a> = &'a dyn Fn(fn(&WindowMeans) -> JointVector) -> Vec<Point>;

/// Adds a panel for each joint, over the test's time.
fn over_time(
    mut figure: Figure,
    arm: &Arm,
    found: &Identification,
    layers: impl Fn(CurveOf) -> Vec<Layer>,
) -> Figure {
    let panels = arm.joints.iter().enumerate().map(|(index, joint)| {
        let curve = |torque: fn(&WindowMeans) -> JointVector| {
            let mut trace = Trace::new(JointLabeller::PERIOD / 2.0, MAX_SPANS);
            found.test.iter().for_each(|window| trace.add(window.time, torque(window)[index]));
            trace.points()
        };
        let y = Axis::linear(format!("torque ({})", joint.units()[1]));
        Panel::new(Axis::time(0.0, found.durations[1]), y, layers(&curve)).titled(&joint.name)
    });
    figure.caption += &format!(
        " Each point is a mean over {} s. The test's stretches are laid end to end.",
        JointLabeller::WINDOW
    );
    figure.with_grid(1, if arm.joints.len() > 3 { 190.0 } else { 250.0 }, panels.collect())
}
