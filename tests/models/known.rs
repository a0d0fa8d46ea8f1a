//! Simulations as Rust programmers write them, with answers worked out apart from pcfg.

use crate::check::{Ask, check};

const TABLES: &[Ask] = &[Ask::Exact, Ask::Float];

#[test]
fn circuit_breaker() {
    #[derive(Clone)]
    struct Config {
        threshold: u32,
        cooldown: u32,
        failure_rate: f64,
    }

    #[derive(Clone, Copy, PartialEq, Eq, Hash)]
    enum State {
        Closed { failures: u32 },
        Open { remaining: u32 },
        HalfOpen,
    }

    #[pcfg::model]
    fn shed(config: &Config, requests: usize) -> u32 {
        let mut state = State::Closed { failures: 0 };
        let mut shed = 0;
        for _ in 0..requests {
            state = match state {
                State::Closed { failures } => {
                    if !flip(config.failure_rate) {
                        State::Closed { failures: 0 }
                    } else if failures + 1 >= config.threshold {
                        State::Open { remaining: config.cooldown }
                    } else {
                        State::Closed { failures: failures + 1 }
                    }
                }
                State::Open { remaining } => {
                    shed += 1;
                    if remaining == 1 {
                        State::HalfOpen
                    } else {
                        State::Open { remaining: remaining - 1 }
                    }
                }
                State::HalfOpen if flip(config.failure_rate) => {
                    State::Open { remaining: config.cooldown }
                }
                State::HalfOpen => State::Closed { failures: 0 },
            };
        }
        shed
    }
    let program = shed(&Config { threshold: 3, cooldown: 4, failure_rate: 0.3 }, 20);
    check(&program, TABLES).mean("14173072662672049707/10000000000000000000");
}

/// The limiter is ordinary code that knows nothing of pcfg.
#[test]
fn production_code() {
    use std::collections::VecDeque;

    #[derive(Clone, PartialEq, Eq, Hash)]
    struct Limiter {
        most: usize,
        window: u64,
        granted: VecDeque<u64>,
    }

    impl Limiter {
        fn new(most: usize, window: u64) -> Self {
            Self { most, window, granted: VecDeque::new() }
        }

        fn admit(&mut self, now: u64) -> Result<(), &'static str> {
            while self.granted.front().is_some_and(|&at| at + self.window <= now) {
                self.granted.pop_front();
            }
            if self.granted.len() == self.most {
                return Err("too many requests");
            }
            self.granted.push_back(now);
            Ok(())
        }
    }

    #[pcfg::model]
    fn refused(ticks: u64) -> usize {
        let mut limiter = Limiter::new(3, 5);
        (0..ticks).filter(|&now| flip(0.7) && limiter.admit(now).is_err()).count()
    }
    let program = refused(30);
    check(&program, TABLES).mean("5152673345027436480761590107369/1000000000000000000000000000000");
}

#[test]
fn lru_cache() {
    #[pcfg::model]
    fn hits(capacity: usize, popularity: &[f64]) -> i32 {
        let mut cache: Vec<usize> = Vec::new();
        let mut hits = 0;
        for _ in 0..10 {
            let key = categorical(popularity);
            if let Some(at) = cache.iter().position(|&k| k == key) {
                cache.remove(at);
                hits += 1;
            } else if cache.len() == capacity {
                cache.remove(0);
            }
            cache.push(key);
        }
        hits
    }
    let program = hits(3, &[0.4, 0.25, 0.15, 0.1, 0.1]);
    check(&program, TABLES).mean("27413742668769/5120000000000");
}

#[test]
fn dealer() {
    fn value(hand: &[u32]) -> u32 {
        let total: u32 = hand.iter().sum();
        if hand.contains(&1) && total + 10 <= 21 { total + 10 } else { total }
    }

    #[pcfg::model]
    fn dealer() -> u32 {
        let mut deck: Vec<u32> = (1..=13).flat_map(|rank| [rank.min(10); 4]).collect();
        let mut hand = vec![];
        while value(&hand) < 17 {
            let i = uniform(0..deck.len());
            hand.push(deck.remove(i));
        }
        value(&hand)
    }
    let program = dealer();
    check(&program, TABLES)
        .mean("759652142069309/37374807219750")
        .probability(17, "16900326749/115890875100");
}

