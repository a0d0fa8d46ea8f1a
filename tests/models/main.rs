//! `#[pcfg::model]`.

mod arrays;
#[allow(dead_code)]
#[path = "../cases/check.rs"]
mod check;
mod engine;
mod everyday;
mod known;
mod oracle;
mod pitfalls;
mod plain_forms;
mod random;
