//! Each program with its size, its question, and what is known of the answer.

use pcfg::{Error, Limits, Numeric, Program, to_f64};

use crate::models;
use crate::network::{ladder, network};
use crate::programs::*;

pub struct Workload {
    pub name: &'static str,
    /// Asks the question, and gives the mean.
    pub run: fn() -> Result<f64, Error>,
    /// From a closed form or another tool.
    pub mean: Option<f64>,
    /// The arguments of `peers/run.py` for the same work.
    pub peer: Option<&'static str>,
}

fn exact<T: Numeric>(program: Program<T>) -> Result<f64, Error> {
    Ok(to_f64(&program.exact().posterior()?.mean()))
}

fn float<T: Numeric>(program: Program<T>) -> Result<f64, Error> {
    Ok(program.float().posterior()?.mean())
}

/// The upper end, which only a certificate makes finite.
fn bounded<T: Numeric>(program: Program<T>) -> Result<f64, Error> {
    Ok(program.bounds(1e-10).expectation()?.hi())
}

const fn race(
    name: &'static str,
    run: fn() -> Result<f64, Error>,
    mean: f64,
    peer: &'static str,
) -> Workload {
    Workload { name, run, mean: Some(mean), peer: Some(peer) }
}

const fn alone(name: &'static str, run: fn() -> Result<f64, Error>, mean: Option<f64>) -> Workload {
    Workload { name, run, mean, peer: None }
}

/// Storm runs with its fastest solver that is right to five digits on the workload.
#[rustfmt::skip]
pub const WORKLOADS: &[Workload] = &[
    race("ruin_exact", || exact(ruin(4000)), 1.0909586773221744e-47, "storm ruin goal=4000 exact"),
    race("grid_exact", || exact(grid(26, [3, 2, 4, 1])), 0.07063113313403392, "storm grid n=26 exact"),
    race("grid_float", || float(grid(400, [251, 249, 250, 250])), 0.464531527338, "storm fair_grid n=400 float EIGEN"),
    race("tandem_float", || float(tandem(400)), 4.336569516002e-22, "storm tandem cap=400 float"),
    race("nand_exact", || exact(nand(30, 3)), 0.32493259484963766, "storm nand n=30,stages=3 exact"),
    race("nand_float", || float(nand(60, 5)), 0.5175335545543, "storm nand n=60,stages=5 float"),
    race("herman_exact", || Ok(to_f64(&herman(9).exact().expectation()?)), 8.921607607399478, "storm herman n=9 exact"),
    race("herman_float", || herman(13).float().expectation(), 18.34615761154189, "storm herman n=13 float TOPOLOGICAL"),
    race("dice_sum_exact", || exact(dice_sum(500)), 1750.0, "icepool dice_sum n=500 exact"),
    race("battle_exact", || exact(battle(20)), 0.633432241712489, "icepool battle armies=20 exact"),
    race("keep_exact", || exact(models::keep(100, 10)), 193.69020069850572, "icepool keep n=100,sides=20,keep=10 exact"),
    race("hmm_float", || float(hmm(10_000)), 15.871899404505708, "numpy hmm steps=10000 float"),
    race("pedigree_float", || float(pedigree(40)), 0.363633379912311, "pyagrum pedigree n=40 float"),
    alone("ruin_exact_model", || exact(models::ruin(4000)), Some(1.0909586773221744e-47)),
    alone("nand_float_model", || float(models::nand(60, 5)), Some(0.5175335545543)),
    alone("dice_sum_exact_model", || exact(models::dice_sum(500)), Some(1750.0)),
    alone("big_dice_float", || float(big_dice(100)), Some(5050.0)),
    alone("big_dice_float_x10", || float(big_dice(1000)), Some(50050.0)),
    alone("bloom_float", || float(models::false_positive(1024)), None),
    alone("bloom_float_x10", || float(models::false_positive(10_240)), None),
    alone("quadrant_bounds", || bounded(quadrant()), Some(7.461306600249544)),
    alone("exploding_bounds", || bounded(drop_the_lowest()), Some(15290.0 / 999.0)),
    alone("extinction_float", || Ok(extinction().float().masses()?.evidence), Some(std::f64::consts::SQRT_2 - 1.0)),
    alone("paper_p1", || exact(paper_p1()), Some(8.0 / 3.0)),
    alone("cube_float", || cube(26).float().expectation(), Some(1.0 / 6.0)),
    alone("cube_one_thread", || cube(26).float().limits(Limits::new().threads(1)).expectation(), Some(1.0 / 6.0)),
    alone("grid_exact_40", || exact(grid(40, [3, 2, 4, 1])), None),
    alone("hmm_float_x10", || float(hmm(100_000)), None),
    alone("horizon_float", || float(horizon(1_000_000)), None),
    alone("horizon_float_x10", || float(horizon(10_000_000)), None),
    alone("network_float", || float(network()), None),
    alone("ladder_float", || ladder(200).float().expectation(), None),
    alone("ladder_float_x10", || ladder(2000).float().expectation(), None),
    alone("smoothing_float", || float(smoothing(200)), Some(0.8625094532108802)),
    alone("smoothing_float_x10", || float(smoothing(2000)), None),
    alone("diagnosis_float", || float(diagnosis(50)), Some(0.49370475730537033)),
    alone("diagnosis_float_x10", || float(diagnosis(500)), None),
];
