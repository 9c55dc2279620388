//! A figure as plain data, from which both its SVG and its CSV are made.

mod fitted_axis;
mod marks;
pub mod palette;
mod svg;
mod symbols;

use plotters::style::RGBColor;
use serde::Serialize;

pub use self::svg::{View, draw};
pub use self::symbols::Symbol;
use crate::lab::simulation::Quartiles;

/// A point with a NaN breaks a line.
pub type Point = [f64; 2];

/// The width of a figure across the page, in px.
pub const FULL_WIDTH: f64 = 1120.0;
/// The width of a figure with another beside it, in px.
const HALF_WIDTH: f64 = 530.0;

/// Panels in a grid, under one legend.
#[derive(Default)]
pub struct Figure {
    /// The HTML id, and the name of the SVG and CSV files that the page saves.
    pub id: &'static str,
    pub title: &'static str,
    pub caption: String,
    pub width: f64,
    columns: usize,
    /// In px.
    panel_height: f64,
    pub panels: Vec<Panel>,
    /// What its CSV file has in place of the layers' data.
    pub own_series: Option<Vec<Series>>,
}

pub struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    /// Whether a unit is as long on both axes.
    pub to_scale: bool,
    pub layers: Vec<Layer>,
}

#[derive(Clone)]
pub struct Axis {
    /// With the unit.
    pub label: String,
    pub scale: Scale,
    /// Values that the axis always includes. If it ends at one of them, it has no margin there.
    pub covers: Vec<f64>,
    /// Other panels' data, which the axis also covers so that the panels can be compared.
    shared: Vec<f64>,
}

#[derive(Clone, PartialEq)]
pub enum Scale {
    Linear,
    Log,
    /// Linear, with ticks at whole numbers.
    Whole,
    /// The rows 1, 2, .. from the top.
    Rows(Vec<String>),
    Hidden,
}

pub struct Layer {
    pub name: String,
    pub colour: RGBColor,
    pub mark: Mark,
    pub points: Vec<Point>,
    pub in_legend: bool,
}

/// How a layer's points are drawn. Sizes are in px unless they are said to be in the axes' units.
pub enum Mark {
    Line {
        width: f64,
    },
    /// A broad, pale line to lie under others.
    Halo,
    Dots {
        radius: f64,
        opacity: f64,
    },
    Symbols(Symbol),
    /// Vertical lines across the panel, each under a symbol. Only a point's x counts.
    Moments(Symbol),
    /// Vertical strokes, one row high and `width` wide in the x axis's units.
    Strokes {
        width: f64,
    },
    /// From zero. The width is in the x axis's units.
    Bars {
        width: f64,
    },
    /// A line with a range around each point.
    Band(Vec<Quartiles>),
    /// A line with a standard deviation for each point, in a band of two of them to either side.
    /// The axis makes room for deviations up to `widest`, and cuts off the rest.
    Estimate {
        deviations: Vec<f64>,
        widest: f64,
    },
    /// A dashed line to lie over others.
    Dashes,
    /// The points of one row, under their box plot.
    BoxPlot,
    /// A heat map: the points are the centres of cells of `size`, in the axes' units.
    Cells {
        size: Point,
        values: Vec<f64>,
        label: String,
    },
    /// From each point to its target, stopping `gap` short of both.
    Arrows {
        targets: Vec<Point>,
        gap: f64,
    },
    /// A disc with a text.
    Node {
        radius: f64,
        text: String,
    },
    /// Not drawn. The points only extend the axes, for what the page's script draws.
    Invisible,
}

/// One series of a figure's CSV file. Single precision keeps the page small.
#[derive(Serialize)]
pub struct Series {
    pub panel: String,
    pub name: String,
    pub columns: Vec<(String, Vec<f32>)>,
}

impl Series {
    /// One that belongs to no panel.
    pub fn new(name: impl Into<String>, columns: Vec<(String, Vec<f32>)>) -> Self {
        Self { panel: String::new(), name: name.into(), columns }
    }
}

pub fn column(name: &str, values: impl IntoIterator<Item = f64>) -> (String, Vec<f32>) {
    (name.to_owned(), values.into_iter().map(|value| value as f32).collect())
}

impl Figure {
    /// A figure as wide as the page, without panels yet.
    pub fn new(id: &'static str, title: &'static str, caption: impl Into<String>) -> Self {
        let caption = caption.into();
        Self { id, title, caption, width: FULL_WIDTH, columns: 1, ..Self::default() }
    }

    pub fn half_width(self) -> Self {
        Self { width: HALF_WIDTH, ..self }
    }

    pub fn with_panel(self, height: f64, panel: Panel) -> Self {
        self.with_grid(1, height, vec![panel])
    }

    pub fn with_grid(self, columns: usize, panel_height: f64, panels: Vec<Panel>) -> Self {
        Self { columns, panel_height, panels, ..self }
    }

