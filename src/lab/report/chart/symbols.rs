//! Small shapes that tell kinds of events apart without colour.

use plotters::prelude::*;

use super::svg::{Canvas, DrawResult, units};

#[derive(Clone, Copy)]
pub enum Symbol {
    Triangle,
    Diamond,
    Cross,
    Ring,
}

impl Symbol {
    pub fn draw(self, canvas: &Canvas, (x, y): (i32, i32), colour: RGBColor) -> DrawResult {
        let (size, outline) = (units(5.0), colour.stroke_width(units(1.75) as u32));
        match self {
            Self::Triangle => canvas.draw(&TriangleMarker::new((x, y), size, colour.filled())),
            Self::Diamond => {
                let corners = [(x - size, y), (x, y - size), (x + size, y), (x, y + size)];
                canvas.draw(&Polygon::new(corners, colour))
            }
            Self::Cross => canvas.draw(&Cross::new((x, y), units(4.0), outline)),
            Self::Ring => canvas.draw(&Circle::new((x, y), units(4.0), outline)),
        }
    }
}
