//! Chooses the samples to keep of a data set that is over the budget.
//!
//! Adding them one by one, and forgetting the most redundant, takes O(M²) for each. It ends with
//! samples that are spread evenly over where the data lie, and so does taking the point farthest
//! from those chosen, again and again (Gonzalez, 1985).

/// A chosen point, and the others that lie nearest to it.
struct Cell {
    centre: usize,
    /// Each with its squared distance from the centre.
    members: Vec<(usize, f64)>,
    farthest: (usize, f64),
}

impl Cell {
    fn new(centre: usize, members: Vec<(usize, f64)>) -> Self {
        let farthest = members.iter().copied().max_by(|a, b| a.1.total_cmp(&b.1));
        Self { centre, farthest: farthest.unwrap_or((centre, 0.0)), members }
    }
}

/// The rising indices of `count` of the points, each of which has `dimension` finite coordinates.
pub fn spread(points: &[f64], dimension: usize, count: usize) -> Vec<usize> {
    let total = points.len() / dimension;
    if total <= count {
        return (0..total).collect();
    }
    let point = |index: usize| &points[index * dimension..][..dimension];
    let distance =
        |a, b| point(a).iter().zip(point(b)).map(|(a, b)| (a - b) * (a - b)).sum::<f64>();

    // The newest comes first, since a GP always keeps that one.
    let newest = total - 1;
    let mut cells =
        vec![Cell::new(newest, (0..newest).map(|k| (k, distance(k, newest))).collect())];
    while cells.len() < count {
        let farthest = cells.iter().map(|cell| cell.farthest).max_by(|a, b| a.1.total_cmp(&b.1));
        let Some((centre, _)) = farthest.filter(|farthest| farthest.1 > 0.0) else { break };
        let mut members = Vec::new();
        for cell in &mut cells {
            // By the triangle inequality, a point that is nearer to its own centre than half the
            // way to the new one stays.
            let safe = distance(cell.centre, centre) / 4.0;
            if cell.farthest.1 <= safe {
                continue;
            }
            let mut stayed = std::mem::take(&mut cell.members);
            stayed.retain(|&(index, own)| {
                let new = if own > safe { distance(index, centre) } else { own };
                members.extend((new < own).then_some((index, new)));
                new >= own
            });
            stayed.shrink_to(2 * stayed.len());
            *cell = Cell::new(cell.centre, stayed);
        }
        cells.push(Cell::new(centre, members));
    }

    let mut is_chosen = vec![false; total];
    cells.iter().for_each(|cell| is_chosen[cell.centre] = true);
    // If there is room left, the rest only repeat these points, and help to average their noise.
    let (rest, room) = (Vec::from_iter((0..total).filter(|&k| !is_chosen[k])), count - cells.len());
    (0..room).for_each(|k| is_chosen[rest[k * rest.len() / room]] = true);
    (0..total).filter(|&k| is_chosen[k]).collect()
}
