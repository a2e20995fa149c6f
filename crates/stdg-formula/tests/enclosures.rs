//! Enclosures against samples.

use stdg_formula::{Enclosure, Program, Scope};

fn program(text: &str) -> Program {
    Program::new(&[Scope::default().parse(text).unwrap().formula])
}

fn enclose(program: &Program, corners: [[f64; 3]; 2]) -> Enclosure {
    program.enclose(corners, &mut Vec::new()).next().unwrap()
}

#[test]
fn no_value_lies_outside() {
    let functions =
        "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp log sqrt abs sign floor ceil round erf j0 j1";
    let others = [
        "x*y - x",
        "x/y",
        "x^2",
        "x^4",
        "x^5",
        "x^y",
        "x^-1",
        "x^-2",
        "atan2(x, y)",
        "mod(x, 0.7)",
        "min(x, y)",
        "x < y",
        "x == y",
        "if(x > 1, y, -y)",
    ];
    let mut rng = fastrand::Rng::with_seed(1);
    for text in functions.split(' ').map(|name| format!("{name}(x)")).chain(others.map(String::from)) {
        let program = program(&text);
        for _ in 0..300 {
            let lower = [0; 3].map(|_| 6.0 * rng.f64() - 3.0);
            let upper = lower.map(|x| x + 3.0 * rng.f64().powi(3));
            let enclosure = enclose(&program, [lower, upper]);
            let points =
                [0, 1, 2].map(|k| (0..20).map(|_| lower[k] + (upper[k] - lower[k]) * rng.f64()).collect::<Vec<_>>());
            let mut values = [0.0; 20];
            program.evaluate(&[0.0], &points.each_ref().map(Vec::as_slice), &mut values);
            let holds = |value: &f64| {
                if value.is_nan() { enclosure.may_jump } else { (enclosure.lower..=enclosure.upper).contains(value) }
            };
            assert!(values.iter().all(holds), "{text} from {lower:?} to {upper:?}: {enclosure:?}");
        }
    }
}

#[test]
fn a_shell_is_decided_away_from_its_surfaces_and_never_missed() {
    let shell = program("1 < hypot(x, y) < 1.000001 and x < 5");
    let truth = |x: f64| enclose(&shell, [[x, -0.1, 0.0], [x + 0.2, 0.1, 0.0]]).truth();
    assert_eq!([truth(-0.1), truth(0.9), truth(1.1)], [Some(false), None, Some(false)]);
}

#[test]
fn a_kink_is_no_jump() {
    let may_jump = |text: &str| enclose(&program(text), [[-1.0; 3], [1.0; 3]]).may_jump;
    assert_eq!(
        ["max(x, 0) + min(y, x) + abs(x)", "if(x > 0, 1, 2)", "if(x > 2, 1, y)", "floor(x)"].map(may_jump),
        [false, true, false, true]
    );
}
