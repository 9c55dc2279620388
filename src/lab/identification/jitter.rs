//! Stamps that tell when a reading arrived, and not when it was taken.

use mas_gp_core::model::JointVector;

use super::encoder::position_noise;
use super::stretches::Stretch;

/// A stamp is averaged with this many on each side.
const REACH: usize = 12;
/// The share of the positions' noise that may remain for the averaging to count as right.
const REMAINING_NOISE: f64 = 0.6;

/// A driver that reads at an even rate gives smoother positions once its stamps are averaged, and
/// one whose readings really are uneven gives rougher ones. Returns whether it averaged any.
pub fn smooth_stamps(stretches: &mut [Stretch]) -> bool {
    let mut has_smoothed = false;
    for stretch in stretches {
        let smoothed = averaged(stretch);
        if has_jitter(stretch) && noise(&smoothed) < REMAINING_NOISE * noise(stretch) {
            (*stretch, has_smoothed) = (smoothed, true);
        }
    }
    has_smoothed
}

fn has_jitter(stretch: &Stretch) -> bool {
    let mut steps = stretch.rows.windows(2).map(|pair| pair[1].time - pair[0].time);
    steps.any(|step| (step / stretch.period - 1.0).abs() > 0.01)
}

fn averaged(stretch: &Stretch) -> Stretch {
    let mut averaged = stretch.clone();
    for (index, row) in averaged.rows.iter_mut().enumerate() {
        let reach = REACH.min(index).min(stretch.rows.len() - 1 - index);
        let near = &stretch.rows[index - reach..=index + reach];
        row.time = near.iter().map(|row| row.time).sum::<f64>() / near.len() as f64;
    }
    averaged
}

fn noise(stretch: &Stretch) -> f64 {
    let (joints, stretch) = (stretch.rows[0].position.len(), std::slice::from_ref(stretch));
    JointVector::from_fn(joints, |joint| position_noise(stretch, joint)).norm()
}
