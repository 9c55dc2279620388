//! The figures of the unknown function, and of where its samples lie.

use mas_gp_core::wire::TriggerEvent;

use super::PlotData;
use super::plot_data::MAX_PANELS;
use crate::lab::report::chart::{Axis, Figure, Layer, Mark, Panel, Point, columns_for, palette};
use crate::lab::report::names;
use crate::lab::simulation::{Quartiles, UnknownDynamics};

const MAX_OUTPUTS: usize = 4;
/// Cells across and up a heat map: one that fills the page's width, and one of a pair.
const WIDE_CELLS: [usize; 2] = [110, 30];
const CELLS: [usize; 2] = [42, 42];
const CURVE_POINTS: usize = 400;

/// The first agent's true f, on a slice through the middle of the domain.
pub struct FunctionSlice {
    unknown: UnknownDynamics,
    domain: Vec<[f64; 2]>,
    outputs: usize,
}

impl FunctionSlice {
    /// `None` unless the run was simulated, since only then does the scenario define the true f.
    pub fn new(data: &PlotData) -> Option<Self> {
        let scenario = data.simulated()?;
        let (settings, model) = (scenario.settings(), data.models.first()?);
        let domain = settings.learning.domain.clone();
        let fits = domain.len() == model.dimension() && model.outputs() == data.shape.outputs;
        let unknown = UnknownDynamics::new(settings, scenario.files(), 0, model).ok()?;
        fits.then_some(Self { unknown, domain, outputs: model.outputs() })
    }

    /// One output of f at the state whose first entries are `leading` and whose others are at the
    /// middle of the domain. NaN where f is not defined.
    fn at(&mut self, leading: &[f64], output: usize) -> f64 {
        let middle = self.domain.iter().map(|&[low, high]| f64::midpoint(low, high));
        let state: Vec<_> = leading.iter().copied().chain(middle.skip(leading.len())).collect();
        let mut f = vec![0.0; self.outputs];
        if self.unknown.at_state(&state, &mut f) { f[output] } else { f64::NAN }
    }

    /// The centres of `count` equal cells along an entry of the state, and their width.
    fn cells(&self, entry: usize, count: usize) -> (Vec<f64>, f64) {
        let [low, high] = self.domain[entry];
        let width = (high - low) / count as f64;
        ((0..count).map(|cell| low + (cell as f64 + 0.5) * width).collect(), width)
    }

    /// The centres of a heat map's cells, and their size.
    fn grid(&self) -> (Vec<Point>, Point) {
        let counts = if self.outputs == 1 { WIDE_CELLS } else { CELLS };
        let [(across, width), (up, height)] = [0, 1].map(|entry| self.cells(entry, counts[entry]));
        let points: Vec<Point> =
            up.iter().flat_map(|&y| across.iter().map(move |&x| [x, y])).collect();
        (points, [width, height])
    }

    fn heat_map(&mut self, output: usize, label: String) -> Layer {
        let (points, size) = self.grid();
        let values = points.iter().map(|point| self.at(point, output)).collect();
        Layer::new("true f", palette::INK, Mark::Cells { size, values, label }, points)
            .without_legend()
    }

    /// Whether f is constant on the slice, as pure friction is at zero velocity.
    fn is_flat(&mut self) -> bool {
        (0..self.outputs.min(MAX_OUTPUTS)).all(|output| {
            let values = self.grid().0.into_iter().map(|point| self.at(&point, output));
            Quartiles::of(values).is_none_or(|range| range.max - range.min < 1e-9)
        })
    }

    fn curve(&mut self, output: usize) -> Layer {
        let points = self.cells(0, CURVE_POINTS).0.into_iter().map(|x| [x, self.at(&[x], output)]);
        Layer::line("true f", palette::INK, points.collect())
    }
}

fn downsampling_note(data: &PlotData) -> String {
    match data.sample_stride {
        1 => String::new(),
        stride => format!(" One sample in {stride} is drawn."),
    }
}

