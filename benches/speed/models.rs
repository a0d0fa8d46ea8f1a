//! Workloads as models. The first three are held against the same text under `prob!`.

#[pcfg::model]
pub fn ruin(goal: u32) -> bool {
    let mut money = goal / 2;
    while money > 0 && money < goal {
        if flip(18.0 / 37.0) {
            money += 1;
        } else {
            money -= 1;
        }
    }
    money == goal
}

#[pcfg::model]
pub fn nand(n: u32, stages: u32) -> bool {
    let mut ones = 0;
    for _ in 0..n {
        ones += u32::from((flip(0.9) && flip(0.9)) == flip(0.02));
    }
    for _ in 1..stages {
        let (mut left, mut right) = (ones, ones);
        ones = 0;
        for gate in 0..n {
            let x = left > 0;
            let y = flip(f64::from(right) / f64::from(n - gate));
            left -= u32::from(x);
            right -= u32::from(y);
            ones += u32::from((x && y) == flip(0.02));
        }
    }
    10 * ones < n
}

#[pcfg::model]
pub fn false_positive(bits: usize) -> bool {
    let mut filter = vec![false; bits];
    for _ in 0..900 {
        filter[uniform(0..bits)] = true;
    }
    (0..3).all(|_| filter[uniform(0..bits)])
}

#[pcfg::model]
pub fn dice_sum(n: u32) -> u32 {
    (0..n).map(|_| uniform(1..=6)).sum()
}

#[pcfg::model]
pub fn keep(rolled: usize, keep: usize) -> u32 {
    let mut dice: Vec<u32> = (0..rolled).map(|_| uniform(1..=20)).collect();
    dice.sort();
    dice.iter().rev().take(keep).sum()
}
