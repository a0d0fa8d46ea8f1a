fn logistic(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

fn total(values: &[i64]) -> i64 {
    values.iter().sum()
}

fn main() {
    let _ = pcfg::prob! {
        (flip(logistic(0.5)), flip(logistic(-0.5)), total(&[1, 2]))
    };
}
