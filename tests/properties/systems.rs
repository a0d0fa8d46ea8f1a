//! Large linear systems: each order and each way to eliminate, against the others.

use fastrand::Rng;
use pcfg::__private::{Tuning, tuned};
use pcfg::{Limits, Program, prob, ratio, to_f64};

use crate::engine::inside;
use crate::random::seeds;

/// A walk on a rectangle, with diagonal moves and jumps across it if those have weight.
fn walk(width: i64, height: i64, weights: [i64; 6]) -> Program<bool> {
    let [east, west, north, south, diagonal, jump] = weights;
    prob! {
        let (mut x, mut y) = (width / 2, height / 2);
        while x > 0 && x < width && y > 0 && y < height {
            match categorical([east, west, north, south, diagonal, jump]) {
                0 => x += 1,
                1 => x -= 1,
                2 => y += 1,
                3 => y -= 1,
                4 => { x -= 1; y += 1; }
                _ => { x = (7 * x + y) % width; y = (5 * y + x) % height; }
            }
        }
        x == width
    }
}

fn forced() -> impl Iterator<Item = Tuning> {
    (0..4).map(|bits| Tuning {
        dissection: Some(bits & 1 != 0),
        blocked_fronts: Some(bits & 2 != 0),
        ..Tuning::default()
    })
}

#[test]
fn orders_and_blocks_change_nothing() {
    for seed in seeds(60) {
        let random = &mut Rng::with_seed(seed);
        let mut weights = [1, 1, 0, 1, 0, 0].map(|least| random.i64(least..4));
        weights[5] *= i64::from(seed % 3 == 0);
        // So strong a drift takes some visits out of the range of plain floats.
        weights[1] <<= if seed % 5 == 0 { 40 } else { 0 };
        let program = walk(random.i64(2..20), random.i64(2..20), weights);
        let truth = program.exact().probability(true).unwrap();
        for tuning in forced() {
            let exact = tuned(program.exact(), tuning).probability(true).unwrap();
            let float = tuned(program.float(), tuning).probability(true).unwrap();
            let bounds = tuned(program.bounds(1e-9), tuning).probability(true).unwrap();
            assert_eq!(exact, truth, "seed {seed}, {tuning:?}");
            assert!((float - to_f64(&truth)).abs() <= 1e-9 * float, "seed {seed}, {tuning:?}");
            assert!(inside(&truth, &bounds), "seed {seed}, {tuning:?}");
        }
    }
}

#[test]
fn a_fair_walk_leaves_a_large_square_by_each_side_alike_on_any_number_of_threads() {
    let program = walk(150, 150, [1, 1, 1, 1, 0, 0]);
    for tuning in forced().chain([Tuning::default()]) {
        let [alone, shared] = [1, 4].map(|threads| {
            let query = program.bounds(1e-9).limits(Limits::new().threads(threads));
            tuned(query, tuning).probability(true).unwrap()
        });
        assert_eq!(alone, shared, "{tuning:?}");
        assert!(inside(&ratio(1, 4), &alone) && alone.hi() - alone.lo() < 1e-9, "{tuning:?}");
    }
}

#[test]
fn only_a_large_wide_mesh_is_dissected() {
    let is_dissected = |width, height| {
        let plan = walk(width, height, [1, 1, 1, 1, 0, 0]).float().plan();
        plan.to_string().contains("nested dissection")
    };
    assert!(is_dissected(60, 60));
    assert!(!is_dissected(30, 30));
    assert!(!is_dissected(900, 5));
}