/// A draw inside a closure whose argument is a borrowed slice.
#[test]
fn knockout() {
    fn win_chance(a: f64, b: f64) -> f64 {
        1.0 / (1.0 + 10f64.powf((b - a) / 400.0))
    }

    #[pcfg::model]
    fn champion(elo: &[f64]) -> usize {
        let mut alive: Vec<usize> = (0..elo.len()).collect();
        while alive.len() > 1 {
            alive =
                alive
                    .chunks(2)
                    .map(|pair| {
                        if flip(win_chance(elo[pair[0]], elo[pair[1]])) { pair[0] } else { pair[1] }
                    })
                    .collect();
        }
        alive[0]
    }
    let program = champion(&[2100.0, 1800.0, 1950.0, 1900.0, 2000.0, 1850.0, 2050.0, 1750.0]);
    check(&program, TABLES)
        .probability(0, 0.38752144345550144)
        .probability(7, 0.006601712456180465);
}

/// `iter_mut`, `sort` and a counter.
#[test]
fn election_timeouts() {
    const NODES: usize = 3;

    #[pcfg::model]
    fn rounds(latency: u32) -> u32 {
        let mut rounds = 0;
        loop {
            rounds += 1;
            let mut timeouts = [0u32; NODES];
            for timeout in timeouts.iter_mut() {
                *timeout = uniform(15..=30);
            }
            timeouts.sort();
            if timeouts[1] - timeouts[0] >= latency {
                break rounds;
            }
        }
    }
    let program = rounds(2);
    check(&program, &[Ask::ExactSummary, Ask::Float, Ask::BoundsSummary]).mean("4096/3045");
}

#[test]
fn snakes_and_ladders() {
    use std::collections::HashMap;

    #[pcfg::model]
    fn turns(jumps: &HashMap<usize, usize>) -> u32 {
        let (mut square, mut turns) = (0, 0);
        while square != 100 {
            turns += 1;
            let next = square + uniform(1..=6);
            if next <= 100 {
                square = jumps.get(&next).copied().unwrap_or(next);
            }
        }
        turns
    }
    let program = turns(&HashMap::from([
        (1, 38),
        (4, 14),
        (9, 31),
        (21, 42),
        (28, 84),
        (36, 44),
        (51, 67),
        (71, 91),
        (80, 100),
        (16, 6),
        (47, 26),
        (49, 11),
        (56, 53),
        (62, 19),
        (64, 60),
        (87, 24),
        (93, 73),
        (95, 75),
        (98, 78),
    ]));
    check(&program, &[Ask::ExactSummary, Ask::Float]).mean(39.22512230823491);
}

#[test]
fn weather() {
    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, pcfg::Outcome)]
    enum Weather {
        Sunny,
        Cloudy,
        Rainy,
    }
    use Weather::*;

    #[pcfg::model]
    fn today(umbrellas: &[bool]) -> Weather {
        const MOVES: [[f64; 3]; 3] = [[0.7, 0.2, 0.1], [0.3, 0.4, 0.3], [0.2, 0.3, 0.5]];
        let mut weather = uniform([Sunny, Cloudy, Rainy]);
        for &umbrella in umbrellas {
            weather = [Sunny, Cloudy, Rainy][categorical(MOVES[weather as usize])];
            let chance = match weather {
                Sunny => 0.05,
                Cloudy => 0.3,
                Rainy => 0.9,
            };
            observe(flip(chance) == umbrella);
        }
        weather
    }
    let program = today(&[true, true, false, true, true]);
    check(&program, TABLES)
        .evidence("452130347/32000000000")
        .probability(Rainy, "349414434/452130347");
}

