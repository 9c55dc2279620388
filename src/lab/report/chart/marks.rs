//! Draws a layer's data.

use std::collections::HashSet;

use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::fitted_axis::FittedAxis;
use super::svg::{Canvas, DrawResult, Plot, font, units};
use super::{Axis, Layer, Mark, Point, band, palette};
use crate::lab::simulation::Quartiles;

type SvgPoint = (i32, i32);

const HALO_WIDTH: f64 = 5.0;
const HALO_OPACITY: f64 = 0.25;

pub fn draw(canvas: &Canvas, plot: &Plot, layer: &Layer) -> DrawResult {
    let Layer { colour, points, .. } = layer;
    let painter = Painter { canvas, plot, colour: *colour };
    match &layer.mark {
        Mark::Line { width } => painter.line(points, *width, 1.0),
        Mark::Halo => painter.line(points, HALO_WIDTH, HALO_OPACITY),
        Mark::Dots { radius, opacity } => painter.dots(points.iter().copied(), *radius, *opacity),
        Mark::Symbols(symbol) => {
            let mut positions = Vec::from_iter(points.iter().map(|&point| plot.place(point)));
            positions.dedup_by(|a, b| a.1 == b.1 && (a.0 - b.0).abs() < units(2.0));
            positions.into_iter().try_for_each(|at| symbol.draw(canvas, at, *colour))
        }
        Mark::Moments(symbol) => {
            let mut lines = Vec::from_iter(points.iter().map(|point| plot.vertical(point[0])));
            lines.dedup_by(|a, b| (a[0].0 - b[0].0).abs() < units(2.0));
            lines.into_iter().try_for_each(|line @ [top, _]| {
                canvas.draw(&PathElement::new(line, stroke(*colour, 1.0, 0.4)))?;
                symbol.draw(canvas, top, *colour)
            })
        }
        Mark::Strokes { width } => painter.strokes(points, *width),
        Mark::Bars { width } => points.iter().try_for_each(|&[x, y]| {
            painter.rectangle([x - width / 2.0, y], [x + width / 2.0, 0.0], colour.filled())
        }),
        Mark::Band(ranges) => {
            painter.area(points, |k| [ranges[k].min, ranges[k].max], 0.1)?;
            painter.area(points, |k| [ranges[k].lower, ranges[k].upper], 0.28)?;
            painter.line(points, 1.5, 1.0)
        }
        Mark::Estimate { deviations, .. } => {
            painter.area(points, |k| band(points[k][1], deviations[k]), 0.12)?;
            painter.line(points, 1.5, 1.0)
        }
        Mark::Dashes => canvas.draw(&dashes(points.iter().map(|&at| plot.place(at)), *colour)),
        Mark::BoxPlot => painter.box_plot(points),
        Mark::Cells { size, values, .. } => painter.cells(points, *size, values),
        Mark::Arrows { targets, gap } => {
            points.iter().zip(targets).try_for_each(|(&from, &to)| painter.arrow(from, to, *gap))
        }
        Mark::Node { radius, text } => points.iter().try_for_each(|&point| {
            let position = plot.place(point);
            canvas.draw(&Circle::new(position, units(*radius), colour.filled()))?;
            let RGBColor(red, green, _) = *colour;
            let is_light = u32::from(red) + 2 * u32::from(green) > 420;
            let ink = if is_light { palette::INK } else { WHITE };
            canvas.draw_text(text, &font(&ink, HPos::Center), position)
        }),
        Mark::Invisible => Ok(()),
    }
}

/// Draws the layer's symbol in the legend.
pub fn draw_key(canvas: &Canvas, layer: &Layer, (x, y): SvgPoint) -> DrawResult {
    let line = |style| PathElement::new([(x - units(9.0), y), (x + units(9.0), y)], style);
    let side = units(5.0);
    match layer.mark {
        Mark::Halo => canvas.draw(&line(stroke(layer.colour, HALO_WIDTH, HALO_OPACITY))),
        Mark::Dashes => {
            canvas.draw(&dashes([(x - units(9.0), y), (x + units(9.0), y)], layer.colour))
        }
        Mark::Symbols(symbol) | Mark::Moments(symbol) => symbol.draw(canvas, (x, y), layer.colour),
        Mark::Dots { .. } => canvas.draw(&Circle::new((x, y), units(3.5), layer.colour.filled())),
        Mark::Bars { .. } => canvas.draw(&Rectangle::new(
            [(x - side, y - side), (x + side, y + side)],
            layer.colour.filled(),
        )),
        _ => canvas.draw(&line(stroke(layer.colour, 2.5, 1.0))),
    }
}

/// The range of a heat map's colours.
pub fn heat_scale(values: &[f64]) -> FittedAxis {
    FittedAxis::fit(&Axis::linear(""), values.iter().copied()).with_ticks(7)
}

fn stroke(colour: RGBColor, width: f64, opacity: f64) -> ShapeStyle {
    colour.mix(opacity).stroke_width(units(width) as u32)
}

fn dashes(
    positions: impl IntoIterator<Item = SvgPoint>,
    colour: RGBColor,
) -> DashedPathElement<std::vec::IntoIter<SvgPoint>, i32> {
    let style = stroke(colour, 1.25, 1.0);
    DashedPathElement::new(Vec::from_iter(positions), units(5.0), units(4.0), style)
}

fn is_drawable(point: &Point) -> bool {
    !point[0].is_nan() && !point[1].is_nan()
}

struct Painter<'a, 'b> {
    canvas: &'a Canvas<'b>,
    plot: &'a Plot,
    colour: RGBColor,
}