/// The samples, as a layer per detailed agent, after one layer for all other agents.
fn samples(data: &PlotData, place: impl Fn(&TriggerEvent) -> Point) -> Vec<Layer> {
    let layer = |name: String, colour| {
        let own =
            data.samples.iter().filter(|event| data.colour(event.agent as usize - 1) == colour);
        let points = own.map(&place).collect();
        Layer::new(name, colour, Mark::Dots { radius: 1.75, opacity: 0.8 }, points)
    };
    let detailed = data.detailed.iter().map(|agent| layer(names::agent(agent.index), agent.colour));
    std::iter::once(layer("other agents".to_owned(), palette::PALE)).chain(detailed).collect()
}

/// f over the first two entries of the state, under the samples. `None` for a state of one entry,
/// and for an arm of more than two outputs, where such a slice says little.
pub fn map(data: &PlotData, slice: Option<&mut FunctionSlice>) -> Option<Figure> {
    if data.shape.dimension < 2 || (data.names.is_arm && data.shape.outputs > 2) {
        return None;
    }
    let place = |event: &TriggerEvent| [event.input[0], event.input[1]];
    let axes = [0, 1].map(|entry| Axis::linear(data.names.state(entry)));
    let (title, mut caption, panels);
    let is_known = slice.is_some();
    if let Some(slice) = slice.and_then(|slice| (!slice.is_flat()).then_some(slice)) {
        title = "The unknown function";
        caption = "The first agent's true f over learning.domain.".to_owned();
        if !data.samples.is_empty() {
            caption += " The dots are where the agents stored samples.";
        }
        if data.shape.dimension > 2 {
            caption += " For the colours, the rest of the state is at the middle of the domain.";
        }
        let [x, y] = [0, 1].map(|entry| axes[entry].clone().covering(slice.domain[entry]));
        let panel = |output| {
            let points = data.samples.iter().map(place).collect();
            let mark = Mark::Dots { radius: 1.25, opacity: 0.85 };
            let dots = Layer::new("samples", palette::INK, mark, points).without_legend();
            Panel::new(
                x.clone(),
                y.clone(),
                [slice.heat_map(output, data.names.unknown(output)), dots],
            )
        };
        panels = (0..data.shape.outputs.min(MAX_OUTPUTS)).map(panel).collect();
    } else {
        title = "Where the samples lie";
        let why = if is_known { "does not vary over this plane" } else { "is not known" };
        caption = format!("The true f is not drawn, since it {why}.");
        let [x, y] = axes;
        panels = vec![
            Panel::new(x, y, samples(data, place))
                .with_equal_scales(data.names.is_arm && !data.names.in_joint_space),
        ];
    }
    caption += &downsampling_note(data);
    let columns = columns_for(Vec::len(&panels));
    let height = if columns > 2 { 320.0 } else { 440.0 };
    Some(Figure::new("unknown", title, caption).with_grid(columns, height, panels))
}

/// Each output's labels against its own position. For one output, the true f runs through them. A
/// joint's labels are drawn against its velocity, which shows its friction.
pub fn labels(data: &PlotData, slice: Option<&mut FunctionSlice>) -> Figure {
    let outputs = data.shape.outputs.min(MAX_PANELS);
    let mut slice = slice.filter(|_| outputs == 1 && !data.names.in_joint_space);
    let panel = |output: usize| {
        let entry = if data.names.in_joint_space { outputs + output } else { output };
        let curve = slice.as_mut().map(|slice| slice.curve(output));
        let dots = samples(data, |event| [event.input[entry], event.label[output]]);
        let [x, y] = [data.names.state(entry), data.names.unknown(output)].map(Axis::linear);
        Panel::new(x, y, curve.into_iter().chain(dots)).titled(data.names.output_title(output))
    };
    let panels = (0..outputs).map(panel).collect();
    let note = downsampling_note(data);
    let caption = format!("What the agents took f to be where they stored a sample.{note}");
    let height = if outputs > 3 { 230.0 } else { 300.0 };
    let figure = Figure::new("labels", "The stored labels", caption);
    figure.with_grid(columns_for(outputs), height, panels)
}
