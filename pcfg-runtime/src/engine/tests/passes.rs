//! What each pass makes of a program. `code/display.rs` says how to read a listing.

use super::{Passes, graph, prob};
use crate::engine::code::{Effect, LoopKind, Pc, Postdominators};

fn loop_kinds(passes: &Passes) -> Vec<LoopKind> {
    passes.code.instrs.iter().filter_map(|instr| instr.heads).map(|own| own.kind).collect()
}

#[test]
fn flatten_folds_captures_and_constants() {
    let sides = 3;
    let program = prob! {
        let most = 2 * sides;
        let roll = uniform(1..=most);
        observe(roll != sides);
        roll + most
    };
    Passes::flatten(&program).assert_lists(
        "0: skip
         1: roll ~ Range.inclusive(1, 6)?
         2: observe roll != 3
         3: $5 = roll +? 6
         4: end($5)",
    );
}

#[test]
fn flatten_gives_each_element_a_slot() {
    let program = prob! {
        let mut cells = [0; 2];
        let at = uniform(0..2);
        cells[at] = 7;
        cells[1]
    };
    Passes::flatten(&program).assert_lists(
        "0: cells[0] = 0; cells[1] = 0
         1: at ~ Range(0, 2)?
         2: store(cells[0]..=cells[1], Within(at, 2)?, 7)
         3: $7 = cells[1]
         4: end($7)",
    );
}

#[test]
fn flatten_guards_the_right_side_of_a_short_circuit() {
    let program = prob! {
        let n = uniform(0..3);
        n != 0 && 6 / n == 3
    };
    Passes::flatten(&program).assert_lists(
        "0: n ~ Range(0, 3)?
         1: $5 = (n != 0) && ((6 /? n if n != 0) == 3)
         2: end($5)",
    );
}

#[test]
fn a_loop_is_counted_only_if_every_round_nears_its_bound() {
    let always = prob! { let mut n = 0; while n < 9 { n += 1; } n };
    let sometimes = prob! { let mut n = 0; while n < 9 { if flip(0.5) { n += 1; } } n };
    let fleeing = prob! { let (mut n, mut end) = (0, 9); while n < end { n += 1; end += 1; } n };
    assert_eq!(loop_kinds(&Passes::flatten(&always).mark_counted()), [LoopKind::Counted]);
    assert_eq!(loop_kinds(&Passes::flatten(&sometimes).mark_counted()), [LoopKind::Open]);
    assert_eq!(loop_kinds(&Passes::flatten(&fleeing).mark_counted()), [LoopKind::Open]);
}

#[test]
fn a_solved_loop_is_finite_if_its_live_slots_are_bounded() {
    let bounded = prob! { let mut n = 0; while flip(0.5) { n = (n + 1) % 3; } n };
    let unbounded = prob! { let mut n = 0; while flip(0.5) { n += 1; } n };
    assert_eq!(loop_kinds(&Passes::flatten(&bounded).analyse()), [LoopKind::Finite]);
    assert_eq!(loop_kinds(&Passes::flatten(&unbounded).analyse()), [LoopKind::Open]);
}

#[test]
fn ranges_clear_only_the_faults_that_cannot_happen() {
    let program = prob! {
        let n = uniform(0..3);
        let safe = 6 / (n + 1);
        let risky = 6 / n;
        flip(safe / 5) && risky > 2
    };
    // `n` can be 0, and `safe` can be 6, which makes a probability of 6/5.
    Passes::flatten(&program).ranges().assert_lists(
        "0: n ~ Range(0, 3)
         1: safe = 6 / (n + 1)
         2: risky = 6 /? n
         3: $7 ~ Flip(ToFraction(safe) / 5)?
         4: $8 = $7 && (risky > 2)
         5: end($8)",
    );
}

#[test]
fn slicing_drops_an_unread_draw_and_a_branch_that_steers_nothing() {
    let program = prob! {
        let kept = uniform(0..3);
        let mut unread = uniform(0..3);
        if kept == 1 { unread += 1; }
        let _ = unread;
        kept
    };
    Passes::flatten(&program).analyse().assert_lists(
        "0: kept ~ Range(0, 3)
         1: skip
         2: skip
         3: goto 5
         4: skip
         5: $7 = kept
         6: end($7)",
    );
}

#[test]
fn slicing_keeps_what_may_lose_mass() {
    let program = prob! {
        let n = uniform(0..4);
        observe(n != 3);
        let _unread = 6 / n;
        while n == 2 {}
        true
    };
    // The result reads nothing, but 3 is rejected, 0 faults and 2 diverges.
    Passes::flatten(&program).analyse().assert_lists(
        "0: n ~ Range(0, 4)
         1: observe n != 3
         2: check 6 /? n
         3: [Finite loop] unless n == 2 goto 5
         4: repeat 3
         5: $6 = 1
         6: end($6)",
    );
}

