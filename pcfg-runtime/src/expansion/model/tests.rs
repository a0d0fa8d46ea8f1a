//! Expansions written by hand.

use std::collections::{BTreeMap, BinaryHeap, HashMap, HashSet, VecDeque};
use std::sync::Arc;

use pcfg_ir::{CellId, Integer, PieceId, ViewId};

use super::quiet::{panic_of, quietly};
use super::{Call, Serve, Token, cell, check, describe, hashed_cell, key, show};
use crate::instance::Data;
use crate::native::{Holding, Model, Native, Type};

fn call(native: &dyn Native, piece: u32, inputs: &[Data]) -> Vec<Data> {
    let mut outputs = Vec::new();
    native.call(PieceId(piece), inputs, &mut outputs).unwrap();
    outputs
}

/// The handles that some values get in one cell.
macro_rules! handles {
    ($cell:ident: $($value:expr),*) => {{
        let token = Token::new();
        let _ = || { $(token.note(&$value);)* };
        let cell = $cell!(token);
        let mut outputs = Vec::new();
        Serve(&mut |native| outputs = call(native, 0, &[]))
            .run(&[&cell], &[], &[&|call: &mut Call<'_>| { $(cell.put(call, $value);)* }]);
        outputs.iter().map(Data::to_string).collect::<String>()
    }};
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Hashed(u8);

#[derive(Clone)]
struct OnlyClone;

#[test]
fn equal_values_share_a_handle() {
    macro_rules! assert_told_apart {
        ($($a:expr, $b:expr;)*) => {$(assert_eq!(handles!(hashed_cell: $a, $b, $a, $b), "0101");)*};
    }
    assert_told_apart! {
        1, 2;
        0.0, -0.0;
        f64::NAN, 1.0;
        1.0_f32, 2.0;
        &1.5, &2.5;
        "a", "b";
        Some(&Hashed(1)), None;
        vec![(1, 0.5)], vec![(1, 0.25)];
        vec![((1, 2), Hashed(1), 0.5, (3, 4), [0.5])], vec![];
        (1, &0.5), (1, &0.25);
        Ok(0.5), Err(Hashed(0));
        VecDeque::from([Some(0.5)]), VecDeque::from([None]);
        BTreeMap::from([(1, 0.5)]), BTreeMap::from([(2, 0.5)]);
        HashMap::from([(Hashed(1), vec![0.5])]), HashMap::from([(Hashed(1), vec![1.5])]);
        HashMap::from([(1, (2, 3))]), HashMap::new();
        Some(HashSet::from([1, 4])), Some(HashSet::from([2, 3]));
    }
    let heaps =
        [BinaryHeap::from([1, 2, 3]), BinaryHeap::from([3, 1, 2]), BinaryHeap::from([1, 2, 3])];
    assert_eq!(handles!(hashed_cell: heaps[0].clone(), heaps[1].clone(), heaps[2].clone()), "010");
}

#[test]
fn other_values_go_by_identity() {
    fn generic<H: Clone + Eq + std::hash::Hash, C: Clone + Sync>(
        hashed: H,
        other: C,
    ) -> [String; 3] {
        let pair = (hashed, 0.5);
        [
            handles!(hashed_cell: pair.clone(), pair.clone()),
            handles!(cell: other.clone(), other.clone()),
            handles!(cell: &other, &other),
        ]
    }
    assert_eq!(generic(1, 1), ["00", "01", "01"]);
    assert_eq!(handles!(cell: vec![(0.5, OnlyClone)], vec![(0.5, OnlyClone)]), "01");
    assert_eq!(handles!(cell: std::sync::Mutex::new(0), std::sync::Mutex::new(0)), "01");
}

#[test]
fn the_order_of_a_set_depends_only_on_its_keys() {
    let order = |set: HashSet<u32>| {
        let cell = cell!(Token::<HashSet<u32>>::new());
        let mut order = Vec::new();
        Serve(&mut |native| order = call(native, 1, &call(native, 0, &[]))).run(
            &[&cell],
            &[],
            &[&|call| cell.put(call, set.clone()), &|call| {
                show!(call, Vec::from_iter(cell.get(call)));
            }],
        );
        order
    };
    let mut shrunk: HashSet<u32> = (0..500).rev().collect();
    shrunk.retain(|&key| key < 50);
    assert_eq!(order(shrunk), order((0..50).collect()));
}

#[test]
fn values_borrow_from_cells_in_either_order() {
    let (t0, t1, t2, t3, t4) =
        (Token::new(), Token::new(), Token::new(), Token::new(), Token::new());
    let _ = || {
        let items = vec![1, 2, 3];
        t1.note(&items);
        t0.note(&items.chunks(2));
        t2.note(&&items[1..]);
        let borrows: Vec<&i32> = items.iter().collect();
        t3.note(&borrows);
        t4.note(&borrows.iter());
    };
    let (c0, c1, c2, c3, c4) = (cell!(t0), cell!(t1), cell!(t2), cell!(t3), cell!(t4));
    let mut shown = Vec::new();
    Serve(&mut |native| {
        assert_eq!(native.cell_type(CellId(2)), native.cell_type(CellId(1)));
        native.hold(CellId(1), Holding::Plain);
        let items = Data::Array([1, 2, 3].map(Data::Int).into());
        let handles = call(native, 0, &[items]);
        let iterator = call(native, 1, &handles[2..]);
        shown = call(native, 2, &[&handles[..2], &iterator].concat());
    })
    .run(
        &[&c0, &c1, &c2, &c3, &c4],
        &[],
        &[
            &|call| {
                let items = c1.lend(call);
                let local = items.clone();
                c0.put(call, items.chunks(2));
                c2.put(call, &local[1..]);
                c3.put(call, local.iter().rev().collect());
            },
            &|call| {
                let borrows = c3.lend(call);
                c4.put(call, borrows.iter());
            },
            &|call| {
                let (mut chunks, tail, mut borrows) = (c0.get(call), c2.get(call), c4.get(call));
                show!(call, (chunks.next().unwrap(), tail, borrows.next().unwrap()));
            },
        ],
    );
    assert_eq!(shown[0].to_string(), "([1, 2], [2, 3], 3)");
}

#[test]
fn text_outlives_its_cell() {
    let text = std::cell::Cell::<Option<&'static str>>::new(None);
    {
        let cell = cell!(Token::<Option<&str>>::new());
        Serve(&mut |native| drop(call(native, 1, &call(native, 0, &[])))).run(
            &[&cell],
            &[],
            &[&|call| cell.put(call, Some(&7.to_string())), &|call| text.set(cell.get(call))],
        );
    }
    assert_eq!(text.get(), Some("7"));
}

#[test]
fn plain_values_cross_both_ways() {
    let (token, slice, opaque) = (Token::new(), Token::new(), Token::new());
    let _ = || (token.pass((1_u8, [0.5], '\u{e000}')), slice.at(&[1][..]).len(), opaque.pass("a"));
    let cell = cell!(token);
    Serve(&mut |native| {
        let element = Arc::new(Type::Integer(Integer::new(32, true)));
        assert_eq!(native.view_type(ViewId(0)), Type::List(element));
        assert_eq!(native.view_type(ViewId(1)), Type::Opaque);
        assert_eq!(call(native, 0, &[]), [Data::Int(0)]);
        let value = native.plain_value(CellId(0), 0).unwrap();
        assert_eq!(value.to_string(), "(254, [1/6], 55296)");
        assert!(native.bytes() > 0 && native.work() > 0);

        native.hold(CellId(0), Holding::Plain);
        let next = call(native, 1, &[value]);
        assert_eq!(next[0].to_string(), "(255, [1/3], 55296)");
        let panic = native.call(PieceId(1), &next, &mut Vec::new()).unwrap_err();
        assert_eq!(panic.message, "attempt to add with overflow");
    })
    .run(
        &[&cell],
        &[describe!(slice), describe!(opaque)],
        &[&|call| cell.put(call, (254, [1.0 / 6.0], '\u{e000}')), &|call| {
            let (count, [chance], letter) = cell.get(call);
            check!(Add, count, 1_u8);
            cell.put(call, (count.wrapping_add(1), [2.0 * chance], letter));
        }],
    );
}

#[test]
fn overflow_is_as_in_checked_arithmetic() {
    macro_rules! assert_agrees {
        ($($type:ty),*) => {$(
            let edges = [<$type>::MIN, <$type>::MIN + 1, 0, 1, 2, <$type>::MAX / 2, <$type>::MAX];
            for a in edges {
                assert_eq!(quietly(|| check!(Neg, a)).is_ok(), a.checked_neg().is_some());
                for b in edges {
                    assert_eq!(quietly(|| check!(Add, a, &b)).is_ok(), a.checked_add(b).is_some());
                    assert_eq!(quietly(|| check!(Sub, &a, b)).is_ok(), a.checked_sub(b).is_some());
                    assert_eq!(quietly(|| check!(Mul, a, b)).is_ok(), a.checked_mul(b).is_some());
                }
            }
        )*};
    }
    assert_agrees!(i8, u8, i64, u64, i128, u128);
    check!(Shl, 1, 31);
    check!(Mul, 1e300, 1e300);
    check!(Add, String::new(), "");
    let payload = quietly(|| _ = check!(Shr, 1, 32)).unwrap_err();
    assert_eq!(panic_of(&*payload).message, "attempt to shift right with overflow");
}

#[test]
fn keys_tell_functions_and_arguments_apart() {
    fn applied<const N: u32>(weights: &[f64], n: u32) -> Arc<dyn Model> {
        let arguments = (weights.to_owned(), n);
        let key = key!(arguments);
        super::program::model(arguments, key, |arguments| arguments.1 + N, |_, _| {})
    }
    let first = applied::<1>(&[0.5], 2);
    assert_eq!(first.run(), Data::Int(3));
    assert!(first.key().is_some() && first.key() == applied::<1>(&[0.5], 2).key());
    assert!(first.key() != applied::<1>(&[0.25], 2).key());
    assert!(first.key() != applied::<2>(&[0.5], 2).key());
    assert!(key!((OnlyClone, 1)).is_none());
}
