//! Sets a part of the recordings aside, to test on.

use mas_gp_core::learning::JointLabeller;

use super::LogRow;
use super::stretches::Stretch;

/// Cuts the stretches into blocks, and returns those to learn from, and every fifth as a test.
/// No row is in both, and so no window is.
pub fn hold_out(stretches: Vec<Stretch>) -> [Vec<Stretch>; 2] {
    const BLOCKS: f64 = 20.0;
    const SHORTEST_BLOCK: f64 = 4.0 * JointLabeller::WINDOW;
    let length =
        (stretches.iter().map(Stretch::duration).sum::<f64>() / BLOCKS).max(SHORTEST_BLOCK);
    let (mut parts, mut elapsed) = ([Vec::new(), Vec::new()], 0.0);
    for stretch in stretches {
        let start = stretch.rows[0].time - elapsed;
        let is_test = |row: &LogRow| ((row.time - start) / length) as usize % 5 == 2;
        for rows in stretch.rows.chunk_by(|a, b| is_test(a) == is_test(b)) {
            let part = Stretch { rows: rows.to_vec(), period: stretch.period };
            parts[usize::from(is_test(&rows[0]))].push(part);
        }
        elapsed += stretch.duration();
    }
    parts
}
