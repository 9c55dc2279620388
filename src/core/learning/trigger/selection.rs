//! The cheapest set of agents whose samples lower the error bound enough.

/// What one agent's sample would cost, and gain.
#[derive(Debug, Clone, Copy)]
pub struct Candidate {
    pub agent: usize,
    pub cost: f64,
    pub gain: f64,
}

/// The agents, by rising index, that minimise `Σ cost` subject to `Σ gain ≥ need`; `None` if all
/// together fall short. Costs are not negative.
///
/// This is a knapsack problem, solved exactly. Candidates are taken in the order of their cost per
/// gain. A subset is kept only while no other has both less cost and more gain (Nemhauser and
/// Ullmann), and while its LP relaxation could beat the best cover so far. With equal or integer
/// costs that leaves at most one subset per total cost; with others, few in practice.
pub fn cheapest_cover(mut candidates: Vec<Candidate>, need: f64) -> Option<Vec<usize>> {
    if need <= 0.0 {
        return Some(Vec::new());
    }
    candidates.retain(|candidate| candidate.gain > 0.0);
    candidates.sort_by(|a, b| {
        (a.cost / a.gain).total_cmp(&(b.cost / b.gain)).then(b.gain.total_cmp(&a.gain))
    });

    // The greedy subsets: none, the first candidate, the first two, and so on.
    let mut arena = SubsetArena::default();
    let mut greedy = vec![Subset::default()];
    for (taken, candidate) in candidates.iter().enumerate() {
        greedy.push(arena.extend(greedy[taken], candidate));
    }
    let mut best = *greedy.iter().find(|subset| subset.gain >= need)?;

    let lower_bound = |subset: &Subset, next: usize| {
        let target = greedy[next].gain + need - subset.gain;
        let whole = next + greedy[next + 1..].partition_point(|prefix| prefix.gain < target);
        candidates.get(whole).map_or(f64::INFINITY, |split| {
            let fraction = (target - greedy[whole].gain) / split.gain;
            subset.cost + greedy[whole].cost - greedy[next].cost + fraction * split.cost
        })
    };
    let mut front = vec![Subset::default()];
    for (index, candidate) in candidates.iter().enumerate() {
        for without in 0..front.len() {
            let with = arena.extend(front[without], candidate);
            if with.gain < need {
                front.push(with);
            } else if with.cost < best.cost {
                best = with;
            }
        }
        front.sort_by(|a, b| a.cost.total_cmp(&b.cost).then(b.gain.total_cmp(&a.gain)));
        let mut most_gain = f64::NEG_INFINITY;
        front.retain(|subset| {
            let is_dominated = subset.gain <= most_gain;
            most_gain = most_gain.max(subset.gain);
            !is_dominated && lower_bound(subset, index + 1) < best.cost
        });
    }
    Some(arena.agents_of(best))
}

/// A set of candidates, with their sums.
#[derive(Debug, Clone, Copy, Default)]
struct Subset {
    cost: f64,
    gain: f64,
    /// The index of its last candidate in the [`SubsetArena`].
    last: Option<usize>,
}

/// The agents of all subsets, as linked lists (agent, previous link) that share their prefixes.
#[derive(Default)]
struct SubsetArena(Vec<(usize, Option<usize>)>);

impl SubsetArena {
    fn extend(&mut self, subset: Subset, candidate: &Candidate) -> Subset {
        self.0.push((candidate.agent, subset.last));
        let last = Some(self.0.len() - 1);
        Subset { cost: subset.cost + candidate.cost, gain: subset.gain + candidate.gain, last }
    }

    fn agents_of(&self, subset: Subset) -> Vec<usize> {
        let links = std::iter::successors(subset.last, |&link| self.0[link].1);
        let mut agents: Vec<usize> = links.map(|link| self.0[link].0).collect();
        agents.sort_unstable();
        agents
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    /// The seed picks the costs: equal, integer (also zero), arbitrary, or close to the gain.
    fn random_candidates(seed: u64, count: usize) -> Vec<Candidate> {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let candidate = |agent| {
            let gain: f64 = rng.random_range(-0.1..1.0);
            let cost = match seed % 4 {
                0 => 1.0,
                1 => f64::from(rng.random_range(0..4)),
                2 => rng.random_range(0.1..3.0),
                _ => gain.abs() + rng.random_range(0.0..0.1),
            };
            Candidate { agent, cost, gain }
        };
        (0..count).map(candidate).collect()
    }

    fn sums(candidates: &[Candidate], chosen: impl Iterator<Item = usize>) -> (f64, f64) {
        chosen.fold((0.0, 0.0), |(cost, gain), i| {
            (cost + candidates[i].cost, gain + candidates[i].gain)
        })
    }

    #[test]
    fn it_equals_enumeration() {
        let mut covered = 0;
        for seed in 0..600 {
            let count = 1 + seed as usize % 11;
            let candidates = random_candidates(seed, count);
            let need = count as f64 * (seed % 7) as f64 / 12.0;
            let enumerated = (0..1_u32 << count)
                .map(|set| sums(&candidates, (0..count).filter(|i| set >> i & 1 == 1)))
                .filter(|&(_, gain)| gain >= need)
                .map(|(cost, _)| cost)
                .min_by(f64::total_cmp);
            let chosen = cheapest_cover(candidates.clone(), need);
            assert_eq!(chosen.is_some(), enumerated.is_some(), "seed {seed}");
            if let (Some(chosen), Some(least)) = (chosen, enumerated) {
                let (cost, gain) = sums(&candidates, chosen.into_iter());
                assert!(gain >= need && (cost - least).abs() < 1e-12, "seed {seed}");
                covered += 1;
            }
        }
        assert!((400..600).contains(&covered), "both outcomes must occur: {covered}");
    }

    #[test]
    fn it_covers_with_hundreds_of_agents_and_none_to_spare() {
        for seed in 0..8 {
            let candidates = random_candidates(seed, 600);
            let chosen = cheapest_cover(candidates.clone(), 150.0).unwrap();
            let spare = sums(&candidates, chosen.iter().copied()).1 - 150.0;
            assert!(spare >= 0.0);
            assert!(
                chosen.iter().all(|&i| candidates[i].cost == 0.0 || candidates[i].gain > spare)
            );
        }
    }
}
