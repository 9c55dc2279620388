use approx::assert_relative_eq;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::function::{FUNCTIONS, Function};
use super::*;

fn parse(text: &str) -> Result<Expression> {
    Expression::parse("key", text, Scope { variables: &["x".into()], constants: &[("i", 4.0)] })
}

fn derivatives(text: &str, order: usize, x: f64) -> Vec<f64> {
    Derivatives::new(parse(text).unwrap(), order).at(x).to_vec()
}

#[test]
fn formulas_follow_mathematical_precedence() {
    for (text, value) in [
        ("-x^2", -9.0),
        ("-x**2", -9.0),
        ("-2^2", -4.0),
        ("(-x)^2", 9.0),
        ("2*-x", -6.0),
        ("2^-x", 0.125),
        ("2^x^2", 512.0),
        ("x - 1 - 1", 1.0),
        ("12/x/2", 2.0),
        ("1 - -x", 4.0),
        ("+x", 3.0),
        ("1e-8*1E+8 + .5 + 5.", 6.5),
        ("cos(pi) + Cos(PI) + cos(π)", -3.0),
        ("ln(e) + log(e^x) + log10(100)", 6.0),
        ("−x² × 2", -18.0),
        ("i*x", 12.0),
        ("max(x, 5) + min(x, 5) + sign(x - 3)", 8.0),
        ("\tx\u{a0}+\r\n1 ", 4.0),
    ] {
        assert_relative_eq!(parse(text).unwrap().evaluate(&[3.0]), value, epsilon = 1e-12);
        assert_relative_eq!(derivatives(text, 2, 3.0)[0], value, epsilon = 1e-12);
    }
}

#[test]
fn errors_name_their_column_and_cause() {
    for (text, column, cause) in [
        ("", 1, "it ends"),
        ("x +", 4, "it ends"),
        ("2x", 2, "operator is missing"),
        ("x(1)", 2, "operator is missing"),
        ("1 + sine(x)", 5, "did you mean `sin`?"),
        ("X", 1, "did you mean `x`?"),
        ("speed", 1, "there are: x, i"),
        ("sin x", 1, "write sin(...)"),
        ("sin(0,5)", 1, "one argument, not 2"),
        ("0,5*x", 2, "decimals take a point"),
        ("2*(x + 1", 3, "never closed"),
        ("x)", 2, "closes nothing"),
        ("x * / 2", 5, "missing before `/`"),
        ("1.2.3", 1, "not a finite number"),
        ("1e999", 1, "not a finite number"),
        ("x + sqrt(-1)", 5, "NaN"),
        ("x/(i - 4)", 2, "divides by zero"),
        ("π % 2", 3, "no meaning"),
        ("x²²", 2, "no meaning"),
    ] {
        let message = parse(text).unwrap_err().to_string();
        assert!(message.starts_with(&format!("key: column {column} ")), "{message}");
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn size_limits_are_reported_and_allow_long_formulas() {
    let error_of = |text: String| parse(&text).unwrap_err().to_string();
    for opening in ["(", "-", "x^", "x+x*("] {
        assert!(error_of(opening.repeat(1000) + "x").contains("limit is 64"));
    }
    let too_long = error_of("x+".repeat(6000));
    assert!(too_long.contains("at most 10000") && too_long.len() < 200, "{too_long}");

    assert_eq!(parse(&("x+".repeat(3999) + "x")).unwrap().evaluate(&[1.0]), 4000.0);
    let horner = "1+x*(".repeat(30) + "1" + &")".repeat(30);
    assert_eq!(parse(&horner).unwrap().evaluate(&[1.0]), 31.0);
    assert_eq!(derivatives(&horner, 1, 1.0), [31.0, 465.0]);
}

#[test]
fn each_derivative_of_each_function_is_the_slope_of_the_one_before() {
    let (u, v) = ("0.3 + 0.4*x - 0.2*x^3", "1.5 + sin(x)");
    let calls = FUNCTIONS.map(|(name, function)| match function {
        Function::Unary(_) => format!("{name}({u})"),
        Function::Binary(_) => format!("{name}({u}, {v})"),
    });
    let operations = [format!("({u})/({v})"), format!("({v})^-3"), format!("-({v})^1.7")];
    for text in calls.iter().chain(&operations) {
        let (x, step) = (0.6, 1e-5);
        let [before, at, after] = [x - step, x, x + step].map(|x| derivatives(text, 6, x));
        assert_relative_eq!(at[0], parse(text).unwrap().evaluate(&[x]), epsilon = 1e-14);
        for k in 0..6 {
            let slope = (after[k] - before[k]) / (2.0 * step);
            assert!((at[k + 1] - slope).abs() < 1e-6 * (1.0 + slope.abs()), "{text}, order {k}");
        }
    }
}

#[test]
fn derivatives_hold_at_zero_at_corners_and_at_high_order() {
    assert_eq!(derivatives("x^2", 3, 0.0), [0.0, 0.0, 2.0, 0.0]);
    assert_eq!(derivatives("x^2.5", 2, 0.0), [0.0; 3]);
    assert_eq!(derivatives("max(0, x)", 1, 0.0), [0.0, 1.0]);
    assert_eq!(derivatives("abs(-x)", 1, 0.0), [0.0, 1.0]);
    assert!(!derivatives("sqrt(x)", 1, 0.0)[1].is_finite());
    assert_relative_eq!(derivatives("exp(2*x)", 30, 0.0)[30], 2f64.powi(30), max_relative = 1e-12);
}

#[test]
fn evaluation_does_not_allocate() {
    let expression = parse("atan2(x, 2)^2 + exp(-x)").unwrap();
    let mut derivatives = Derivatives::new(expression.clone(), 4);
    let allocations = allocation_counter::measure(|| {
        assert_relative_eq!(expression.evaluate(&[0.5]), derivatives.at(0.5)[0]);
    });
    assert_eq!(allocations.count_total, 0);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(0), cases: 3000, ..Default::default() })]

    #[test]
    fn no_text_panics(text in r"(x|i|2|0|\.|e|-|\+|\*|/|\^|\(|\)|,|sin\(|max\(|²|é| ){0,12}") {
        match parse(&text) {
            Ok(expression) => {
                let value = expression.evaluate(&[0.7]);
                let by_series = Derivatives::new(expression, 3).at(0.7)[0];
                prop_assert!(!value.is_finite() || (value - by_series).abs() <= 1e-9 * value.abs());
            }
            Err(error) => prop_assert!(error.to_string().contains("column")),
        }
    }
}