#[test]
fn a_counter_is_unbounded_and_steers_nothing() {
    let program = prob! {
        let (mut rounds, mut steering, mut bounded) = (0, 0, 0);
        while flip(0.5) {
            rounds += 1;
            steering += 1;
            bounded = 1 - bounded;
        }
        observe(steering != 3);
        rounds + bounded
    };
    assert_eq!(Passes::flatten(&program).analyse().counters(), ["rounds"]);

    let remainder = prob! { let mut n = 0; while flip(0.5) { n += 1; } n % 2 };
    assert!(Passes::flatten(&remainder).analyse().counters().is_empty());
}

#[test]
fn counters_become_one_tally_weighted_as_in_the_result() {
    let program = prob! {
        let mut wins = 1;
        let mut losses = 0;
        while flip(0.5) {
            wins += 2;
            losses += 1;
        }
        5 * wins - 3 * losses
    };
    // The result starts at 5 * 1, and each round adds 5 * 2 and -3 * 1.
    Passes::flatten(&program).analyse().tally().unwrap().assert_lists(
        "0: SCALE = 1
         1: TALLY = TALLY + 5
         2: skip
         3: [Finite loop] skip
         4: $6 ~ Flip(1/2)
         5: unless $6 goto 9
         6: TALLY = TALLY + 10
         7: TALLY = TALLY + -3
         8: repeat 3
         9: skip
         10: end(TALLY, SCALE, LAYER)",
    );
}

#[test]
fn the_rewrite_declines_a_loop_that_doubles_its_counter() {
    let program = prob! { let mut n = 1; while flip(0.25) { n *= 2; } n };
    assert!(Passes::flatten(&program).analyse().tally().is_none());
}

#[test]
fn unrolling_turns_each_index_into_a_slot() {
    let program = prob! {
        let mut cells = [0; 2];
        for at in 0..2 { cells[at] = uniform(0..at + 2); }
        cells
    };
    Passes::flatten(&program).analyse().unroll().assert_lists(
        "0: cells[0] = 0; cells[1] = 0
         1: at = 0
         2: $7 ~ Range(0, 2)
         3: cells[0] = $7
         4: at = 1
         5: $7 ~ Range(0, 3)
         6: cells[1] = $7
         7: at = 2
         8: $8 = cells[0]; $9 = cells[1]
         9: end($8, $9)",
    );
}

#[test]
fn unrolling_copies_a_solved_loop_whole() {
    let program = prob! {
        let mut state = 0;
        for _ in 0..3 {
            while flip(0.5) { state = (state + 1) % 3; }
        }
        state
    };
    let rolled = Passes::flatten(&program).analyse();
    assert_eq!(loop_kinds(&rolled), [LoopKind::Counted, LoopKind::Finite]);
    assert_eq!(loop_kinds(&rolled.unroll()), [LoopKind::Finite; 3]);
}

#[track_caller]
fn assert_postdominators_are_as_recomputed(passes: &Passes) {
    let given = &passes.code;
    let mut recomputed = given.clone();
    recomputed.postdominators = Postdominators::default();
    let positions = (0..given.instrs.len()).map(Pc::new);
    let branches: Vec<_> =
        positions.filter(|&pc| matches!(given.at(pc).effect, Effect::Branch(_))).collect();
    assert!(branches.len() >= 2);
    for pc in branches {
        let listing = passes.listing();
        assert_eq!(given.postdominator(pc), recomputed.postdominator(pc), "{pc:?} of\n{listing}");
    }
}

#[test]
fn the_postdominators_of_the_macro_are_those_of_the_code() {
    let nested = prob! {
        let mut n = 0;
        if flip(0.5) { if flip(0.5) { n = 1; } n += 1; } else { n = 5; }
        n
    };
    let jumps = prob! {
        let mut n = 0;
        'outer: for _ in 0..3 {
            while flip(0.5) {
                if flip(0.5) { continue 'outer; }
                if flip(0.5) { return n; }
            }
            if flip(0.5) { n += 1; }
        }
        n
    };
    let irreducible = graph! {
        1: coin = flip(1 / 2) => 2;
        2: if coin => 3, 5;
        3: coin = flip(1 / 2) => 4;
        4: if coin => 7, 5;
        5: coin = flip(1 / 3) => 6;
        6: if coin => 7, 3;
        7: return coin;
    };
    assert_postdominators_are_as_recomputed(&Passes::flatten(&nested));
    assert_postdominators_are_as_recomputed(&Passes::flatten(&jumps));
    assert_postdominators_are_as_recomputed(&Passes::flatten(&irreducible));
}
