//! Lays a figure out, and draws its axes and its legend.

use mas_gp_core::support::{Error, Result};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use serde::Serialize;

use super::fitted_axis::FittedAxis;
use super::{Figure, Layer, Mark, Panel, Point, Scale, marks, palette};

pub type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub type DrawResult<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

/// plotters rounds to whole units. With this many to a pixel, curves stay smooth.
const UNITS_PER_PIXEL: f64 = 4.0;
const FONT_SIZE: f64 = 12.0;
const LEGEND_ROW: f64 = 22.0;
const COLOUR_BAR_ROOM: f64 = 74.0;

/// A panel's plotting area, in the SVG's units, and the values at its edges.
#[derive(Debug, Clone, Default, Serialize)]
pub struct View {
    left: i32,
    right: i32,
    bottom: i32,
    top: i32,
    x: [f64; 2],
    y: [f64; 2],
    pixel: f64,
}

/// Maps a panel's values to the SVG's units.
pub struct Plot {
    x: FittedAxis,
    y: FittedAxis,
    view: View,
}

impl Plot {
    pub fn place(&self, [x, y]: Point) -> (i32, i32) {
        let View { left, right, bottom, top, .. } = self.view;
        (self.x.map(&x, (left, right)), self.y.map(&y, (bottom, top)))
    }

    /// The top and the bottom of the plotting area at this x.
    pub fn vertical(&self, x: f64) -> [(i32, i32); 2] {
        let View { left, right, bottom, top, .. } = self.view;
        [top, bottom].map(|y| (self.x.map(&x, (left, right)), y))
    }
}

/// A length in px, in the SVG's units.
pub fn units(pixels: f64) -> i32 {
    (pixels * UNITS_PER_PIXEL).round() as i32
}

pub fn font(colour: &RGBColor, anchor: HPos) -> TextStyle<'static> {
    // plotters divides sizes by this when it writes them.
    const SHRINKAGE: f64 = 1.24;
    let size = FONT_SIZE * UNITS_PER_PIXEL * SHRINKAGE;
    let mut style = TextStyle::from(("sans-serif", size).into_font());
    style.color = colour.to_backend_color();
    style.pos(Pos::new(anchor, VPos::Center))
}

/// An upper estimate, in px, since the browser chooses the font.
fn text_width(text: &str) -> f64 {
    0.57 * FONT_SIZE * text.chars().count() as f64
}

