//! The language, and seeded properties of derivatives, separation and the parser.

use fastrand::Rng;
use stdg_formula::{Dimension, Formula, Program, Scope, Variable, names_in};

fn parse(text: &str) -> Formula {
    Scope::default().parse(text).unwrap_or_else(|error| panic!("{text}: {error}")).formula
}

#[test]
fn values_follow_mathematics() {
    for (text, expected) in [
        ("-x^2", -9.0),
        ("2^3^2", 512.0),
        ("2**-1", 0.5),
        ("1/2", 0.5),
        ("1 - 2 - 3", -4.0),
        ("12/3/2*t", 4.0),
        ("x² − y³", 10.0),
        ("2.E-03 + 1d-3 + .5", 0.503),
        ("0 < x < 2", 0.0),
        ("x > 2 and not y > 0 or t == 7", 1.0),
        ("x != 3", 0.0),
        ("if(y > 0, log(y), 5)", 5.0),
        ("y > 0 and sqrt(y) > 1", 0.0),
        ("max(x, y, t) + min(x, y)", 2.0),
        ("mod(y, x) + hypot(x, 4) + log10(100) + log2(8) + erfc(0) + sech(0)", 14.0),
        ("x > 30 mm", 1.0),
        ("2 MHz * 20 µs", 40.0),
        ("1 g/cm^3 + 1 kg/m³", 1001.0),
        ("1 dB/cm", 11.512925464970229),
        ("6 mm/2", 0.003),
    ] {
        let value = parse(text).at(2.0, [3.0, -1.0, 0.0]);
        assert!((value - expected).abs() <= 1e-14 * expected.abs(), "{text} = {value}");
    }
    assert!(parse("if(sqrt(y) > 1, 1, 0)").at(0.0, [0.0, -1.0, 0.0]).is_nan());
}

#[test]
fn units_give_the_exact_decimal_and_a_dimension() {
    let speed = Scope::default().parse("1.5 mm/us").unwrap();
    assert_eq!((speed.formula.constant(), speed.dimension), (Some(1500.0), Some(Dimension::SPEED)));
    assert_eq!(parse("36.5 mm").constant(), Some(0.0365));
    assert_eq!(names_in("2 m/s * a + m"), ["a", "m"]);
}

#[test]
fn errors_name_their_cause() {
    let deep = "(".repeat(5000);
    let long = "x+".repeat(5000) + "x";
    for (text, cause) in [
        ("2 x", "needs its `*`"),
        ("sin(x", "`)` is missing"),
        ("Sin(x)", "did you mean `sin`"),
        ("omega", "unknown name `omega`"),
        ("0,5", "decimals take a point"),
        ("1.2.3", "not a number"),
        ("if(x, 1)", "takes 3"),
        ("x = 1", "`==`"),
        ("5 Mhz", "unknown unit"),
        ("1 mm + 1 s", "a length and a time"),
        ("x > 3 us", "a length and a time"),
        ("", "ends where"),
        (&deep, "nested more than"),
        (&long, "operations deep"),
    ] {
        let error = Scope::default().parse(text).err().unwrap().to_string();
        assert!(error.contains(cause), "{text}: {error}");
    }
}

/// A random formula that is smooth for arguments between 0.1 and 0.9.
fn smooth(rng: &mut Rng, depth: usize) -> String {
    if depth == 0 {
        return rng.choice(["t", "x", "y", "z", "0.7"]).unwrap().into();
    }
    let a = smooth(rng, depth - 1);
    let b = smooth(rng, depth - 1);
    let any = ["sin", "cos", "atan", "sinh", "cosh", "tanh", "asinh", "exp", "erf", "j0", "j1", "sech"];
    let bounded = ["tan", "asin", "acos", "atanh", "log", "sqrt", "abs"];
    match rng.usize(..10) {
        0 => format!("({a} + {b})"),
        1 => format!("({a} - {b})"),
        2 | 3 => format!("({a} * {b})"),
        4 => format!("({a} / (2 + sin({b})))"),
        5 => format!("(2 + cos({a}))^sin({b})"),
        6 => format!("if({} < 2, {a}, {b})", rng.choice(["t", "x", "3 + y", "t + x"]).unwrap()),
        7 => format!("atan2({a}, acosh(2 + {b}^2))"),
        8 => format!("{}(0.5 + 0.3 * sin({a}))", rng.choice(bounded).unwrap()),
        _ => format!("{}({a})", rng.choice(any).unwrap()),
    }
}

#[test]
fn derivatives_match_differences_and_separation_keeps_the_value() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..1000 {
        let text = smooth(&mut rng, 3);
        let f = parse(&text);
        let [t, x, y, z] = [(); 4].map(|()| 0.1 + 0.8 * rng.f64());
        let value = f.at(t, [x, y, z]);
        let h = 1e-6;
        let in_time = (f.at(t + h, [x, y, z]) - f.at(t - h, [x, y, z])) / (2.0 * h);
        let in_y = (f.at(t, [x, y + h, z]) - f.at(t, [x, y - h, z])) / (2.0 * h);
        for (variable, difference) in [(Variable::Time, in_time), (Variable::Axis(1), in_y)] {
            let derivative = f.derivative(variable).at(t, [x, y, z]);
            assert!((derivative - difference).abs() < 1e-6 * (1.0 + value.abs() + derivative.abs()), "{text}");
        }
        let parts = f.separate();
        assert!(parts.products.iter().all(|p| !p.time.uses_space() && !p.space.uses(Variable::Time)), "{text}");
        let sum = parts.rest + parts.products.into_iter().map(|p| p.time * p.space).sum::<Formula>();
        assert!((sum.at(t, [x, y, z]) - value).abs() < 1e-12 * (1.0 + value.abs()), "{text}");
    }
}

#[test]
fn common_sources_separate() {
    for (text, products) in [("3 * sin(6*t) * if(x < 1, exp(x), 0)", 1), ("sin(2*(x - t)) + y", 3)] {
        let parts = parse(text).separate();
        assert!(parts.rest.is_zero() && parts.products.len() == products, "{text}");
    }
}

#[test]
fn a_program_evaluates_many_times_and_points() {
    let x: Vec<f64> = (0..300).map(f64::from).collect();
    let mut values = vec![0.0; 2 * 3 * 300];
    Program::new(&["t^2", "2*x", "x*t + 1"].map(parse)).evaluate(&[2.0, 3.0], &[&x], &mut values);
    let expected = [2.0, 3.0].map(|t| x.iter().map(move |&x| [t * t, 2.0 * x, x * t + 1.0]));
    for (time, rows) in expected.into_iter().enumerate() {
        for (point, row) in rows.enumerate() {
            assert_eq!([0, 1, 2].map(|output| values[(time * 3 + output) * 300 + point]), row);
        }
    }
}

#[test]
fn fuzzed_text_never_panics() {
    let pieces = [
        "x", "t", "1", "2.5", "1e", "1e999", ".", "(", ")", ",", "+", "-", "−", "*", "/", "^", "²", "<", "==", " ",
        "if(", "min(", "sin", "mm", "µs", "dB", "and", "not", "é", "\0",
    ];
    let mut rng = Rng::with_seed(2);
    let mut accepted = 0;
    for _ in 0..200_000 {
        let text: String = (0..rng.usize(1..10)).map(|_| rng.choice(pieces).unwrap()).collect();
        names_in(&text);
        if let Ok(quantity) = Scope::default().parse(&text) {
            quantity.formula.derivative(Variable::Time).separate().rest.at(1.0, [0.5; 3]);
            accepted += 1;
        }
    }
    assert!(accepted > 1000);
}
