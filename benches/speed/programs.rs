//! The programs that are timed.

use pcfg::{Program, prob};

/// The paper's P1.
pub fn paper_p1() -> Program<i64> {
    prob! {
        let x = uniform(0..4);
        let y = uniform(0..4);
        observe(x + y >= 5);
        return x;
    }
}

/// Gambler's ruin at roulette: one long cycle, and an answer of thousands of digits.
pub fn ruin(goal: i64) -> Program<bool> {
    prob! {
        let mut money = goal / 2;
        while money > 0 && money < goal {
            if flip(18 / 37) { money += 1; } else { money -= 1; }
        }
        money == goal
    }
}

/// A walk on a square until it meets an edge: one large cycle with fill-in.
pub fn grid(n: i64, drift: [i64; 4]) -> Program<bool> {
    prob! {
        let (mut x, mut y) = (n / 2, n / 2);
        while x > 0 && x < n && y > 0 && y < n {
            match categorical(drift) {
                0 => x += 1,
                1 => x -= 1,
                2 => y += 1,
                _ => y -= 1,
            }
        }
        x == n
    }
}

/// Two queues in a row: does the total reach the cap before both are empty? A rare event.
pub fn tandem(cap: i64) -> Program<bool> {
    prob! {
        let (mut first, mut second) = (1, 0);
        while first + second > 0 && first + second < cap {
            match categorical([30, 34, 36]) {
                0 => first += 1,
                1 if first > 0 => { first -= 1; second += 1; }
                2 if second > 0 => second -= 1,
                _ => {}
            }
        }
        first + second == cap
    }
}

/// Von Neumann's NAND multiplexing: are under a tenth of the outputs wrong? Wide, no cycles.
pub fn nand(n: i64, stages: i64) -> Program<bool> {
    prob! {
        let mut ones = 0;
        for _ in 0..n {
            ones += (!(flip(0.9) && flip(0.9)) != flip(0.02)) as i64;
        }
        for _ in 1..stages {
            let (mut left, mut right) = (ones, ones);
            ones = 0;
            for gate in 0..n {
                let x = left > 0;
                let y = flip(right / (n - gate));
                left -= x as i64;
                right -= y as i64;
                ones += (!(x && y) != flip(0.02)) as i64;
            }
        }
        10 * ones < n
    }
}

/// The whole distribution of the sum of many dice.
pub fn dice_sum(n: i64) -> Program<i64> {
    prob! {
        let mut sum = 0;
        for _ in 0..n { sum += uniform(1..=6); }
        sum
    }
}

/// The sum of a hundred dice with many faces.
pub fn big_dice(faces: i64) -> Program<i64> {
    prob! {
        let mut sum = 0;
        for _ in 0..100 { sum += uniform(1..=faces); }
        sum
    }
}

/// A battle in the board game Risk: 7,776 rolls a round, the same for most stores.
pub fn battle(armies: i64) -> Program<bool> {
    prob! {
        fn best_two(dice: i64) -> (i64, i64) {
            let (mut high, mut low) = (0, 0);
            for _ in 0..dice {
                let roll = uniform(1..=6);
                (high, low) = (high.max(roll), low.max(high.min(roll)));
            }
            (high, low)
        }
        let (mut attackers, mut defenders) = (armies, armies);
        while attackers > 0 && defenders > 0 {
            let attack = best_two(attackers.min(3));
            let defence = best_two(defenders.min(2));
            let second_fight = attackers > 1 && defenders > 1;
            if attack.0 > defence.0 { defenders -= 1; } else { attackers -= 1; }
            if second_fight {
                if attack.1 > defence.1 { defenders -= 1; } else { attackers -= 1; }
            }
        }
        defenders == 0
    }
}

/// Filtering a 32-state hidden Markov model. The evidence is far below the least `f64`.
pub fn hmm(steps: i64) -> Program<i64> {
    fn reading(t: i64) -> i64 {
        (t * t / 7 + t / 3) % 32
    }
    prob! {
        let mut place = uniform(0..32);
        for t in 0..steps {
            place = (place + categorical([1, 2, 4, 2, 1]) + 30) % 32;
            observe(flip(if place == reading(t) { 0.38 } else { 0.02 }));
        }
        place
    }
}

