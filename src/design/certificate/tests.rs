use approx::{assert_abs_diff_eq, assert_relative_eq};
use nalgebra::{DMatrix, DVector};

use super::*;
use crate::design::graph::examples::{parse, random, settings as graph_settings};
use crate::design::scenario::{ControlSettings, Fusion, OneOrEach, Strategy};

const LAMBDAS: [&[f64]; 4] = [&[2.0], &[3.0, 0.5], &[2.0, 3.0, 1.5], &[1.0, 3.0, 3.0, 1.0]];

fn control(lambda: &[f64]) -> ControlSettings {
    serde_yaml::from_str(&format!("{{gain: 1, lambda: {lambda:?}, q_epsilon: 2}}")).unwrap()
}

fn dense_h(graph: &Graph) -> DMatrix<f64> {
    let mut h = DMatrix::zeros(graph.len(), graph.len());
    graph.pinned_laplacian().for_each(|(i, j, value)| h[(i, j)] = value);
    h
}

/// λmin(Q_z), ξ and χ with dense matrices, as the paper writes them.
fn textbook(graph: &Graph, lambda: &[f64], gain: f64, q_epsilon: f64, fallback: bool) -> [f64; 3] {
    let (agents, m) = (graph.len(), lambda.len() - 1);
    let norm = |matrix: &DMatrix<f64>| matrix.singular_values().max();
    let identity = |size| DMatrix::<f64>::identity(size, size);
    let (h, ones) = (dense_h(graph), DVector::repeat(agents, 1.0));
    let inverse = h.clone().try_inverse().unwrap();
    let w = if fallback { inverse.transpose() * &ones } else { ones.clone() };
    let p = DMatrix::from_diagonal(&w.component_div(&(&inverse * ones)));
    let mut q_z = identity(agents * (m + 1)) * q_epsilon;
    let mut p_z = identity(agents * (m + 1));
    let mut top = gain * lambda[m] * (&p * &h + h.transpose() * &p);
    let mut error_gain = lambda[0].powi(-2);
    if m > 0 {
        let mut t_and_companion = DMatrix::zeros(m, m + 1);
        t_and_companion.view_mut((0, 2), (m - 1, m - 1)).fill_with_identity();
        for (k, entry) in t_and_companion.row_mut(m - 1).iter_mut().enumerate() {
            *entry = if k == 0 { 1.0 } else { -lambda[k - 1] } / lambda[m];
        }
        let (t, companion) = (t_and_companion.column(0), t_and_companion.columns(1, m));
        // P_ε is where its differential equation comes to rest.
        let mut p_epsilon = identity(m);
        for _ in 0..3000 {
            p_epsilon += 0.02
                * (companion.transpose() * &p_epsilon
                    + &p_epsilon * companion
                    + identity(m) * q_epsilon);
        }
        let lower = DMatrix::from_row_slice(1, m, &lambda[..m]);
        let psi = &p * (lower * companion).kronecker(&identity(agents))
            + (t.transpose() * &p_epsilon).kronecker(&identity(agents));
        top -= 2.0 * lambda[m - 1] / lambda[m] * &p;
        q_z.view_mut((0, agents), psi.shape()).copy_from(&-&psi);
        q_z.view_mut((agents, 0), (agents * m, agents)).copy_from(&-psi.transpose());
        let lower_block = p_epsilon.kronecker(&identity(agents));
        p_z.view_mut((agents, agents), lower_block.shape()).copy_from(&lower_block);
        error_gain = 1.0 + norm(&t_and_companion).powi(2);
    }
    q_z.view_mut((0, 0), top.shape()).copy_from(&top);
    p_z.view_mut((0, 0), p.shape()).copy_from(&p);
    let (least, spread) = (q_z.symmetric_eigenvalues().min(), p_z.symmetric_eigenvalues());
    let chi = norm(&inverse) * (error_gain * spread.max() / spread.min()).sqrt();
    [least, 2.0 * lambda[m] * norm(&(p * h)) / least, chi]
}

fn peak_bound(example: &Example) -> Result<f64, NoPeakBound> {
    example.certify().unwrap().peak_bound(&example.settings, &example.graph)
}

fn refusal(example: &Example) -> String {
    example.certify().unwrap_err().to_string()
}

/// The number that follows a phrase.
fn after(message: &str, phrase: &str) -> f64 {
    let rest = message.split_once(phrase).unwrap_or_else(|| panic!("{message}")).1;
    rest.split([' ', ',']).next().unwrap().trim_end_matches('.').parse().unwrap()
}