/// A model as a method, which calls another method.
#[test]
fn pity_timer() {
    #[derive(Clone)]
    struct Banner {
        base: f64,
        soft: u32,
        step: f64,
    }

    impl Banner {
        fn rate(&self, pity: u32) -> f64 {
            (self.base + self.step * pity.saturating_sub(self.soft) as f64).min(1.0)
        }

        #[pcfg::model]
        fn pulls(&self) -> u32 {
            let (mut pulls, mut pity, mut guaranteed) = (0, 0, false);
            loop {
                pulls += 1;
                pity += 1;
                if flip(self.rate(pity)) {
                    if guaranteed || flip(0.5) {
                        return pulls;
                    }
                    (guaranteed, pity) = (true, 0);
                }
            }
        }
    }
    let program = Banner { base: 0.006, soft: 73, step: 0.06 }.pulls();
    check(&program, TABLES).mean(93.44599805944645);
}

#[test]
fn opposed_pools() {
    use std::cmp::Ordering;

    #[pcfg::model]
    fn contest() -> Ordering {
        let ours: [u8; 6] = std::array::from_fn(|_| uniform(1..=6));
        let theirs: [u8; 4] = std::array::from_fn(|_| uniform(1..=6));
        let (our_best, their_best) = (*ours.iter().max().unwrap(), *theirs.iter().max().unwrap());
        let our_hits = ours.iter().filter(|&&die| die >= their_best).count();
        our_hits.cmp(&theirs.iter().filter(|&&die| die >= our_best).count())
    }
    let program = contest();
    check(&program, TABLES)
        .probability(Ordering::Greater, "10337447/20155392")
        .probability(Ordering::Equal, "13036991/60466176");
}

/// Stores merge between the draws of one expression.
#[test]
fn many_dice_in_a_closure() {
    #[pcfg::model]
    fn roll(count: u32, sides: u32) -> u32 {
        (0..count).map(|_| uniform(1..=sides)).sum()
    }
    let program = roll(100, 6);
    check(&program, TABLES).mean("350").variance("875/3");
}

#[test]
fn any_other_closure() {
    #[pcfg::model]
    fn has_quorum() -> bool {
        let mut nodes: Vec<u8> = (0..6).collect();
        for _ in 0..3 {
            nodes.retain(|_| !flip(1.0 / 10.0));
        }
        nodes.len() > 3 && nodes.first() == Some(&0)
    }
    let program = has_quorum();
    check(&program, TABLES).mean("318248097586129863/500000000000000000");
}

#[test]
fn hash_set() {
    #[pcfg::model]
    fn distinct(throws: usize) -> usize {
        let mut seen = std::collections::HashSet::new();
        for _ in 0..throws {
            seen.insert(uniform('a'..='h'));
        }
        seen.len()
    }
    let program = distinct(6);
    check(&program, TABLES).mean("144495/32768");
}

#[test]
fn secretary() {
    #[pcfg::model]
    fn hired<const N: usize>(skip: usize) -> Option<usize> {
        let mut quality: [usize; N] = std::array::from_fn(|i| i);
        shuffle(&mut quality);
        let bar = *quality[..skip].iter().max()?;
        quality[skip..].iter().copied().find(|&q| q > bar)
    }
    let program = hired::<7>(2);
    check(&program, TABLES).probability(Some(6), "29/70").probability(None, "2/7");
}

/// Equal items merge, so there are 6,175 hands and not 2.6 million.
#[test]
fn full_house() {
    #[pcfg::model]
    fn full_house() -> bool {
        let ranks: Vec<u8> = (0..52).map(|card| card / 4).collect();
        let hand = subset(&ranks, 5);
        hand[0] == hand[1] && hand[3] == hand[4] && (hand[2] == hand[1] || hand[2] == hand[3])
    }
    let program = full_house();
    check(&program, TABLES).mean("6/4165");
}

