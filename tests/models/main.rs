//! `#[pcfg::model]`.

#[allow(dead_code)]
#[path = "../cases/check.rs"]
mod check;
mod arrays;
mod engine;
mod everyday;
mod known;
mod oracle;
mod pitfalls;
mod plain_forms;
mod random;