#[test]
fn the_two_experiments_have_their_reference_constants() {
    let toy = ([0.997426, 3.864093, 5.176481, 70.253129], 1.0838e-3, 9.114907, 0.1021);
    let arms = ([0.976833, 3.546258, 4.732051, 162.145809], 1.0255e-5, 17.46844, 0.2725);
    let (low, high) = (0.180086, 0.254662);
    for (example, (constants, gamma, bound, peak), floors) in [
        (Example::toy(|_| {}), toy, vec![0.119607, 0.119607, 0.146238, 0.146238]),
        (Example::arms(|_| {}), arms, vec![low, high, high, low, high, high]),
    ] {
        let certificate = example.certify().unwrap();
        let Guarantee { xi, chi, tracking_bound } = certificate.guarantee.unwrap();
        let error_bound = certificate.agent(0).bound;
        let found = [certificate.min_eig_qz, xi, chi, error_bound.beta];
        assert_abs_diff_eq!(found[..], constants[..], epsilon = 5e-7);
        assert_relative_eq!(error_bound.gamma, gamma, max_relative = 5e-5);
        assert_relative_eq!(tracking_bound, bound, max_relative = 5e-7);
        let found: Vec<f64> = certificate.agents.iter().map(|agent| agent.floor).collect();
        assert_abs_diff_eq!(found[..], floors[..], epsilon = 5e-7);
        assert_relative_eq!(peak_bound(&example).unwrap(), peak, max_relative = 2e-3);
    }
}

#[test]
fn every_valid_graph_has_a_certifying_gain_and_the_textbook_constants() {
    let mut fallbacks = 0;
    for seed in 0..400 {
        let graph = Graph::new(&random(seed)).unwrap();
        let lambda = LAMBDAS[seed as usize / 2 % 4];
        let lyapunov = Lyapunov::new(&graph, &control(lambda), lambda.len()).unwrap();
        fallbacks += u32::from(lyapunov.uses_fallback);
        let smallest = lyapunov.smallest_gain();
        assert!(lyapunov.certifies(round_up(smallest).max(1e-9)), "seed {seed}");
        if seed >= 80 {
            continue;
        }

        let dense = |gain| textbook(&graph, lambda, gain, 2.0, lyapunov.uses_fallback);
        let gain = 2.0 * smallest + 1.0;
        let least = lyapunov.min_eig_qz(gain);
        let found = [least, lyapunov.xi(least), lyapunov.chi()];
        assert_relative_eq!(found[..], dense(gain)[..], max_relative = 1e-6);
        if lambda.len() > 1 {
            let too_low = lyapunov.min_eig_qz(0.99 * smallest);
            assert!(too_low < 0.0, "seed {seed}");
            assert_relative_eq!(too_low, dense(0.99 * smallest)[0], max_relative = 1e-5);
        }
    }
    assert!((10..390).contains(&fallbacks), "both kinds of P must occur: {fallbacks}");
}

#[test]
fn the_smallest_graph_on_which_the_papers_p_fails() {
    let graph = parse("{agents: 3, edges: [[2, 1], [3, 1], [1, 2], [3, 2], [2, 3]], pinned: [1]}");
    // With n = 1 and c λ = 1, Q_z is Q.
    assert_abs_diff_eq!(textbook(&graph, &[1.0], 1.0, 1.0, false)[0], -0.00058, epsilon = 5e-6);
    let lyapunov = Lyapunov::new(&graph, &control(&[1.0]), 1).unwrap();
    assert!(lyapunov.uses_fallback);
    assert_abs_diff_eq!(lyapunov.min_eig_qz(1.0), 0.254, epsilon = 5e-4);
}

#[test]
fn without_the_edge_that_its_text_leaves_out_the_papers_p_fails_on_the_toy() {
    let example = Example::toy(|settings| {
        let edges = "[[2, 3], [3, 1], [3, 2], [3, 4], [4, 1], [4, 2], [4, 3]]";
        settings.graph = graph_settings(&format!("{{agents: 4, edges: {edges}, pinned: [1, 3]}}"));
    });
    assert_abs_diff_eq!(
        textbook(&example.graph, &[1.0, 1.0], 20.0, 1.0, false)[0],
        -0.78,
        epsilon = 5e-3
    );
    assert!(example.certify().unwrap().lyapunov.uses_fallback);
}

