//! What an agent's peers ask of its model, and what they answer to its own question.

use std::collections::VecDeque;

use super::JointLabel;
use super::predictor::TorquePrediction;
use crate::config::{Config, Fusion};
use crate::learning::Fuser;
use crate::model::{JointVector, Motion};
use crate::wire::{AgeLimit, JointPredictions, Malformed, Stamp, is_plausible};

/// A prediction, and the query that it is for.
#[derive(Debug, Clone, Copy)]
struct Answer {
    query: Motion,
    prediction: TorquePrediction,
}

/// A peer whose arm has the same URDF.
#[derive(Default)]
struct JointPeer {
    number: u32,
    weight: f64,
    /// Of its newest message.
    stamp: Option<Stamp>,
    question: Option<Motion>,
    /// What this agent answers to that, and what the peer last answered.
    reply: Option<Answer>,
    answer: Option<Answer>,
    /// That answer less this agent's own prediction at the same query.
    disagreement: JointVector,
    /// What it predicted for this agent at each tick lately, to be compared with the labels.
    history: VecDeque<(Stamp, TorquePrediction)>,
    /// Its recent miss on this agent's labels, in N·m.
    miss: JointVector,
    /// Its deviation over the newest label's window, if it was heard throughout.
    deviation_at_label: Option<JointVector>,
}

/// No two real arms are alike, so a peer is believed only as far as it predicts this arm: the square
/// of its recent miss on this arm's labels is added to its variance.
///
/// An answer is a few ticks old when it arrives. What is fused is therefore its difference from the
/// agent's own prediction at the same query, which ages far more slowly than either.
pub struct JointPeers {
    /// The agent's, from 1.
    number: u32,
    joints: usize,
    own_weight: f64,
    peers: Vec<JointPeer>,
    /// The numbers of all of its peers, also of those with another arm.
    senders: Vec<u32>,
    age_limit: AgeLimit,
    fusion: Fusion,
    fuser: Fuser,
}

impl JointPeers {
    /// In s: longer than a label's window and its lag, even for ticks that come early.
    const HISTORY: f64 = 0.4;
    /// In s, beyond the network's delay.
    const OLDEST_ANSWER: f64 = 0.05;
    /// What is left of a miss after each label.
    const MISS_DECAY: f64 = 0.8;
    /// Predictions that differ by more deviations than this are of arms that differ. Since that shows
    /// before any label does, a peer's new payload does not reach this arm.
    const AGREEMENT: f64 = 3.0;

    pub fn new(config: &Config, joints: usize) -> Self {
        let (fusion, bounds) = (config.learning.fusion, &config.bounds);
        let history = config.timing.whole_ticks(Self::HISTORY) as usize + 2;
        let alike = (config.peers.iter().zip(&bounds.peer_weights))
            .filter(|(peer, _)| config.learning.cooperate && peer.is_alike)
            .map(|(peer, &weight)| JointPeer {
                number: peer.index as u32 + 1,
                weight,
                disagreement: JointVector::zeros(joints),
                history: VecDeque::with_capacity(history),
                miss: JointVector::zeros(joints),
                ..JointPeer::default()
            });
        let oldest = Self::OLDEST_ANSWER.max(4.0 * config.timing.exchanges().period());
        Self {
            number: config.number(),
            joints,
            own_weight: bounds.own_weight,
            peers: alike.collect(),
            senders: config.peers.iter().map(|peer| peer.index as u32 + 1).collect(),
            age_limit: config.timing.age_limit().at_most(oldest),
            fusion,
            fuser: Fuser::new(fusion, 1),
        }
    }

    pub fn receive(&mut self, message: &JointPredictions) -> Result<(), Malformed> {
        let Some(peer) = self.peers.iter_mut().find(|peer| peer.number == message.agent) else {
            return if self.senders.contains(&message.agent) { Ok(()) } else { Err(Malformed) };
        };
        let (count, n) = (message.peers.len(), self.joints);
        if !((message.query.is_empty() || is_plausible(&message.query, 3 * n))
            && is_plausible(&message.queries, count * 3 * n)
            && is_plausible(&message.means, count * n)
            && message.variances.len() == count * n
            && message.variances.iter().all(|variance| (0.0..1e100).contains(variance)))
        {
            return Err(Malformed);
        }
        if peer.stamp.is_some_and(|newest| self.age_limit.is_out_of_order(message.stamp, newest)) {
            return Ok(());
        }
        peer.stamp = Some(message.stamp);
        peer.question = (!message.query.is_empty()).then(|| motion_of(&message.query));
        peer.answer = message.peers.iter().position(|&it| it == self.number).map(|row| Answer {
            query: motion_of(&message.queries[row * 3 * n..][..3 * n]),
            prediction: TorquePrediction {
                mean: JointVector::of(&message.means[row * n..][..n]),
                variance: JointVector::of(&message.variances[row * n..][..n]),
            },
        });
        Ok(())
    }

    /// Drops what is too old, and answers the other questions where `predict` has an answer.
    pub fn reply(
        &mut self,
        now: Stamp,
        mut predict: impl FnMut(&Motion) -> Option<TorquePrediction>,
    ) {
        for peer in &mut self.peers {
            if !peer.stamp.is_some_and(|sent| self.age_limit.accepts(now.since(sent))) {
                (peer.question, peer.answer) = (None, None);
            }
            peer.reply = (peer.question)
                .and_then(|query| Some(Answer { query, prediction: predict(&query)? }));
        }
    }