/// The figure as SVG, and where its first panel's data lie.
pub fn draw(figure: &Figure) -> Result<(String, View)> {
    let legend = lay_out_legend(figure);
    let legend_height = legend.last().map_or(0.0, |(_, [_, y])| y + LEGEND_ROW / 2.0);
    let rows = figure.panels.len().div_ceil(figure.columns);
    let (width, height) = (figure.width, legend_height + rows as f64 * figure.panel_height);

    let mut svg = String::new();
    let size = (units(width) as u32, units(height) as u32);
    let canvas = SVGBackend::with_string(&mut svg, size).into_drawing_area();
    let view = draw_all(&canvas, figure, &legend, legend_height).map_err(|error| {
        Error::run(format!("the figure {} cannot be drawn: {error}", figure.id))
    })?;
    drop(canvas);

    let in_pixels = format!(r#"width="{width}" height="{height}" stroke-linejoin="round""#);
    let mut svg =
        svg.replacen(&format!(r#"width="{}" height="{}""#, size.0, size.1), &in_pixels, 1);
    // XML has no way to write most control characters, which a joint's name could hold.
    svg.retain(|character| !character.is_control());
    let svg = svg.replace(r#" opacity="1""#, "").replace(r#" stroke="none""#, "");
    Ok((svg, view))
}

fn draw_all(
    canvas: &Canvas,
    figure: &Figure,
    legend: &[(&Layer, Point)],
    top: f64,
) -> DrawResult<View> {
    canvas.fill(&WHITE)?;
    for &(layer, [x, y]) in legend {
        marks::draw_key(canvas, layer, (units(x + 9.0), units(y)))?;
        let style = font(&palette::INK, HPos::Left);
        canvas.draw_text(&layer.name, &style, (units(x + 24.0), units(y)))?;
    }
    let size = [figure.width / figure.columns as f64, figure.panel_height];
    let mut first = None;
    for (index, panel) in figure.panels.iter().enumerate() {
        let (row, column) = (index / figure.columns, index % figure.columns);
        let corner = [column as f64 * size[0], top + row as f64 * size[1]];
        first.get_or_insert(draw_panel(canvas, panel, corner, size)?);
    }
    canvas.present()?;
    Ok(first.unwrap_or_default())
}

/// The legend's entries, one per layer name, each with the position of its symbol in px.
fn lay_out_legend(figure: &Figure) -> Vec<(&Layer, Point)> {
    const INDENT: f64 = 8.0;
    let mut entries: Vec<(&Layer, Point)> = Vec::new();
    let [mut x, mut y] = [INDENT, LEGEND_ROW / 2.0];
    for layer in figure.panels.iter().flat_map(|panel| &panel.layers) {
        let is_new = entries.iter().all(|(listed, _)| listed.name != layer.name);
        if layer.in_legend && is_new && !layer.points.is_empty() {
            let width = 34.0 + text_width(&layer.name);
            if x + width > figure.width {
                [x, y] = [INDENT, y + LEGEND_ROW];
            }
            entries.push((layer, [x, y]));
            x += width;
        }
    }
    entries
}

fn draw_panel(canvas: &Canvas, panel: &Panel, corner: Point, size: Point) -> DrawResult<View> {
    let extent = |axis| panel.layers.iter().flat_map(move |layer| layer.extent(axis));
    let (mut x, mut y) =
        (FittedAxis::fit(&panel.x, extent(0)), FittedAxis::fit(&panel.y, extent(1)));
    let heat = panel.layers.iter().find_map(|layer| match &layer.mark {
        Mark::Cells { values, label, .. } => Some((marks::heat_scale(values), label)),
        _ => None,
    });

    let is_bare = panel.x.scale == Scale::Hidden;
    let top = if panel.title.is_empty() { 10.0 } else { 28.0 };
    let right = if heat.is_some() { COLOUR_BAR_ROOM } else { 24.0 };
    let (left, bottom) = match &panel.y.scale {
        _ if is_bare => (right, top),
        Scale::Rows(names) => {
            let longest = names.iter().map(|name| text_width(name)).fold(0.0, f64::max);
            ((longest + 32.0).max(66.0), 42.0)
        }
        _ => (66.0, 42.0),
    };
    let (width, height) = (size[0] - left - right, size[1] - top - bottom);
    if panel.to_scale {
        let per_pixel = ((x.high - x.low) / width).max((y.high - y.low) / height);
        x.widen_to(per_pixel * width);
        y.widen_to(per_pixel * height);
    }
    let (x, y) = (x.with_ticks((width / 55.0) as usize), y.with_ticks((height / 28.0) as usize));

    let area = canvas.clone().shrink(
        (units(corner[0] + 4.0), units(corner[1] + top)),
        (units(size[0] - right - 4.0), units(size[1] - top - 4.0)),
    );
    let mut chart = ChartBuilder::on(&area)
        .y_label_area_size(units(left - 4.0))
        .x_label_area_size(units(bottom - 4.0))
        .build_cartesian_2d(x.clone(), y.clone())?;
    if !is_bare {
        let mut mesh = chart.configure_mesh();
        if matches!(panel.y.scale, Scale::Rows(_)) {
            mesh.disable_y_mesh();
        }
        mesh.light_line_style(TRANSPARENT)
            .bold_line_style(palette::GRID.stroke_width(units(1.0) as u32))
            .axis_style(palette::PALE.stroke_width(units(1.0) as u32))
            .set_all_tick_mark_size(units(3.5))
            .label_style(font(&palette::MUTED, HPos::Center))
            .axis_desc_style(font(&palette::INK, HPos::Center))
            .x_desc(&panel.x.label)
            .y_desc(&panel.y.label)
            .draw()?;
    }

    let (across, down) = chart.plotting_area().get_pixel_range();
    let view = View {
        left: across.start,
        right: across.end - 1,
        bottom: down.end - 1,
        top: down.start,
        x: [x.low, x.high],
        y: [y.low, y.high],
        pixel: UNITS_PER_PIXEL,
    };
    if !panel.title.is_empty() {
        let mut bold = font(&palette::INK, HPos::Left);
        bold.font = bold.font.style(FontStyle::Bold);
        canvas.draw_text(&panel.title, &bold, (view.left, view.top - units(11.0)))?;
    }
    if let Some((scale, label)) = heat {
        draw_colour_bar(canvas, &view, &scale, label)?;
    }
    let plot = Plot { x, y, view };
    for layer in &panel.layers {
        marks::draw(canvas, &plot, layer)?;
    }
    Ok(plot.view)
}

fn draw_colour_bar(canvas: &Canvas, view: &View, scale: &FittedAxis, label: &str) -> DrawResult {
    const STEPS: i32 = 48;
    let (left, right) = (view.right + units(10.0), view.right + units(20.0));
    let edge = |step: i32| view.bottom + (view.top - view.bottom) * step / STEPS;
    for step in 0..STEPS {
        let colour = palette::heat((f64::from(step) + 0.5) / f64::from(STEPS));
        canvas.draw(&Rectangle::new([(left, view.top), (right, edge(step))], colour.filled()))?;
    }
    for (tick, text) in scale.labels() {
        let at = (right + units(4.0), scale.map(&tick, (view.bottom, view.top)));
        canvas.draw_text(&text, &font(&palette::MUTED, HPos::Left), at)?;
    }
    let upright = font(&palette::INK, HPos::Center).transform(FontTransform::Rotate270);
    canvas.draw_text(label, &upright, (right + units(42.0), (view.top + view.bottom) / 2))
}