/// The rounds until Herman's self-stabilising ring has one token: dense rows and a counter.
pub fn herman(n: i64) -> Program<i64> {
    prob! {
        let mut bits = [false; n];
        let mut rounds = 0;
        loop {
            let mut tokens = 0;
            for i in 0..n { tokens += (bits[i] == bits[(i + n - 1) % n]) as i64; }
            if tokens == 1 { return rounds; }
            let mut before = bits[n - 1];
            for i in 0..n {
                let own = bits[i];
                bits[i] = if own == before { flip(1 / 2) } else { before };
                before = own;
            }
            rounds += 1;
        }
    }
}

/// A Bayesian network: all founders, then all children, then the evidence.
pub fn pedigree(n: i64) -> Program<i64> {
    prob! {
        let mut founder = [0; n];
        for i in 0..n { founder[i] = categorical([81, 18, 1]); }
        let mut child = [0; n];
        for i in 0..n {
            child[i] = flip(founder[i] / 2) as i64 + flip(founder[(i + 1) % n] / 2) as i64;
        }
        let mut grandchild = [0; n];
        for i in 0..n {
            grandchild[i] = flip(child[i] / 2) as i64 + flip(child[(i + 2) % n] / 2) as i64;
        }
        for i in 0..n {
            let ill = flip(if grandchild[i] == 2 { 0.9 } else { 0.01 });
            observe(ill == (i % 7 == 0));
        }
        founder[0]
    }
}

/// A chain of hidden bits, read only after all are drawn.
pub fn smoothing(n: i64) -> Program<bool> {
    prob! {
        let mut bit = [false; n];
        bit[0] = flip(0.5);
        for t in 1..n { bit[t] = bit[t - 1] != flip(0.1); }
        for t in 0..n { observe((bit[t] != flip(0.2)) == (t % 5 < 3)); }
        bit[n / 2]
    }
}

/// Noisy-or, each sign depending on three causes.
pub fn diagnosis(n: i64) -> Program<bool> {
    prob! {
        let mut cause = [false; n];
        for i in 0..n { cause[i] = flip(0.05); }
        for s in 0..n {
            let sign = flip(0.01)
                || (cause[s] && flip(0.8))
                || (cause[(s + 1) % n] && flip(0.5))
                || (cause[(s + 3) % n] && flip(0.3));
            observe(sign == (s % 9 == 0));
        }
        cause[0]
    }
}

/// A fair walk in a cube until it meets a face: large fronts, which threads can share.
pub fn cube(n: i64) -> Program<bool> {
    prob! {
        let mut place = [n / 2; 3];
        while place[0] % n != 0 && place[1] % n != 0 && place[2] % n != 0 {
            place[uniform(0..3)] += uniform([-1, 1]);
        }
        place[0] == 0
    }
}

/// A chain with a full matrix of moves, over many rounds.
pub fn horizon(rounds: i64) -> Program<i64> {
    prob! {
        let mut state = 0;
        for _ in 0..rounds { state = (state * state + uniform(0..100) + flip(0.3) as i64) % 101; }
        state
    }
}

/// The steps of a walk in a quadrant, with drift towards its corner.
pub fn quadrant() -> Program<i64> {
    prob! {
        let (mut place, mut steps) = ([1, 1], 0);
        while place != [0, 0] {
            let axis = uniform(0..2);
            place[axis] = if flip(1 / 4) { place[axis] + 1 } else { (place[axis] - 1).max(0) };
            steps += 1;
        }
        steps
    }
}

/// Three exploding dice, without the lowest.
pub fn drop_the_lowest() -> Program<i64> {
    prob! {
        fn exploding() -> i64 { 10 * geometric(0.9) + uniform(1..=9) }
        let (a, b, c) = (exploding(), exploding(), exploding());
        a + b + c - a.min(b).min(c)
    }
}

/// Ends if a line of cells dies out. Each cell leaves 0 to 3 cells.
pub fn extinction() -> Program<()> {
    prob! {
        let mut cells = 1;
        while cells > 0 { cells += uniform(0..=3) - 1; }
    }
}