    /// Fills in the agent's own query, and its replies.
    pub fn write(&self, query: Option<&Motion>, message: &mut JointPredictions) {
        let JointPredictions { agent, query: own, peers, queries, means, variances, .. } = message;
        *agent = self.number;
        peers.clear();
        [&mut *own, queries, means, variances].into_iter().for_each(Vec::clear);
        own.extend(query.into_iter().flat_map(entries_of));
        for (peer, reply) in self.peers.iter().filter_map(|it| Some((it, it.reply.as_ref()?))) {
            peers.push(peer.number);
            queries.extend(entries_of(&reply.query));
            means.extend_from_slice(&reply.prediction.mean);
            variances.extend_from_slice(&reply.prediction.variance);
        }
    }

    /// Fuses the agent's `own` prediction with the answers. `own_mean_at` predicts at their queries.
    pub fn fuse(
        &mut self,
        own: &TorquePrediction,
        mut own_mean_at: impl FnMut(&Motion) -> JointVector,
    ) -> TorquePrediction {
        for peer in &mut self.peers {
            if let Some(Answer { query, prediction }) = &peer.answer {
                peer.disagreement = prediction.mean - own_mean_at(query);
            }
        }
        let shift = self.fuse_by_joint(&own.variance, |peer, joint| {
            let (variance, disagreement) =
                (peer.answer.as_ref()?.prediction.variance[joint], peer.disagreement[joint]);
            let expected = Self::AGREEMENT.powi(2) * (variance + own.variance[joint]);
            let discount = peer.miss[joint].powi(2) + (disagreement.powi(2) - expected).max(0.0);
            Some([disagreement, variance, discount])
        });
        TorquePrediction { mean: own.mean + shift.mean, ..shift }
    }

    /// Notes what each peer predicts for the tick in which the agent's own prediction is `own_mean`.
    pub fn record(&mut self, now: Stamp, own_mean: JointVector) {
        for JointPeer { answer, disagreement, history, .. } in &mut self.peers {
            let Some(Answer { prediction, .. }) = answer else {
                history.clear();
                continue;
            };
            if history.len() == history.capacity() {
                history.pop_front();
            }
            history.push_back((
                now,
                TorquePrediction { mean: own_mean + *disagreement, ..*prediction },
            ));
        }
    }

    /// Finds how far each peer missed a label that has just become ready.
    pub fn score(&mut self, now: Stamp, label: &JointLabel) {
        for peer in &mut self.peers {
            let covers = |(oldest, _): &(Stamp, _)| now.since(*oldest) >= label.age;
            let zeros = JointVector::zeros(self.joints);
            let (mut total, mut mean, mut deviation) = (0.0, zeros, zeros);
            for (stamp, prediction) in &peer.history {
                let weight = label.weight_at(now.since(*stamp));
                total += weight;
                mean += prediction.mean * weight;
                deviation += prediction.variance.map(f64::sqrt) * weight;
            }
            let is_heard = peer.history.front().is_some_and(covers) && total > 0.0;
            peer.deviation_at_label = is_heard.then(|| deviation * total.recip());
            if is_heard {
                let miss = label.torque - mean * total.recip();
                peer.miss =
                    peer.miss.zip_map(&miss, |last, new| new.abs().max(Self::MISS_DECAY * last));
            }
        }
    }

    /// The fused variance at the newest label, where the agent's own is this.
    pub fn variance_at_label(&mut self, own_variance: &[f64]) -> JointVector {
        let of_peer = |peer: &JointPeer, joint: usize| {
            Some([0.0, peer.deviation_at_label?[joint].powi(2), peer.miss[joint].powi(2)])
        };
        self.fuse_by_joint(own_variance, of_peer).variance
    }

    /// `of_peer` gives a peer's mean less the agent's own, its variance, and the discount on it.
    fn fuse_by_joint(
        &mut self,
        own_variance: &[f64],
        of_peer: impl Fn(&JointPeer, usize) -> Option<[f64; 3]>,
    ) -> TorquePrediction {
        let zeros = JointVector::zeros(self.joints);
        let mut fused = TorquePrediction { mean: zeros, variance: zeros };
        for (joint, &own) in own_variance.iter().enumerate() {
            self.fuser.clear();
            self.fuser.add(self.own_weight, &[0.0], own);
            for peer in &self.peers {
                let Some([mean, variance, discount]) = of_peer(peer, joint) else { continue };
                // In a product, a lower weight does what a higher variance does. A mixture does
                // not weigh by variance, so it needs both.
                let (spread, variance) = match self.fusion {
                    Fusion::Poe => (variance, variance),
                    Fusion::Moe => (own + variance, variance + discount),
                };
                let share = |part: f64, whole: f64| if part < whole { part / whole } else { 1.0 };
                // A peer that misses, or knows less than the agent, hands that much of its weight
                // to the agent's own prediction. Otherwise having a peer would cost samples.
                let trust = share(spread, spread + discount) * share(own, variance);
                self.fuser.add(peer.weight * trust, &[mean], variance);
                self.fuser.add(peer.weight * (1.0 - trust), &[0.0], own);
            }
            fused.variance[joint] = self.fuser.finish(&mut fused.mean[joint..=joint]).powi(2);
        }
        fused
    }
}

fn motion_of(query: &[f64]) -> Motion {
    let joints = query.len() / 3;
    let [position, velocity, acceleration] =
        [0, 1, 2].map(|block| JointVector::of(&query[block * joints..][..joints]));
    Motion { position, velocity, acceleration }
}

fn entries_of(query: &Motion) -> impl Iterator<Item = f64> {
    query.position.iter().chain(&*query.velocity).chain(&*query.acceleration).copied()
}
