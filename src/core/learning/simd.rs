//! Eight numbers at a time, with the best vector instructions that the processor has.
//!
//! The width is eight on every processor, whatever its registers hold, so sums are taken in the
//! same order everywhere.

use std::ops::{Add, Div, Mul, Sub};

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;

pub const LANES: usize = 8;

/// Evaluates `$body` with `$simd` bound to the best instruction set. Only what is inlined into the
/// body is compiled for that set, hence the `#[inline(always)]` on all that takes a `Simd`.
macro_rules! vectorized {
    ($simd:ident => $body:expr) => {
        match pulp::Arch::new() {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V4($simd) => vectorized!(@compiled_for $simd, $body),
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3($simd) => vectorized!(@compiled_for $simd, $body),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon($simd) => vectorized!(@compiled_for $simd, $body),
            _ => {
                let $simd = pulp::Scalar::new();
                vectorized!(@compiled_for $simd, $body)
            }
        }
    };
    (@compiled_for $simd:ident, $body:expr) => {
        $crate::learning::simd::run($simd, #[inline(always)] || $body)
    };
}
pub(super) use vectorized;

/// The bound makes the closure an `FnOnce` and nothing more. Any other kind is called through a
/// wrapper that need not be inlined, and then runs twenty times slower.
#[inline(always)]
pub fn run<S: Simd, T>(simd: S, body: impl FnOnce() -> T) -> T {
    simd.vectorize(body)
}

/// Eight numbers in memory: one cache line.
pub type Line = [f64; LANES];

pub trait Load {
    fn load<S: Simd>(self, simd: S) -> Lanes<S>;
}

impl Load for Line {
    #[inline(always)]
    fn load<S: Simd>(self, simd: S) -> Lanes<S> {
        Lanes { simd, line: self }
    }
}

/// Eight numbers in registers. Arithmetic works lane by lane.
#[derive(Clone, Copy)]
pub struct Lanes<S> {
    pub simd: S,
    pub line: Line,
}

/// Applies one of pulp's operations to each register of the operands.
macro_rules! by_register {
    ($operation:ident($first:expr $(, $other:expr)*)) => {{
        let mut result = $first;
        let registers: &mut [S::f64s] = cast_slice_mut(&mut result.line);
        let mut index = 0;
        while index < LANES / S::F64_LANES {
            registers[index] = $first.simd.$operation(
                registers[index] $(, cast_slice::<f64, S::f64s>(&$other.line)[index])*
            );
            index += 1;
        }
        result
    }};
}

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        [value; LANES].load(simd)
    }

    /// `value` in every lane.
    #[inline(always)]
    pub fn constant(self, value: f64) -> Self {
        Self::splat(self.simd, value)
    }

    /// `self · factor + term`, rounded once where the processor can.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        by_register!(mul_add_e_f64s(self, factor, term))
    }

    /// `self − a · b`, rounded once where the processor can.
    #[inline(always)]
    pub fn sub_product(self, a: Self, b: Self) -> Self {
        by_register!(negate_mul_add_e_f64s(a, b, self))
    }

    #[inline(always)]
    pub fn at_most(self, limit: f64) -> Self {
        let limit = self.constant(limit);
        by_register!(min_f64s(self, limit))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        by_register!(sqrt_f64s(self))
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.line;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }

    /// The dot product with each of eight lines.
    #[inline(always)]
    pub fn dots(self, lines: &[Line; LANES]) -> Self {
        let mut products = [self; LANES];
        for (product, line) in products.iter_mut().zip(lines) {
            *product = self * line.load(self.simd);
        }
        let [a, b, c, d, e, f, g, h] = products;
        let (ae, bf, cg, dh) = (a.fold::<4>(e), b.fold::<4>(f), c.fold::<4>(g), d.fold::<4>(h));
        ae.fold::<2>(cg).fold::<1>(bf.fold::<2>(dh))
    }

    /// Adds the lanes that are `SPAN` apart. The sums of `self` and `other` alternate in runs of
    /// `SPAN`.
    #[inline(always)]
    fn fold<const SPAN: usize>(self, other: Self) -> Self {
        let (mut low, mut high) = (self, other);
        for lane in 0..LANES {
            if lane & SPAN == 0 {
                (low.line[lane + SPAN], high.line[lane]) =
                    (other.line[lane], self.line[lane + SPAN]);
            }
        }
        low + high
    }

    /// Changes the bit pattern of each lane.
    #[inline(always)]
    pub fn map_bits(mut self, change: impl Fn(u64) -> u64) -> Self {
        for value in &mut self.line {
            *value = f64::from_bits(change(value.to_bits()));
        }
        self
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $operation:ident) => {
        impl<S: Simd> $name for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                by_register!($operation(self, other))
            }
        }

        impl<S: Simd> $name<f64> for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.constant(other))
            }
        }
    };
}
operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);

/// Removes a lane of each line. Later lanes shift down; the last takes lane 0 of the line `below`.
#[inline(always)]
pub fn drop_lane(lines: &mut [Line], below: Option<&[Line]>, dropped: usize) {
    let moved = |[_, b, c, d, e, f, g, h]: Line, last| [b, c, d, e, f, g, h, last];
    if let (0, Some(below)) = (dropped, below) {
        for (line, below) in lines.iter_mut().zip(below) {
            *line = moved(*line, below[0]);
        }
        return;
    }
    // A mask avoids branches.
    let stays: [u64; LANES] = std::array::from_fn(|lane| if lane < dropped { u64::MAX } else { 0 });
    for (index, line) in lines.iter_mut().enumerate() {
        let moved = moved(*line, below.map_or(0.0, |below| below[index][0]));
        for ((old, new), stays) in line.iter_mut().zip(moved).zip(stays) {
            *old = f64::from_bits(old.to_bits() & stays | new.to_bits() & !stays);
        }
    }
}
