//! Measures an encoder's step and noise while its joint moves.

use mas_gp_core::support::quantile;

use super::stretches::Stretch;

/// The standard deviation of a joint's positions about a smooth motion, in rad. A fourth divided
/// difference is zero on any cubic, however uneven the stamps. Errors of the stamps count too.
pub fn position_noise(stretches: &[Stretch], joint: usize) -> f64 {
    let (mut sum, mut count) = (0.0, 0);
    for rows in stretches.iter().flat_map(|stretch| stretch.rows.windows(5)) {
        let weights: [f64; 5] = std::array::from_fn(|i| {
            let others = (0..5).filter(|&k| k != i);
            others.map(|k| rows[i].time - rows[k].time).product::<f64>().recip()
        });
        let moved = rows.iter().map(|row| row.position[joint] - rows[0].position[joint]);
        let difference: f64 = moved.zip(weights).map(|(moved, weight)| moved * weight).sum();
        sum += difference.powi(2) / weights.iter().map(|weight| weight * weight).sum::<f64>();
        count += 1;
    }
    (sum / count.max(1) as f64).sqrt()
}

/// The step of which a joint's moves are multiples, in rad, if there is one.
pub fn step(stretches: &[Stretch], joint: usize) -> Option<f64> {
    const LEAST_MOVES: usize = 20;
    let pairs = stretches.iter().flat_map(|stretch| stretch.rows.windows(2));
    let moves = Vec::from_iter(pairs.map(|pair| pair[1].position[joint] - pair[0].position[joint]));
    // From one move to the next, a count mostly changes by one step or none. Far smaller changes
    // come from the rounding of a file's digits.
    let changes = moves.windows(2).map(|pair| (pair[1] - pair[0]).abs());
    let least = quantile(changes.clone(), 0.99)? / 10.0;
    let guess = quantile(changes.filter(|&change| change > least.max(1e-12)), 0.2)?;

    let counts = moves.iter().map(|moved| moved.abs() / guess);
    let counts = Vec::from_iter(counts.filter(|count| (0.5..4.5).contains(count)));
    let step = counts.iter().sum::<f64>() / counts.iter().map(|count| count.round()).sum::<f64>();
    let whole = counts.iter().filter(|&count| (count / step - count.round()).abs() < 0.1).count();
    (whole >= LEAST_MOVES && 10 * whole >= 9 * counts.len()).then_some(step * guess)
}