#[test]
fn integer_types() {
    #[pcfg::model]
    fn bits() -> (u32, u8, u8, u64) {
        let used = 1u32 << uniform(0..32);
        let level: u8 = uniform([3, 250]);
        (
            (!used).count_ones(),
            level.saturating_sub(5),
            level.wrapping_add(10),
            u64::MAX - (level as i8 as u8) as u64,
        )
    }
    let program = bits();
    check(&program, TABLES)
        .probability((31, 0, 13, u64::MAX - 3), "1/2")
        .probability((31, 245, 4, u64::MAX - 250), "1/2");
}

#[test]
fn unsigned_underflow() {
    #[pcfg::model]
    fn left() -> u32 {
        let stock: u32 = 2;
        stock - uniform(0..=3)
    }
    let program = left();
    check(&program, TABLES).fails(pcfg::ErrorKind::Overflow);
}

/// `first` and `second` always differ. Nothing may panic aloud, whichever way the engine goes.
#[test]
fn panic_only_on_impossible_runs() {
    #[pcfg::model]
    fn apart() -> u32 {
        let first: [u32; 30] = std::array::from_fn(|_| uniform(0..3));
        let second = first.map(|x| (x + uniform(1..3)) % 3);
        let mut total = 0;
        for i in 0..30 {
            total += 2u32.checked_div(first[i].abs_diff(second[i])).unwrap();
        }
        total
    }
    let program = apart();
    check(&program, TABLES).mean("50");
}

#[test]
fn models_call_models() {
    #[pcfg::model]
    fn roll(count: i32, sides: i32) -> i32 {
        (0..count).map(|_| uniform(1..=sides)).sum()
    }

    #[pcfg::model]
    fn attack(armour: i32) -> i32 {
        match roll(1, 20).sample().max(roll(1, 20).sample()) {
            1 => 0,
            20 => roll(4, 6).sample() + 4,
            n if n + 7 >= armour => roll(2, 6).sample() + 4,
            _ => 0,
        }
    }
    let program = pcfg::prob! { attack(16).sample() + attack(16).sample() };
    check(&program, TABLES).mean("3969/200").probability(0, "16/625");
}

/// A callee's rejected and diverged runs are the caller's. A posterior has none.
#[test]
fn callee_observes_and_hangs() {
    let callee = pcfg::prob! { let x = uniform(0..4); observe(x != 0); while x == 1 {} x };
    let table = callee.exact().posterior().unwrap();
    let program = pcfg::prob! { if flip(0.5) { callee.sample() } else { 10 * table.sample() } };
    check(&program, TABLES).evidence("3/4").rejected("1/8").diverged("1/8").mean("35/2");
}

#[test]
fn quicksort() {
    #[pcfg::model]
    fn comparisons(n: usize) -> usize {
        if n <= 1 {
            return 0;
        }
        let pivot = uniform(0..n);
        n - 1 + comparisons(pivot).sample() + comparisons(n - 1 - pivot).sample()
    }
    let program = comparisons(30);
    check(&program, TABLES).mean("148699793966557/1164544781400");
}

/// An inner `fn` that recurses and takes `&mut`.
#[test]
fn layered_retries() {
    #[pcfg::model]
    fn database_calls(layers: u32) -> u32 {
        fn call(depth: u32, calls: &mut u32) -> Result<(), ()> {
            if depth == 0 {
                *calls += 1;
                return if flip(0.9) { Err(()) } else { Ok(()) };
            }
            for _ in 0..3 {
                if call(depth - 1, calls).is_ok() {
                    return Ok(());
                }
            }
            Err(())
        }
        let mut calls = 0;
        let _ = call(layers, &mut calls);
        calls
    }
    let program = database_calls(4);
    check(&program, TABLES).mean(9.998033729495244);
}

/// A call that repeats its own arguments has no last level.
#[test]
fn exploding_by_recursion() {
    #[pcfg::model]
    fn exploding() -> u32 {
        let roll = uniform(1..=6);
        if roll == 6 { roll + exploding().sample() } else { roll }
    }
    let program = exploding();
    check(&program, &[Ask::Float, Ask::Bounds(1e-9)])
        .mean("21/5")
        .probability(6, "0")
        .probability(14, "1/216");
}
