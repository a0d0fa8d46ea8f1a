//! `#[pcfg::model]`.

mod effects;
