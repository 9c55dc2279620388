//! Colours that colour-blind readers can tell apart.

use plotters::style::RGBColor;

pub const INK: RGBColor = RGBColor(0x1F, 0x29, 0x37);
pub const MUTED: RGBColor = RGBColor(0x5B, 0x65, 0x73);
pub const PALE: RGBColor = RGBColor(0xA9, 0xB1, 0xBC);
pub const GRID: RGBColor = RGBColor(0xE8, 0xEB, 0xEF);

/// Six of Okabe and Ito's, then two of Paul Tol's in place of yellow and black.
const CATEGORIES: [RGBColor; 8] = [
    RGBColor(0x00, 0x72, 0xB2),
    RGBColor(0xE6, 0x9F, 0x00),
    RGBColor(0x00, 0x9E, 0x73),
    RGBColor(0xCC, 0x79, 0xA7),
    RGBColor(0x56, 0xB4, 0xE9),
    RGBColor(0xD5, 0x5E, 0x00),
    RGBColor(0x88, 0x22, 0x55),
    RGBColor(0x99, 0x99, 0x33),
];

/// How many things can have a colour of their own.
pub const COLOURS: usize = CATEGORIES.len();

pub fn category(rank: usize) -> RGBColor {
    CATEGORIES[rank % COLOURS]
}

/// The heat map's colour for `share` from 0 to 1: from cream to blue, steadily darker, but light
/// enough for black dots to show.
pub fn heat(share: f64) -> RGBColor {
    const STOPS: [[f64; 3]; 5] = [
        [255.0, 253.0, 225.0],
        [205.0, 235.0, 190.0],
        [140.0, 208.0, 195.0],
        [85.0, 175.0, 205.0],
        [70.0, 130.0, 200.0],
    ];
    let place = share.clamp(0.0, 1.0) * 4.0;
    let below = (place as usize).min(3);
    let mix = |channel: usize| {
        let (from, to) = (STOPS[below][channel], STOPS[below + 1][channel]);
        (from + (place - below as f64) * (to - from)).round() as u8
    };
    RGBColor(mix(0), mix(1), mix(2))
}

/// As plotters writes it into an SVG.
pub fn hex(RGBColor(red, green, blue): RGBColor) -> String {
    format!("#{red:02X}{green:02X}{blue:02X}")
}
