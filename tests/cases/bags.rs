//! Arrays of interchangeable things, written as one would simulate them, and arrays that only look so.

use pcfg::{ErrorKind, Limits, prob, ratio};

use crate::check::{Ask, ENGINE, check};

#[test]
fn three_share_a_birthday() {
    let program = prob! {
        let mut born = [0; 365];
        for _ in 0..30 {
            let day = uniform(0..365);
            born[day] += 1;
            if born[day] == 3 { return true; }
        }
        false
    };
    check(&program, ENGINE).mean(0.028530503744329788);
}

/// The mean is 50 times the 50th harmonic number.
#[test]
fn fifty_coupons() {
    let program = prob! {
        let mut owned = [false; 50];
        let (mut kinds, mut bought) = (0, 0);
        while kinds < 50 {
            let coupon = uniform(0..50);
            if !owned[coupon] { owned[coupon] = true; kinds += 1; }
            bought += 1;
        }
        bought
    };
    check(&program, &[Ask::ExactSummary, Ask::BoundsSummary, Ask::Float])
        .mean("13943237577224054960759/61980890084919934128");
}

#[test]
fn coupons_until_all_are_owned() {
    #[pcfg::model]
    fn bought(kinds: usize) -> u64 {
        let mut owned = vec![false; kinds];
        let mut bought = 0;
        while !owned.iter().all(|&own| own) {
            owned[uniform(0..kinds)] = true;
            bought += 1;
        }
        bought
    }
    let harmonic: pcfg::BigRational = (1..=200).map(|k| ratio(200, k)).sum();
    check(&bought(200), &[Ask::ExactSummary, Ask::BoundsSummary]).mean(harmonic);
}

#[test]
fn two_choices() {
    #[pcfg::model]
    fn fullest(servers: usize, jobs: usize) -> u32 {
        let mut load = vec![0; servers];
        for _ in 0..jobs {
            let (a, b) = (uniform(0..servers), uniform(0..servers));
            let emptier = if load[a] <= load[b] { a } else { b };
            load[emptier] += 1;
        }
        *load.iter().max().unwrap()
    }
    check(&fullest(20, 30), &[Ask::Float]).mean(2.8491604754059905);
}

/// The second job joins the first only if all three of its picks are the first one's server.
#[test]
fn picks_kept_in_an_array() {
    #[pcfg::model]
    fn busy(servers: usize) -> usize {
        let mut load = vec![0; servers];
        for _ in 0..2 {
            let picks: [usize; 3] = std::array::from_fn(|_| uniform(0..servers));
            let mut best = picks[0];
            for pick in picks {
                if load[pick] < load[best] {
                    best = pick;
                }
            }
            load[best] += 1;
        }
        load.iter().filter(|&&jobs| jobs > 0).count()
    }
    let query = busy(1000);
    let query = query.exact().limits(Limits::new().stores(10_000));
    assert_eq!(query.probability(1).unwrap(), ratio(1, 1_000_000_000));
}

#[test]
fn bloom_filter() {
    #[pcfg::model]
    fn false_positive(bits: usize, items: usize, hashes: usize) -> bool {
        let mut filter = vec![false; bits];
        for _ in 0..items * hashes {
            filter[uniform(0..bits)] = true;
        }
        (0..hashes).all(|_| filter[uniform(0..bits)])
    }
    check(&false_positive(1024, 100, 3), &[Ask::Float]).mean(0.016418549231802226);
}

#[test]
fn largest_matching_set() {
    #[pcfg::model]
    fn largest_set(dice: usize) -> usize {
        let mut showing = [0; 10];
        for _ in 0..dice {
            showing[uniform(0..10)] += 1;
        }
        showing.into_iter().max().unwrap()
    }
    check(&largest_set(12), ENGINE).mean("77712274533/25000000000");
}

/// Each of the other 39 hears in the first round with chance 1/40. After the second, one of them
/// is still ignorant with chance (1/40) (39/40) + (38/40) (39/40)².
#[test]
fn gossip() {
    let program = prob! {
        let mut knows = [false; 40];
        knows[0] = true;
        for _ in 0..2 {
            let mut next = knows;
            for person in 0..40 {
                if knows[person] { next[uniform(0..40)] = true; }
            }
            knows = next;
        }
        let mut ignorant = 0;
        for has_heard in knows { if !has_heard { ignorant += 1; } }
        ignorant
    };
    let missed = ratio(39, 40);
    let one_stays = ratio(1, 40) * &missed + ratio(38, 40) * &missed * &missed;
    check(&program, ENGINE).mean(ratio(39, 1) * one_stays);
}

#[test]
fn ties_go_to_the_first() {
    let program = prob! {
        let mut load = [0; 4];
        for _ in 0..5 {
            let (a, b) = (uniform(0..4), uniform(0..4));
            load[if load[a] == load[b] { a.min(b) } else if load[a] < load[b] { a } else { b }] += 1;
        }
        load[0]
    };
    check(&program, ENGINE).mean("809305/524288");
}

fn neighbours(slots: i64, keys: i64) -> pcfg::Program<i64> {
    prob! {
        let mut taken = [false; slots];
        for _ in 0..keys {
            let slot = uniform(0..slots);
            if taken[slot] { taken[(slot + 1) % slots] = true; } else { taken[slot] = true; }
        }
        let mut count = 0;
        for slot in taken { count += slot as i64; }
        count
    }
}

#[test]
fn a_neighbour_makes_positions_matter() {
    check(&neighbours(6, 4), ENGINE).mean("799/216");
}

#[test]
fn a_limit_names_the_line_where_positions_matter() {
    let plan = neighbours(60, 20).float().limits(Limits::new().stores(10_000)).plan();
    let error = plan.error().unwrap();
    assert_eq!(error.kind(), ErrorKind::Limit);
    let names_it = |text: String, words| {
        text.lines().any(|line| line.contains(words) && line.contains("(slot + 1) % slots"))
    };
    assert!(names_it(error.to_string(), "its positions matter at"), "{error}");
    assert!(names_it(plan.to_string(), "positions in an array matter here"), "{plan}");
}

#[test]
fn longest_run() {
    let program = prob! {
        let mut hit = [false; 7];
        for _ in 0..4 { hit[uniform(0..7)] = true; }
        let (mut run, mut longest) = (0, 0);
        for cell in hit {
            run = if cell { run + 1 } else { 0 };
            longest = longest.max(run);
        }
        longest
    };
    check(&program, ENGINE).mean("4861/2401");
}

#[test]
fn a_shifted_copy_is_not_indexed_alike() {
    let program = prob! {
        let mut marks = [0; 4];
        marks[uniform(0..4)] = 1;
        let mut both = (marks, [0, marks[0], marks[1], marks[2]]);
        let i = uniform(0..4);
        both.0[3] = 0;
        both.1[0] = 0;
        both.0[i] * both.1[i]
    };
    check(&program, ENGINE).mean("0");
}
