//! Generated models, against the same text as plain Rust.
#![allow(unused, clippy::all, arithmetic_overflow)]

use crate::oracle::against_rust;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, pcfg::Outcome)]
enum Light {
    Off,
    On(u8),
}

splice::random_models!(30);