#[test]
fn weights_that_are_not_hurwitz_are_refused() {
    let graph = parse("{agents: 1, pinned: [1]}");
    for (lambda, order, remedy) in [
        (&[1.0, -1.0][..], 2, "[1.0, 1.0] would work"),
        (&[1.0, 1.0], 3, "[1.0, 2.0, 1.0] would work"),
        (&[2.0, 1.0, 1.0, 1.0], 4, "[1.0, 3.0, 3.0, 1.0] would work"),
        (&[1.0, 1.0, 1.0, 1.0], 4, "not Hurwitz"),
    ] {
        let message = Lyapunov::new(&graph, &control(lambda), order).unwrap_err().to_string();
        assert!(message.starts_with("control.lambda") && message.contains(remedy), "{message}");
    }
}

#[test]
fn a_low_gain_is_refused_with_the_smallest_that_works() {
    let with_gain = |gain| Example::arms(|settings| settings.control.gain = gain);
    let smallest = after(&refusal(&with_gain(1.0)), "certifies is ");
    assert!(with_gain(smallest).certify().is_ok());
    assert!(refusal(&with_gain(0.99 * smallest)).starts_with("control.gain"));
}

#[test]
fn the_sampled_loop_turns_unstable_where_theory_says() {
    // A held input destabilises the mode μ of H at c λ_2 μ T = 2; the arms' largest is 3.
    let at_tick = |tick: f64| Example::arms(|settings| settings.rate = 1.0 / tick);
    assert!(at_tick(0.0665).certify().is_ok());
    let message = refusal(&at_tick(0.0668));
    assert!(message.starts_with("rate: "), "{message}");
    assert!(at_tick(1.0 / after(&message, "A rate of ")).certify().is_ok());

    // One integrator with a delay turns unstable at c λ (delay + T/2) = π/2.
    let delayed = |delay| {
        Example::toy(|settings| {
            settings.graph = graph_settings("{agents: 1, pinned: [1]}");
            (settings.control.lambda, settings.learning.domain) = (vec![1.0], vec![[0.0, 1.0]]);
            settings.plant.command_delay = delay;
        })
    };
    let critical = std::f64::consts::FRAC_PI_2 / 20.0 - 0.0025;
    assert!(delayed(0.99 * critical).certify().is_ok());
    assert!(refusal(&delayed(1.01 * critical)).starts_with("rate: "));
    let message = refusal(&delayed(1.2 * critical));
    assert!(message.starts_with("plant.command_delay: "), "{message}");
    assert!(delayed(after(&message, "A delay of ")).certify().is_ok());
}

#[test]
fn a_long_network_delay_is_refused_with_one_that_works() {
    let delayed = |delay| Example::arms(|settings| settings.network.delay = delay);
    assert!(delayed(0.05).certify().is_ok());
    let message = refusal(&delayed(1.0));
    assert!(message.starts_with("network.delay: "), "{message}");
    assert!(delayed(after(&message, "A delay of ")).certify().is_ok());
}

#[test]
fn gains_that_are_unstable_at_any_rate_run_only_on_request() {
    let cycle = "{agents: 6, edges: [[1, 2], [2, 3], [3, 4], [4, 5], [5, 6], [6, 1]], pinned: [1]}";
    let example = Example::toy(|settings| {
        settings.graph = graph_settings(cycle);
        (settings.control.gain, settings.control.lambda) = (2.0, vec![1.0, 0.1]);
        settings.control.allow_uncertified = true;
    });
    let certificate = example.certify().unwrap();
    assert!(certificate.guarantee.is_none() && !certificate.is_loop_stable);
    assert_eq!(peak_bound(&example), Err(NoPeakBound::NoDecay));
}

#[test]
fn the_peak_bound_equals_a_fine_dense_integration() {
    for seed in 0..12 {
        let lambda = LAMBDAS[seed as usize % 3];
        let example = Example::toy(|settings| {
            settings.graph = random(seed);
            settings.learning.domain = vec![[0.0, 1.0]; lambda.len()];
            settings.learning.strategy = Strategy::Exact;
            (settings.control.lambda, settings.control.allow_uncertified) = (lambda.to_vec(), true);
            settings.rate = 5000.0;
        });
        let certificate = example.certify().unwrap();
        let (agents, h) = (example.graph.len(), dense_h(&example.graph));
        let (size, top) = (agents * lambda.len(), agents * (lambda.len() - 1));
        let mut a = DMatrix::zeros(size, size);
        a.view_mut((0, agents), (top, top)).fill_with_identity();
        let mut response = DMatrix::zeros(size, agents);
        for (k, weight) in lambda.iter().enumerate() {
            a.view_mut((top, k * agents), h.shape()).copy_from(&(-20.0 * weight * &h));
        }
        for (j, bounds) in certificate.agents.iter().enumerate() {
            response[(top + j, j)] = bounds.disturbance();
        }
        let mut peaks = DVector::zeros(size);
        for step in [1e-5, 1e-4, 1e-3, 1e-2] {
            let flow = (&a * step).exp();
            for _ in 0..4000 {
                let next = &flow * &response;
                peaks += (response + &next).abs().column_sum() * step / 2.0;
                response = next;
            }
        }
        assert_relative_eq!(peak_bound(&example).unwrap(), peaks.norm(), max_relative = 2e-3);
    }
}

