//! The operators and functions of a formula, and their names.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unary {
    Negate,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Exp,
    Ln,
    Log2,
    Log10,
    Sqrt,
    Abs,
    Sign,
    Floor,
    Ceil,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Atan2,
    Min,
    Max,
}

#[derive(Debug, Clone, Copy)]
pub enum Function {
    OfOne(Unary),
    OfTwo(Binary),
}

pub const FUNCTIONS: [(&str, Function); 26] = [
    ("sin", Function::OfOne(Unary::Sin)),
    ("cos", Function::OfOne(Unary::Cos)),
    ("tan", Function::OfOne(Unary::Tan)),
    ("asin", Function::OfOne(Unary::Asin)),
    ("acos", Function::OfOne(Unary::Acos)),
    ("atan", Function::OfOne(Unary::Atan)),
    ("arcsin", Function::OfOne(Unary::Asin)),
    ("arccos", Function::OfOne(Unary::Acos)),
    ("arctan", Function::OfOne(Unary::Atan)),
    ("sinh", Function::OfOne(Unary::Sinh)),
    ("cosh", Function::OfOne(Unary::Cosh)),
    ("tanh", Function::OfOne(Unary::Tanh)),
    ("exp", Function::OfOne(Unary::Exp)),
    ("ln", Function::OfOne(Unary::Ln)),
    ("log", Function::OfOne(Unary::Ln)),
    ("log2", Function::OfOne(Unary::Log2)),
    ("log10", Function::OfOne(Unary::Log10)),
    ("sqrt", Function::OfOne(Unary::Sqrt)),
    ("abs", Function::OfOne(Unary::Abs)),
    ("sign", Function::OfOne(Unary::Sign)),
    ("floor", Function::OfOne(Unary::Floor)),
    ("ceil", Function::OfOne(Unary::Ceil)),
    ("pow", Function::OfTwo(Binary::Power)),
    ("atan2", Function::OfTwo(Binary::Atan2)),
    ("min", Function::OfTwo(Binary::Min)),
    ("max", Function::OfTwo(Binary::Max)),
];

impl Function {
    pub fn named(name: &str) -> Option<Self> {
        let entry = FUNCTIONS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        entry.map(|&(_, function)| function)
    }
}

impl Unary {
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Negate => -x,
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::Exp => x.exp(),
            Self::Ln => x.ln(),
            Self::Log2 => x.log2(),
            Self::Log10 => x.log10(),
            Self::Sqrt => x.sqrt(),
            Self::Abs => x.abs(),
            Self::Sign if x == 0.0 => 0.0,
            Self::Sign => x.signum(),
            Self::Floor => x.floor(),
            Self::Ceil => x.ceil(),
        }
    }
}

impl Binary {
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => a.powf(b),
            Self::Atan2 => a.atan2(b),
            // `f64::min` would hide an undefined argument.
            Self::Min | Self::Max if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Min => a.min(b),
            Self::Max => a.max(b),
        }
    }
}