    /// What is drawn, as columns of numbers.
    pub fn into_series(self) -> Vec<Series> {
        if let Some(series) = self.own_series {
            return series;
        }
        let mut series = Vec::new();
        for panel in &self.panels {
            for layer in &panel.layers {
                if !layer.points.is_empty() && !matches!(layer.mark, Mark::Invisible) {
                    let (name, columns) = (layer.name.clone(), layer.columns(panel));
                    series.push(Series { panel: panel.title.clone(), name, columns });
                }
            }
        }
        series
    }

    pub fn is_empty(&self) -> bool {
        self.panels.iter().flat_map(|panel| &panel.layers).all(|layer| layer.points.is_empty())
    }
}

impl Panel {
    pub fn new(x: Axis, y: Axis, layers: impl IntoIterator<Item = Layer>) -> Self {
        Self { title: String::new(), x, y, to_scale: false, layers: layers.into_iter().collect() }
    }

    pub fn titled(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    pub fn with_equal_scales(self, to_scale: bool) -> Self {
        Self { to_scale, ..self }
    }
}

impl Axis {
    pub fn new(label: impl Into<String>, scale: Scale) -> Self {
        Self { label: label.into(), scale, covers: Vec::new(), shared: Vec::new() }
    }

    pub fn linear(label: impl Into<String>) -> Self {
        Self::new(label, Scale::Linear)
    }

    pub fn log(label: impl Into<String>) -> Self {
        Self::new(label, Scale::Log)
    }

    pub fn time(from: f64, to: f64) -> Self {
        Self::linear("time (s)").covering([from, to])
    }

    pub fn covering(mut self, values: impl IntoIterator<Item = f64>) -> Self {
        self.covers.extend(values);
        self
    }
}

impl Layer {
    pub fn new(name: impl Into<String>, colour: RGBColor, mark: Mark, points: Vec<Point>) -> Self {
        Self { name: name.into(), colour, mark, points, in_legend: true }
    }

    pub fn line(name: impl Into<String>, colour: RGBColor, points: Vec<Point>) -> Self {
        Self::new(name, colour, Mark::Line { width: 1.25 }, points)
    }

    pub fn without_legend(self) -> Self {
        Self { in_legend: false, ..self }
    }

    fn columns(&self, panel: &Panel) -> Vec<(String, Vec<f32>)> {
        let along = |axis: usize| self.points.iter().map(move |point| point[axis]);
        let mut columns = vec![column(&panel.x.label, along(0))];
        // But for symbols, the series' name already identifies a row, so its number is left out.
        match (&panel.y.scale, &self.mark) {
            (Scale::Rows(names), Mark::Symbols(_)) => {
                let number = |row: f64| names[row as usize - 1].parse().unwrap_or(row);
                columns.push(column(&panel.y.label, along(1).map(number)));
            }
            (Scale::Rows(_), _) | (_, Mark::Moments(_)) => {}
            _ => columns.push(column(&panel.y.label, along(1))),
        }
        match &self.mark {
            Mark::Band(ranges) => columns.extend([
                column("least", ranges.iter().map(|range| range.min)),
                column("lower quartile", ranges.iter().map(|range| range.lower)),
                column("upper quartile", ranges.iter().map(|range| range.upper)),
                column("most", ranges.iter().map(|range| range.max)),
            ]),
            Mark::Estimate { deviations, .. } => {
                columns.push(column("standard deviation", deviations.iter().copied()))
            }
            Mark::Cells { values, label, .. } => {
                columns.push(column(label, values.iter().copied()))
            }
            _ => {}
        }
        columns
    }

    /// The values that must fit on an axis (0 is x).
    fn extent(&self, axis: usize) -> Vec<f64> {
        let along = self.points.iter().map(|point| point[axis]);
        let around =
            |size: f64| along.clone().flat_map(move |at| [at - size / 2.0, at + size / 2.0]);
        match (&self.mark, axis) {
            (Mark::Band(ranges), 1) => {
                ranges.iter().flat_map(|range| [range.min, range.max]).collect()
            }
            (Mark::Estimate { deviations, widest }, 1) => {
                along.zip(deviations).flat_map(|(mean, it)| band(mean, it.min(*widest))).collect()
            }
            (Mark::Bars { width }, 0) => around(*width).collect(),
            (Mark::Cells { .. }, _) | (Mark::Moments(_), 1) => Vec::new(),
            _ => along.collect(),
        }
    }
}

/// The edges of an estimate's band.
fn band(mean: f64, deviation: f64) -> [f64; 2] {
    [mean - 2.0 * deviation, mean + 2.0 * deviation]
}

/// The number of columns that leaves few empty cells in a grid of this many panels.
pub fn columns_for(panels: usize) -> usize {
    if panels == 4 { 2 } else { panels.clamp(1, 3) }
}

/// Gives all panels the same axes, so that they can be compared.
pub fn on_shared_axes(panels: impl IntoIterator<Item = Panel>) -> Vec<Panel> {
    let mut panels: Vec<_> = panels.into_iter().collect();
    let layers = || panels.iter().flat_map(|panel| &panel.layers);
    let [x, y] = [0, 1].map(|axis| Vec::from_iter(layers().flat_map(|layer| layer.extent(axis))));
    for panel in &mut panels {
        (panel.x.shared, panel.y.shared) = (x.clone(), y.clone());
    }
    panels
}
