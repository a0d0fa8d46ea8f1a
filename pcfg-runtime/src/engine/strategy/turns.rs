//! Goes down a list of attempts until one answers. It knows nothing of what they do.
//!
//! Each attempt is made at most once. Unless one ends the search, no question is refused before
//! every allowed strategy has had the user's whole budget.

use crate::engine::Stop;
use crate::limits::Exhausted;

/// What the loop knows of an attempt.
#[derive(Clone, Copy)]
pub struct Entry {
    /// The name that all attempts of one strategy share.
    pub strategy: &'static str,
    /// It has no budget but the user's.
    pub last_resort: bool,
    /// Neither `Tuning` nor the shape of the code rules it out.
    pub allowed: bool,
}

pub enum Verdict<T> {
    Answered(T),
    /// It does not apply, or passed its own budget. A later attempt of the strategy may answer.
    Declined(Stop),
    /// It passed the user's budget, as any later attempt of the strategy would.
    RanOut(Stop, Detail),
    /// No other attempt would fare better, as when the program has a fault.
    Final(Stop),
}

/// How much a stop tells the user. If nothing answers, they get the one that tells most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Detail {
    Nothing,
    Budget,
    WhatGrew,
    WhatIsTied,
}

/// Starts at position `first`, and gives the answer with the position of its attempt.
pub fn take<T>(
    entries: &[Entry],
    first: usize,
    mut make: impl FnMut(usize) -> Verdict<T>,
) -> Result<(usize, T), Stop> {
    let mut waiting = order(entries, first);
    let mut stops = Vec::new();
    while let Some(position) = next(entries, &mut waiting) {
        match make(position) {
            Verdict::Answered(answer) => return Ok((position, answer)),
            Verdict::Final(stop) => return Err(stop),
            Verdict::Declined(stop) => stops.push((Detail::Nothing, stop)),
            Verdict::RanOut(stop, detail) => {
                let strategy = entries[position].strategy;
                waiting.retain(|&other| entries[other].strategy != strategy);
                if leaves_nothing(&stop) {
                    waiting.clear();
                }
                stops.push((detail, stop));
            }
        }
    }
    let clearest = stops.into_iter().max_by_key(|(detail, _)| *detail);
    Err(clearest.map_or(Exhausted::Allowance.into(), |(_, stop)| stop))
}

/// The last resorts before `first` come last: this run may outgrow what served the one before.
fn order(entries: &[Entry], first: usize) -> Vec<usize> {
    let passed_over = (0..first).filter(|&position| entries[position].last_resort);
    let positions = (first..entries.len()).chain(passed_over);
    positions.filter(|&position| entries[position].allowed).collect()
}

/// A strategy with no rival left gains nothing from a small budget, and goes to its last attempt.
fn next(entries: &[Entry], waiting: &mut Vec<usize>) -> Option<usize> {
    let strategy = entries[*waiting.first()?].strategy;
    if waiting.iter().all(|&other| entries[other].strategy == strategy) {
        waiting.drain(..waiting.len() - 1);
    }
    Some(waiting.remove(0))
}

/// An attempt gives its memory back when it stops, but not its work or its time.
fn leaves_nothing(stop: &Stop) -> bool {
    use Exhausted::{Time, Work};
    matches!(stop, Stop::Exhausted(Work(_) | Time(_), _) | Stop::Tied(Work(_) | Time(_), _))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two strategies take turns, three times each.
    fn entries() -> Vec<Entry> {
        let entry = |position: usize| Entry {
            strategy: ["even", "odd"][position % 2],
            last_resort: position >= 4,
            allowed: true,
        };
        (0..6).map(entry).collect()
    }

    fn stop(exhausted: Exhausted, text: &str) -> Stop {
        Stop::Exhausted(exhausted, Some(text.into()))
    }

    fn declined() -> Verdict<()> {
        Verdict::Declined(stop(Exhausted::Allowance, "declined"))
    }

    /// The attempts that were made, and the winner or the text of the stop.
    fn play(
        entries: &[Entry],
        first: usize,
        verdict: impl Fn(usize) -> Verdict<()>,
    ) -> (Vec<usize>, Result<usize, String>) {
        let mut made = Vec::new();
        let result = take(entries, first, |position| {
            made.push(position);
            verdict(position)
        });
        match result {
            Ok((winner, ())) => (made, Ok(winner)),
            Err(Stop::Exhausted(_, Some(text))) => (made, Err(text.into())),
            Err(_) => panic!("no attempt gave this stop"),
        }
    }

    fn answers_at(winner: usize) -> impl Fn(usize) -> Verdict<()> {
        move |position| if position == winner { Verdict::Answered(()) } else { declined() }
    }

    #[test]
    fn the_first_answer_wins() {
        assert_eq!(play(&entries(), 0, answers_at(2)), (vec![0, 1, 2], Ok(2)));
    }

    #[test]
    fn a_later_run_falls_back_on_last_resorts_that_it_passed_over() {
        assert_eq!(play(&entries(), 5, answers_at(4)), (vec![5, 4], Ok(4)));
    }

    #[test]
    fn a_forced_strategy_gets_the_whole_budget_at_once() {
        let mut entries = entries();
        entries.iter_mut().for_each(|entry| entry.allowed = entry.strategy == "odd");
        assert_eq!(play(&entries, 0, |_| declined()), (vec![5], Err("declined".into())));
    }

    #[test]
    fn a_final_stop_ends_the_search() {
        let verdict = |_| Verdict::Final(stop(Exhausted::Cancelled, "cancelled"));
        assert_eq!(play(&entries(), 0, verdict), (vec![0], Err("cancelled".into())));
    }

    #[test]
    fn a_strategy_that_ran_out_is_not_tried_again_and_the_clearest_stop_is_kept() {
        for (detail, expected) in [(Detail::Budget, "even"), (Detail::WhatIsTied, "odd")] {
            let verdict = |position| match position {
                0 => Verdict::RanOut(stop(Exhausted::Stores(1), "even"), Detail::WhatGrew),
                _ => Verdict::RanOut(stop(Exhausted::Memory(1), "odd"), detail),
            };
            assert_eq!(play(&entries(), 0, verdict), (vec![0, 5], Err(expected.into())));
        }
    }

    #[test]
    fn nothing_is_tried_once_the_work_is_spent() {
        let verdict = |position| match position {
            1 => Verdict::RanOut(stop(Exhausted::Work(1), "work"), Detail::Budget),
            _ => declined(),
        };
        assert_eq!(play(&entries(), 0, verdict), (vec![0, 1], Err("work".into())));
    }
}
