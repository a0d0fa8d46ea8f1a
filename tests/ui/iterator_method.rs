fn main() {
    let (n, values) = (3, [1, 2, 3]);
    let _ = pcfg::prob! {
        let a = (0..n).map(|_| uniform(1..=6)).sum::<i64>();
        let b = (0..n).rev().filter(|i| i % 2 == 0).count();
        let c = values.iter().max();
        let d = (1..3).contains(&n);
        let e = (0..n).len();
        let f = uniform((0..n).rev());
        let g = values[1..].len();
        (a, b, c, d, e, f, g)
    };
}