#[test]
fn the_peak_bound_says_when_it_does_not_apply() {
    let centralized = Example::arms(|settings| settings.learning.strategy = Strategy::Centralized);
    assert_eq!(peak_bound(&centralized), Err(NoPeakBound::Strategy));
    // With a very high gain the dead zone shrinks with ξ; one coarse learner then fills its own.
    let lopsided = Example::toy(|settings| {
        settings.graph = graph_settings("{agents: 9, pinned: {every: 1}}");
        (settings.control.lambda, settings.learning.domain) = (vec![1.0], vec![[0.0, 1.0]]);
        settings.agents.0.entry(4).or_default().overrides.epsilon = Some(5.0);
    });
    assert_eq!(peak_bound(&lopsided), Err(NoPeakBound::TriggerRelaxes(vec![3])));
}

#[test]
fn floors_follow_the_weights_and_priors_of_the_peers() {
    let second_agent = |fusion, peer_weight| {
        let example = Example::arms(|settings| {
            settings.learning.fusion = fusion;
            settings.agents.0.entry(2).or_default().weights = [(2, 3.0), (3, peer_weight)].into();
            let peer = &mut settings.agents.0.entry(3).or_default().overrides;
            (peer.signal_std, peer.lengthscale) = (Some(2.0), Some(OneOrEach::One(0.1)));
        });
        example.certify().unwrap().agent(1).clone()
    };
    let (poe, moe) = (second_agent(Fusion::Poe, 0.5), second_agent(Fusion::Moe, 0.5));
    let own = 10_001_f64.powf(-0.5);
    let eta = |deviation| poe.bound.eta(deviation);
    assert_relative_eq!(poe.floor, eta((3.5_f64 / (3.0 * 10_001.0 + 0.5 / 4.0)).sqrt()));
    assert_relative_eq!(moe.floor, eta((3.0 * own + 0.5 * 2.0) / 3.5), epsilon = 1e-12);
    assert_relative_eq!(moe.ceiling, eta(4.0 / 3.5), epsilon = 1e-12);
    assert_relative_eq!(moe.deviation_slope, (3.0 * 2.0 + 0.5 * 20.0) / 3.5, epsilon = 1e-12);
    assert_relative_eq!(poe.epsilon, 0.01 - own, max_relative = 1e-9);
    assert_abs_diff_eq!(second_agent(Fusion::Poe, 0.0).floor, 0.180086, epsilon = 5e-7);
}

#[test]
fn a_weight_must_belong_to_a_peer() {
    let weighted = |expert, weight| {
        refusal(&Example::arms(|settings| {
            settings.agents.0.entry(2).or_default().weights.insert(expert, weight);
        }))
    };
    assert!(weighted(1, 1.0).starts_with("agents.2.weights.1: agent 1 is no peer"));
    assert!(weighted(2, 0.0).starts_with("agents.2.weights.2: a weight must"));
    assert!(weighted(3, -1.0).starts_with("agents.2.weights.3: a weight must"));
}

#[test]
fn events_are_a_positive_time_apart() {
    let example = Example::arms(|_| {});
    let interval =
        example.certify().unwrap().min_interval(&example.settings, &example.graph, 1, 1.2).unwrap();
    let ceiling = (2.0 * 162.145809_f64).sqrt();
    let speed = 1.2 + (1.0 + 2_f64.sqrt() * 10.0 * 2.0) * 17.46844 + 0.25 + ceiling;
    let expected = (0.01 - 10_001_f64.powf(-0.5)) / (ceiling * speed * 2_f64.sqrt() * 4.0);
    assert_relative_eq!(interval, expected, max_relative = 1e-5);
}