impl Painter<'_, '_> {
    fn line(&self, points: &[Point], width: f64, opacity: f64) -> DrawResult {
        for stretch in points.split(|point| !is_drawable(point)) {
            let mut positions: Vec<_> =
                stretch.iter().map(|&point| self.plot.place(point)).collect();
            // Points within a pixel of each other would only make the page larger.
            positions.dedup_by(|a, b| (a.0 - b.0).abs().max((a.1 - b.1).abs()) < units(1.0));
            if positions.len() == 1 {
                self.dots(stretch.iter().copied(), width, opacity)?;
            } else if !positions.is_empty() {
                self.canvas
                    .draw(&PathElement::new(positions, stroke(self.colour, width, opacity)))?;
            }
        }
        Ok(())
    }

    fn dots(&self, points: impl Iterator<Item = Point>, radius: f64, opacity: f64) -> DrawResult {
        let mut taken = HashSet::new();
        let style = self.colour.mix(opacity).filled();
        (points.filter(is_drawable).map(|point| self.plot.place(point)))
            .filter(|(x, y)| taken.insert((x / units(1.0), y / units(1.0))))
            .try_for_each(|position| self.canvas.draw(&Circle::new(position, units(radius), style)))
    }

    fn rectangle(&self, one: Point, other: Point, style: ShapeStyle) -> DrawResult {
        self.canvas.draw(&Rectangle::new([self.plot.place(one), self.plot.place(other)], style))
    }

    /// Strokes that touch are drawn as one.
    fn strokes(&self, points: &[Point], width: f64) -> DrawResult {
        let mut blocks: Vec<[SvgPoint; 2]> = Vec::new();
        for &[x, row] in points {
            let from = self.plot.place([x, row - 0.36]);
            let to = self.plot.place([x + width, row + 0.36]);
            let to = (to.0.max(from.0 + units(0.75)), to.1);
            match blocks.last_mut() {
                Some([_, end]) if end.1 == to.1 && from.0 <= end.0 => end.0 = end.0.max(to.0),
                _ => blocks.push([from, to]),
            }
        }
        blocks
            .into_iter()
            .try_for_each(|block| self.canvas.draw(&Rectangle::new(block, self.colour.filled())))
    }

    /// `edges` gives the lower and the upper edge at the point of an index.
    fn area(
        &self,
        points: &[Point],
        edges: impl Fn(usize) -> [f64; 2],
        opacity: f64,
    ) -> DrawResult {
        let edges = &edges;
        let edge = |side: usize| {
            (0..points.len()).map(move |k| self.plot.place([points[k][0], edges(k)[side]]))
        };
        let outline: Vec<_> = edge(0).chain(edge(1).rev()).collect();
        self.canvas.draw(&Polygon::new(outline, self.colour.mix(opacity)))
    }

    /// The whiskers reach to the least and the largest value.
    fn box_plot(&self, points: &[Point]) -> DrawResult {
        const HALF_HEIGHT: f64 = 0.3;
        const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;
        let Some(range) = Quartiles::of(points.iter().map(|point| point[0])) else { return Ok(()) };
        let row = points[0][1];
        let (left, right, top, bottom) =
            (range.lower, range.upper, row - HALF_HEIGHT, row + HALF_HEIGHT);
        self.rectangle([left, top], [right, bottom], self.colour.mix(0.2).filled())?;
        let scattered = points.iter().enumerate().map(|(index, point)| {
            [point[0], row + HALF_HEIGHT * ((0.5 + index as f64 * GOLDEN_RATIO).fract() - 0.5)]
        });
        self.dots(scattered, 1.75, 0.5)?;
        let outline = [[left, top], [right, top], [right, bottom], [left, bottom], [left, top]];
        self.line(&outline, 1.0, 1.0)?;
        self.line(&[[range.min, row], [left, row]], 1.25, 1.0)?;
        self.line(&[[right, row], [range.max, row]], 1.25, 1.0)?;
        self.line(&[[range.median, top], [range.median, bottom]], 2.5, 1.0)
    }

    fn cells(&self, points: &[Point], size: Point, values: &[f64]) -> DrawResult {
        // Cells overlap, or a renderer would show seams between them. Later ones lie on top.
        const OVERLAP: f64 = 0.6;
        let scale = heat_scale(values);
        for (&[x, y], &value) in points.iter().zip(values).filter(|(_, value)| value.is_finite()) {
            let from = [x - size[0] / 2.0, y - size[1] / 2.0];
            let to = [x + OVERLAP * size[0], y + OVERLAP * size[1]];
            self.rectangle(from, to, palette::heat(scale.share(value)).filled())?;
        }
        Ok(())
    }

    fn arrow(&self, from: Point, to: Point, gap: f64) -> DrawResult {
        const HEAD: f64 = 9.0;
        let (from, to) = (self.plot.place(from), self.plot.place(to));
        let (across, down) = (f64::from(to.0 - from.0), f64::from(to.1 - from.1));
        let length = across.hypot(down).max(1.0);
        let (cos, sin) = (across / length, down / length);
        let beside = |(x, y): SvgPoint, ahead: f64, aside: f64| {
            (x + units(ahead * cos - aside * sin), y + units(ahead * sin + aside * cos))
        };
        let shaft = [beside(from, gap, 0.0), beside(to, -gap - HEAD / 2.0, 0.0)];
        self.canvas.draw(&PathElement::new(shaft, stroke(self.colour, 1.5, 1.0)))?;
        let head =
            [beside(to, -gap, 0.0), beside(to, -gap - HEAD, 4.0), beside(to, -gap - HEAD, -4.0)];
        self.canvas.draw(&Polygon::new(head, self.colour))
    }
}
