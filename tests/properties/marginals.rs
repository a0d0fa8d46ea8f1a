//! Each route to the marginals, against the joint table.

use pcfg::__private::{Tuning, tuned};
use pcfg::to_f64;

use crate::engine::{inside, verdict};
use crate::random::{self, Kind, seeds};

#[test]
fn marginals_are_those_of_the_joint_table() {
    let (mut dependent, mut failed) = (0, 0);
    for seed in seeds(300) {
        let counting = seed % 3 == 0;
        let kind = Kind { faulty: seed % 4 == 0, counting, fuelled: counting, ..Kind::default() };
        let program = random::array_program(seed, kind);
        let truth = verdict(program.exact().posterior());
        dependent += usize::from(truth.as_ref().is_ok_and(|joint| joint.iter().len() > 3));
        failed += usize::from(truth.is_err());
        let truth = truth.map(|joint| Vec::from_iter((0..4).map(|at| joint.map(|all| all[at]))));
        for two_passes in [None, Some(true), Some(false)] {
            let tuning = Tuning { two_passes, ..Tuning::default() };
            let exact = verdict(tuned(program.exact(), tuning).marginals());
            assert_eq!(exact, truth, "seed {seed}, {two_passes:?}");
            let (Ok(exact), Ok(truth)) = (exact, &truth) else { continue };
            let floats = tuned(program.float(), tuning).marginals().unwrap();
            let bounds = tuned(program.bounds(1e-9), tuning).marginals().unwrap();
            for (at, truth) in truth.iter().enumerate() {
                assert_eq!(exact[at].masses(), truth.masses(), "seed {seed}");
                for (value, chance) in truth {
                    let error = floats[at].probability(value) / to_f64(chance) - 1.0;
                    assert!(error.abs() < 1e-9, "seed {seed}");
                    assert!(inside(chance, &bounds[at].probability(value)), "seed {seed}");
                }
            }
        }
    }
    assert!(dependent > 20 && failed > 10, "{dependent} have several values, {failed} fail");
}
