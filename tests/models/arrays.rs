//! The usual ways to use an array are plain, and mean what they mean in Rust.
#![allow(
    clippy::unnecessary_fold,
    clippy::suspicious_map,
    clippy::iter_count,
    clippy::assign_op_pattern
)]

use pcfg::__private::called_pieces;
use pcfg::{ErrorKind, model, ratio};

use crate::oracle::assert_agrees;

/// For each function: it agrees with the same text as plain Rust on all the arguments, and calls no
/// Rust on those before the `;`.
macro_rules! plain {
    ($(fn $name:ident($k:ident in [$($plain:expr),* $(; $($other:expr),*)?]) -> $result:ty $body:block)*) => {$(
        #[test]
        fn $name() {
            #[model]
            fn model($k: usize) -> $result $body

            use crate::oracle::draws::*;
            fn rust($k: usize) -> $result $body

            $(assert_eq!(called_pieces(&model($plain)).unwrap(), [""; 0], "for {}", $plain);)*
            for argument in [$($plain,)* $($($other),*)?] {
                assert_agrees(&model(argument), || rust(argument));
            }
        }
    )*};
}

plain! {
    fn stages_that_go_by_position(k in [0, 2, 5; usize::MAX]) -> [u32; 6] {
        let a = [uniform(0..2), uniform(2..4), uniform(4..6)];
        [
            a.iter().rev().take(k).sum(),
            a.iter().skip(k).rev().take(2).product(),
            a.iter().take(k).rev().skip(1).filter(|&&x| x % 2 == 1).sum(),
            a.iter().filter(|&&x| x != 3).rev().sum(),
            a.iter().map(|&x| x * x).rev().take(k).sum(),
            (1..=4).rev().skip(k).map(|i: u32| i * a[0]).sum(),
        ]
    }

    fn slices(k in [1, 2; 0, 3, 4]) -> [u32; 5] {
        let a: Vec<u32> = (0..3).map(|_| uniform(0..3)).collect();
        let mut total = 0;
        for x in &a[..k] {
            total = total * 3 + x;
        }
        [a[k..].iter().sum(), a[1..=k].iter().sum(), *a.first().unwrap(), *a[..k].last().unwrap(), total]
    }

    fn loops_that_take_and_skip(k in [0, 1, 4]) -> (u32, [u32; 3]) {
        let mut a = [uniform(0..2), uniform(2..4), uniform(4..6)];
        let mut digits = 0;
        for (i, x) in a.iter().enumerate().rev().skip(k).take(2) {
            digits = digits * 10 + x + i as u32;
        }
        for x in a.iter_mut().skip(1).take(k).rev() {
            *x += digits;
            digits += 1;
        }
        (digits, a)
    }

    fn extremes(k in [0, 1, 2]) -> [usize; 6] {
        let a = [uniform(0..3), uniform(0..3), uniform(0..3)];
        [
            a.iter().copied().max().unwrap_or(9),
            *a.iter().min().expect("there are three"),
            a.iter().max().cloned().unwrap_or_default(),
            a.iter().copied().filter(|&x| x > k).min().unwrap_or(7),
            a.iter().filter(|&&x| x < k).max().copied().unwrap_or(k),
            std::cmp::max(a[0], std::cmp::min(a[1], k)),
        ]
    }

    fn folds(k in [1]) -> ([usize; 4], bool, bool) {
        let a = [uniform(0..3), uniform(0..3), uniform(0..3)];
        let numbers = [
            a.iter().fold(0, |sum, x| sum + 2 * x),
            a.iter().filter(|&&x| x > 0).fold(1, |product, &x| x * product),
            a.iter().fold(k, |most, &x| most.max(x)),
            a.iter().copied().filter(|&x| x != 0).fold(5, usize::min),
        ];
        (numbers, a.iter().fold(true, |all, &x| all && x >= k), a.contains(&k))
    }

    fn pairs(k in [1]) -> [usize; 5] {
        let a = [uniform(0..3), uniform(0..3), uniform(0..2)];
        let b = [(flip(0.5), 1), (flip(0.5), 2)];
        [
            a.iter().zip(&b).filter(|(_, pair)| pair.0).map(|(x, &(_, y))| x * y).sum(),
            a.iter().zip(a.iter().skip(k)).filter(|(x, y)| x == y).count(),
            a.iter().enumerate().filter(|&(i, &x)| x > 0 && a[i] > k).count(),
            (0..a.len()).filter(|&i| a[i] == k).count(),
            b.iter().map(|pair| pair.0).map(usize::from).sum(),
        ]
    }

    fn options_that_are_matched(k in [0, 2, 3]) -> [usize; 5] {
        let a = [uniform(0..3), uniform(0..3), uniform(0..3)];
        let least = match a.iter().filter(|&&x| x > k).min() {
            Some(least) => *least,
            None => 7,
        };
        let Some(&last) = a.last() else { return [9; 5] };
        let next = if let Some(x) = a.get(a[0] + k) { x + 1 } else { 0 };
        let low = a.iter().filter(|x| matches!(x, 0 | 1)).count();
        [least, last, next, a.get(k).copied().unwrap_or(8), low]
    }

    fn writes_in_place(k in [2]) -> (Vec<usize>, [usize; 2], usize) {
        let (mut a, mut b, mut seen) = (vec![1usize; k], [3, 4], [false; 2]);
        let mut total = 0;
        for _ in 0..2 {
            let i = uniform(0..a.len());
            if !std::mem::replace(&mut seen[i], true) {
                total += std::mem::take(&mut b[i]);
            }
            match uniform(0..4) {
                0 => a.fill(total),
                1 => a.copy_from_slice(&b),
                2 => std::mem::swap(&mut a[i], &mut b[0]),
                _ => total += a.get(i + 1).copied().unwrap_or(5),
            }
            for x in &mut a {
                *x = x.saturating_sub(1);
            }
        }
        for (i, _) in a.iter().enumerate() {
            total += a[i];
        }
        (a, b, total)
    }

    fn writes_that_change_a_length_or_panic(k in [; 0, 1, 2, 3]) -> (Vec<u8>, usize) {
        let (mut a, mut b) = (vec![uniform(0..2), 2], vec![3, 4, 5]);
        match k {
            0 => a.copy_from_slice(&b),
            1 => a.clone_from(&b),
            2 => std::mem::swap(&mut a, &mut b),
            _ => b = std::mem::take(&mut a),
        }
        a.fill(b[0]);
        (a, b.len())
    }

    fn a_method_that_only_looks_like_stds(k in [; 1]) -> (u8, u8) {
        #[derive(Clone, PartialEq, Eq, Hash)]
        struct Meter(u8);
        impl Meter {
            fn saturating_add(&mut self, more: u8) -> u8 {
                self.0 += more;
                self.0
            }
        }
        let (mut meters, mut total) = ([Meter(0), Meter(1)], 0);
        for meter in &mut meters {
            let more = uniform(0..2);
            total = total + meter.saturating_add(more) + k as u8;
        }
        (meters[1].0, total)
    }

    fn stages_that_must_stay_in_their_order(k in [; 0, 1]) -> [usize; 4] {
        let a = [uniform(0..3), uniform(0..3), uniform(0..3)];
        [
            a.iter().filter(|&&x| x > 0).take(k).sum(),
            a.iter().filter(|&&x| x > 0).skip(k).sum(),
            a.iter().filter(|&&x| x > 0).enumerate().map(|(i, x)| i * x).sum(),
            a.iter().fold(0, |so_far, x| so_far + x * (so_far + 1)),
        ]
    }

    fn a_panic_in_what_is_left_out(k in [; 0, 1, 2, 3, 4, 5, 6, 7, 8, 9]) -> usize {
        let a = [uniform(0..2), 1, uniform(0..2)];
        let (rows, row) = ([a, a], uniform(1..3));
        match k {
            0 => a.iter().map(|x| 1 / x).count(),
            1 => a[..2].iter().map(|x| 1 / x).skip(1).sum(),
            2 => a[1..].iter().map(|x| 1 / x).take(1).rev().sum(),
            3 => rows[row].iter().take(0).sum(),
            4 => rows[row].iter().count(),
            5 => a.iter().copied().max().unwrap_or(1 / a[0]),
            6 => a[1..].iter().map(|x| 1 / x).fold(false, |any, x| any || x == 1).into(),
            7 => a.iter().copied().filter(|&x| x == 0).max().unwrap(),
            8 => {
                let Some(&most) = a.iter().filter(|&&x| x == 0).max() else { panic!() };
                most
            }
            _ => [1 / a[0], 1].iter().skip(1).sum(),
        }
    }
}

#[test]
fn a_long_signed_sum_overflows_where_rusts_does() {
    #[model]
    fn total(terms: [i32; 3]) -> i32 {
        let mut all = [0; 100];
        (all[49], all[50], all[51]) = (uniform([terms[0]]), terms[1], terms[2]);
        all.iter().sum()
    }
    let most = i32::MAX;
    assert_eq!(called_pieces(&total([1, 2, -4])).unwrap(), [""; 0]);
    assert_eq!(total([1, 2, -4]).exact().expectation().unwrap(), ratio(-1, 1));
    assert_eq!(total([-most, most, 1]).exact().expectation().unwrap(), ratio(1, 1));
    let error = total([most, 1, -1]).exact().expectation().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Overflow);
}
