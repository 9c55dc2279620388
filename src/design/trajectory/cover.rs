//! A few points that stand for many.

use nalgebra::Vector3;

/// Starts with the first point, and keeps adding the one farthest from those chosen, until none is
/// more than `radius` away or there are `most`. Also returns how far the farthest then is.
pub fn cover(points: &[Vector3<f64>], radius: f64, most: usize) -> (Vec<Vector3<f64>>, f64) {
    let (mut chosen, mut gaps) = (Vec::new(), vec![f64::INFINITY; points.len()]);
    let mut farthest = points.first().map(|&first| (first, f64::INFINITY));
    while let Some((next, _)) = farthest.filter(|&(_, gap)| gap > radius && chosen.len() < most) {
        chosen.push(next);
        for (gap, point) in gaps.iter_mut().zip(points) {
            *gap = gap.min((point - next).norm());
        }
        let each = points.iter().copied().zip(gaps.iter().copied());
        farthest = each.max_by(|a, b| a.1.total_cmp(&b.1));
    }
    (chosen, farthest.map_or(0.0, |(_, gap)| gap))
}
