//! Arithmetic on truncated Taylor series: `u[k]` is `u⁽ᵏ⁾(t) / k!`.
//!
//! Each function `y = φ(u)` is written as a differential equation `y' = w u'`, which gives the
//! recurrence `k y_k = Σ_{j=1..k} j u_j w_{k−j}`. At a corner, the series is the right-hand one.
//! Where a derivative does not exist, its entry is not finite.

use std::f64::consts::{LN_2, LN_10};

use super::{Binary, Unary};

/// Buffers for two intermediate series.
type Scratch<'a> = [&'a mut [f64]; 2];

/// `y = function(u)`.
pub fn unary(function: Unary, u: &[f64], y: &mut [f64], [w, spare]: Scratch) {
    y[0] = function.apply(u[0]);
    match function {
        Unary::Negate => scale(-1.0, u, y),
        Unary::Abs => scale(u.iter().find(|&&u| u != 0.0).map_or(1.0, |u| u.signum()), u, y),
        Unary::Sign | Unary::Floor | Unary::Ceil => y[1..].fill(0.0),
        Unary::Sin => oscillate(u, y, w, u[0].cos(), -1.0),
        Unary::Cos => oscillate(u, y, w, -u[0].sin(), -1.0),
        Unary::Sinh => oscillate(u, y, w, u[0].cosh(), 1.0),
        Unary::Cosh => oscillate(u, y, w, u[0].sinh(), 1.0),
        Unary::Exp => exponential(u, y),
        Unary::Sqrt => real_power(u, 0.5, y),
        Unary::Tan | Unary::Tanh => {
            let sign = if function == Unary::Tan { 1.0 } else { -1.0 };
            w[0] = 1.0 + sign * y[0] * y[0];
            for k in 1..y.len() {
                y[k] = integral_term(w, u, k);
                w[k] = sign * product_term(y, y, k);
            }
        }
        Unary::Ln | Unary::Log2 | Unary::Log10 => {
            let ln_base = match function {
                Unary::Log2 => LN_2,
                Unary::Log10 => LN_10,
                _ => 1.0,
            };
            scale(ln_base, u, spare);
            real_power(spare, -1.0, w);
            integrate(w, u, y);
        }
        Unary::Atan => {
            multiply(u, u, spare);
            spare[0] += 1.0;
            real_power(spare, -1.0, w);
            integrate(w, u, y);
        }
        Unary::Asin | Unary::Acos => {
            scale(-1.0, u, w);
            multiply(w, u, spare);
            spare[0] += 1.0;
            real_power(spare, -0.5, w);
            scale(if function == Unary::Asin { 1.0 } else { -1.0 }, w, spare);
            integrate(spare, u, y);
        }
    }
}

/// `y = operator(a, b)`.
pub fn binary(operator: Binary, a: &[f64], b: &[f64], y: &mut [f64], [w, spare]: Scratch) {
    y[0] = operator.apply(a[0], b[0]);
    let orders = 1..y.len();
    match operator {
        Binary::Add | Binary::Subtract => orders.for_each(|k| y[k] = operator.apply(a[k], b[k])),
        Binary::Multiply => multiply(a, b, y),
        Binary::Divide => divide(a, b, y),
        Binary::Power if is_constant(b) => real_power(a, b[0], y),
        Binary::Power => {
            unary(Unary::Ln, a, y, [w, spare]);
            multiply(y, b, w);
            y[0] = a[0].powf(b[0]);
            exponential(w, y);
        }
        Binary::Atan2 => {
            // y' = (b a' − a b') / (a² + b²)
            for (k, squares) in spare.iter_mut().enumerate() {
                *squares = product_term(a, a, k) + product_term(b, b, k);
            }
            divide(b, spare, w);
            integrate(w, a, y);
            divide(a, spare, w);
            orders.for_each(|k| y[k] -= integral_term(w, b, k));
        }
        // Slices compare by their first difference, which decides the order just after t.
        Binary::Min => y[1..].copy_from_slice(if a <= b { &a[1..] } else { &b[1..] }),
        Binary::Max => y[1..].copy_from_slice(if a >= b { &a[1..] } else { &b[1..] }),
    }
}

/// `y = uⁿ`, by repeated products, which also hold at `u = 0`.
pub fn integer_power(u: &[f64], n: i32, y: &mut [f64], [previous, _]: Scratch) {
    y.fill(0.0);
    y[0] = 1.0;
    for _ in 0..n.unsigned_abs() {
        previous.copy_from_slice(y);
        if n > 0 { multiply(previous, u, y) } else { divide(previous, u, y) }
    }
}

/// `y = uʳ`, from `u y' = r y u'`.
fn real_power(u: &[f64], r: f64, y: &mut [f64]) {
    y[0] = u[0].powf(r);
    for k in 1..y.len() {
        y[k] = if u[0] == 0.0 && ((k as f64) < r || is_constant(u)) {
            0.0
        } else {
            let term = |j: usize| (r * j as f64 - (k - j) as f64) * u[j] * y[k - j];
            (1..=k).map(term).sum::<f64>() / (k as f64 * u[0])
        };
    }
}

/// Completes `y` from `y' = y u'`.
fn exponential(u: &[f64], y: &mut [f64]) {
    (1..y.len()).for_each(|k| y[k] = integral_term(y, u, k));
}

/// Completes `y` from `y' = w u'` and `w' = sign y u'`, where `w` starts at `slope`.
fn oscillate(u: &[f64], y: &mut [f64], w: &mut [f64], slope: f64, sign: f64) {
    w[0] = slope;
    for k in 1..y.len() {
        y[k] = integral_term(w, u, k);
        w[k] = sign * integral_term(y, u, k);
    }
}

/// Completes `y` from `y' = w u'`.
fn integrate(w: &[f64], u: &[f64], y: &mut [f64]) {
    (1..y.len()).for_each(|k| y[k] = integral_term(w, u, k));
}

fn scale(factor: f64, u: &[f64], y: &mut [f64]) {
    y.iter_mut().zip(u).for_each(|(y, u)| *y = factor * u);
}

fn multiply(a: &[f64], b: &[f64], y: &mut [f64]) {
    (0..y.len()).for_each(|k| y[k] = product_term(a, b, k));
}

fn divide(a: &[f64], b: &[f64], y: &mut [f64]) {
    for k in 0..y.len() {
        y[k] = (a[k] - (1..=k).map(|j| b[j] * y[k - j]).sum::<f64>()) / b[0];
    }
}

fn is_constant(u: &[f64]) -> bool {
    u[1..].iter().all(|&term| term == 0.0)
}

/// Term `k` of `a b`.
fn product_term(a: &[f64], b: &[f64], k: usize) -> f64 {
    (0..=k).map(|j| a[j] * b[k - j]).sum()
}

/// Term `k ≥ 1` of `∫ w u' dt`.
fn integral_term(w: &[f64], u: &[f64], k: usize) -> f64 {
    (1..=k).map(|j| j as f64 * u[j] * w[k - j]).sum::<f64>() / k as f64
}
