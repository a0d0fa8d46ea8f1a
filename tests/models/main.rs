//! `#[pcfg::model]`.

#[allow(dead_code)]
#[path = "../cases/check.rs"]
mod check;
mod engine;
mod everyday;
mod known;
mod oracle;
mod random;
