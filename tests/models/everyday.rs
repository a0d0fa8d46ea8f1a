//! Simulations that were written without a thought for what a model supports.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet, VecDeque};

use crate::oracle::against_rust;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, pcfg::Outcome)]
enum Health {
    Well,
    Ill(u8),
    Immune,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Node {
    alive: bool,
    load: u32,
}

#[derive(Clone)]
struct Server {
    name: String,
    failure: f64,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Bank {
    accounts: Vec<i64>,
}

impl Bank {
    fn account(&mut self, index: usize) -> &mut i64 {
        &mut self.accounts[index]
    }

    fn find(&mut self, index: usize) -> Option<&mut i64> {
        self.accounts.get_mut(index)
    }

    fn withdraw(&mut self, index: usize, amount: i64) -> Result<i64, String> {
        if self.accounts[index] < amount {
            return Err(format!("account {index} is short"));
        }
        self.accounts[index] -= amount;
        Ok(self.accounts[index])
    }
}

fn servers() -> Vec<Server> {
    [("a", 0.5), ("b", 0.25), ("c", 0.1)]
        .map(|(name, failure)| Server { name: name.into(), failure })
        .into()
}

against_rust! {
    fn first_server_that_answers(all: &[Server] = &servers()) -> Option<String> {
        for server in all {
            if !flip(server.failure) { return Some(server.name.to_uppercase()); }
        }
        None
    }

    fn epidemic(days: u32 = 2) -> Vec<Health> {
        let mut people = vec![Health::Well; 3];
        people[0] = Health::Ill(1);
        for _day in 0..days {
            let ill = people.iter().filter(|person| matches!(person, Health::Ill(_))).count();
            for person in &mut people {
                *person = match *person {
                    Health::Well if flip(ill as f64 / 4.0) => Health::Ill(1),
                    Health::Ill(0) => Health::Immune,
                    Health::Ill(left) => Health::Ill(left - 1),
                    other => other,
                };
            }
        }
        people
    }

    fn living_nodes_take_load() -> (usize, u32) {
        let mut nodes = vec![Node { alive: true, load: 0 }; 3];
        for _ in 0..2 {
            for node in nodes.iter_mut().filter(|node| node.alive) { node.alive = flip(0.75); }
            if let Some(node) = nodes.iter_mut().filter(|node| node.alive).min_by_key(|node| node.load) { node.load += 1; }
        }
        (nodes.iter().filter(|node| node.alive).count(), nodes.iter().map(|node| node.load).max().unwrap_or(0))
    }

    fn votes() -> (char, u32) {
        let mut tally: HashMap<char, u32> = HashMap::new();
        for _ in 0..4 { *tally.entry(uniform(['x', 'y', 'z'])).or_insert(0) += 1; }
        let (winner, count) = tally.iter().max_by_key(|&(name, count)| (count, Reverse(name))).unwrap();
        (*winner, *count)
    }

    fn queue_with_patience() -> (u32, usize) {
        let mut queue: VecDeque<u32> = VecDeque::new();
        let mut waited = 0;
        for now in 0..5 {
            if flip(0.6) { queue.push_back(now); }
            if flip(0.4) && let Some(since) = queue.pop_front() { waited += now - since; }
            while queue.front().is_some_and(|&since| now - since >= 3) { queue.pop_front(); }
        }
        (waited, queue.len())
    }

    fn events_in_order() -> Vec<u8> {
        let mut events = BinaryHeap::new();
        for id in 0..3u8 { events.push(Reverse((uniform(0..3), id))); }
        let mut order = Vec::new();
        while let Some(Reverse((_, id))) = events.pop() {
            if flip(0.5) { continue; }
            order.push(id);
        }
        order
    }

    fn transfers() -> Result<i64, String> {
        let mut bank = Bank { accounts: vec![3, 1] };
        for _ in 0..2 {
            let (from, amount) = (uniform(0..2), uniform(1..=2));
            bank.withdraw(from, amount)?;
            let other = bank.account(1 - from);
            *other += amount;
            if let Some(own) = bank.find(from * 2) { *own += 1; }
        }
        Ok(bank.accounts[0])
    }

    fn monty_hall(switches: bool = true) -> bool {
        let (car, pick) = (uniform(0..3), uniform(0..3));
        let goats: Vec<i32> = (0..3).filter(|&door| door != car && door != pick).collect();
        let opened = uniform(goats);
        let other = (0..3).find(|&door| door != pick && door != opened).expect("a third door");
        (if switches { other } else { pick }) == car
    }

    fn words() -> String {
        let mut text = String::new();
        for position in 0..2 {
            let word = ["to", "be", "or"][categorical([1, 2, 1])];
            text += &format!("{position}{word} ");
            if word == "or" && flip(0.5) { text.push('!'); }
        }
        text.trim_end().to_owned()
    }

    fn reachable(edges: &[(usize, usize)] = &[(0, 1), (1, 2), (0, 2), (2, 3)]) -> usize {
        let open: Vec<_> = edges.iter().filter(|_| flip(0.5)).collect();
        let (mut seen, mut stack) = (HashSet::from([0]), vec![0]);
        while let Some(node) = stack.pop() {
            for &&(from, to) in &open {
                if from == node && seen.insert(to) { stack.push(to); }
            }
        }
        seen.len()
    }

    fn closures_as_helpers(bonus: i32 = 2) -> i32 {
        let roll = |sides: i32| uniform(1..=sides);
        let clamp = |value: i32| value.clamp(2, 5);
        let mut total = 0;
        let mut add = |amount: i32| total += amount;
        add(clamp(roll(4) + bonus));
        add(roll(3));
        total
    }

    fn inner_functions_with_borrows() -> [u8; 3] {
        fn bump(cell: &mut u8, by: u8) -> bool {
            if flip(0.5) { return false; }
            *cell += by;
            true
        }
        let mut cells = [0; 3];
        let mut next = 0;
        for _ in 0..3 {
            if bump(&mut cells[next], 2) { next += 1; }
        }
        cells
    }

    fn a_borrow_across_a_draw() -> Vec<i32> {
        let mut scores = vec![1, 2, 3];
        let mut at = uniform(0..3);
        let score = &mut scores[at];
        at = 0;
        *score *= uniform(2..4);
        *score += at as i32;
        scores
    }

    fn derangement() -> usize {
        let mut hats: Vec<usize> = (0..4).collect();
        shuffle(&mut hats);
        hats.iter().enumerate().filter(|(owner, hat)| owner == *hat).count()
    }

    fn fisher_yates() -> [u8; 3] {
        let mut cards = [1, 2, 3];
        for i in (1..cards.len()).rev() { cards.swap(i, uniform(0..=i)); }
        cards
    }

    fn lottery() -> usize {
        let ticket = BTreeSet::from([1, 4]);
        let balls: Vec<u8> = (1..=5).collect();
        subset(&balls, 3).into_iter().filter(|ball| ticket.contains(ball)).count()
    }

    fn hashing() -> u64 {
        let mut state = 0x9e37_79b9_7f4a_7c15_u64;
        for _ in 0..2 { state = (state ^ uniform(0..3u64)).wrapping_mul(0x0100_0000_01b3).rotate_left(7); }
        state
    }

    fn best_so_far() -> (usize, bool) {
        let (mut best, mut fastest) = (usize::MAX, f64::INFINITY);
        for _ in 0..2 {
            if flip(0.5) {
                best = best.min(uniform(1..4));
                fastest = fastest.min(best as f64 / 4.0);
            }
        }
        (best, fastest < 0.3)
    }

    fn moving_average() -> i64 {
        let mut window: Vec<f64> = Vec::new();
        for _ in 0..3 {
            window.push(uniform([0.5, 1.5, 4.0]));
            if window.len() > 2 { window.remove(0); }
        }
        (window.iter().sum::<f64>() / window.len() as f64 * 100.0).round() as i64
    }

    fn grid_walk() -> (i8, i8) {
        const STEPS: [(i8, i8); 4] = [(0, 1), (1, 0), (0, -1), (-1, 0)];
        let mut visited = [[false; 5]; 5];
        let mut at = (2i8, 2i8);
        'walk: for _ in 0..3 {
            visited[at.0 as usize][at.1 as usize] = true;
            let (dx, dy) = uniform(STEPS);
            let next = (at.0 + dx, at.1 + dy);
            let Some(row) = visited.get(next.0 as usize) else { break 'walk };
            if row.get(next.1 as usize) != Some(&false) { break; }
            at = next;
        }
        at
    }

    fn stock() -> Vec<(&'static str, u32)> {
        let mut shelf = BTreeMap::from([("nut", 2), ("bolt", 1)]);
        for _ in 0..2 {
            let wanted = uniform(["nut", "bolt", "pin"]);
            match shelf.get_mut(wanted) {
                Some(count) if *count > 0 => *count -= u32::from(flip(0.75)),
                Some(_) => {}
                None => { shelf.insert(wanted, binomial(2, 0.5)); }
            }
        }
        for count in shelf.values_mut() { *count += u32::from(flip(0.5)); }
        shelf.into_iter().collect()
    }

    fn drained() -> (Vec<u32>, usize) {
        let mut pending = vec![3, 4, 5];
        let mut retry = Vec::new();
        for job in pending.drain(..2) {
            if flip(0.5) { retry.push(job); }
        }
        (retry, pending.len())
    }

    fn pairs_and_windows(prices: &[i32] = &[3, 5, 4, 8]) -> (i32, bool) {
        let mut gain = 0;
        for pair in prices.windows(2) {
            if flip(0.5) { gain += pair[1] - pair[0]; }
        }
        let noisy: Vec<i32> = prices.iter().zip([1, -1]).map(|(price, sign)| price + sign * uniform(0..2)).collect();
        observe(gain != 0);
        (gain, noisy.iter().all(|&price| price > 3))
    }

    fn an_iterator_in_a_variable(plan: &[u8] = &[1, 2, 3]) -> u8 {
        let mut steps = plan.iter();
        let mut done = 0;
        while let Some(step) = steps.next() {
            if flip(0.5) { steps.next(); }
            done += step;
        }
        done
    }

    fn a_lazy_iterator_that_draws() -> i32 {
        let rolls = (0..2).map(|_| uniform(1..=3));
        let bonus = uniform(0..2);
        rolls.sum::<i32>() + bonus
    }

    fn narrow_overflow() -> u8 {
        let mut level = 250u8;
        for _ in 0..3 { level += uniform(0..3); }
        level
    }

    fn overflow_in_a_closure() -> Vec<u8> {
        let extra = uniform([1u8, 100]);
        [100u8, 200].iter().map(|level| level + extra).rev().collect()
    }

    fn a_failed_assertion() -> i32 {
        let roll = uniform(1..=6);
        assert!(roll < 6, "rolled {roll}");
        roll
    }

    fn recursion_on_slices() -> usize {
        fn depth(items: &[u8]) -> usize {
            if items.is_empty() { return 0; }
            let at = uniform(0..items.len());
            1 + depth(&items[..at]).max(depth(&items[at + 1..]))
        }
        depth(&[1, 2, 3, 4])
    }

    fn shadowing_and_deferred_values() -> (i32, &'static str) {
        let x = uniform(0..3);
        let label;
        let x = { let x = x * 2; if flip(0.5) { label = "kept"; x } else { label = "negated"; -x } };
        let (mut a, mut b) = (x, 1);
        for _ in 0..2 { (a, b) = (b, a + b); }
        (a - b, label)
    }
}
