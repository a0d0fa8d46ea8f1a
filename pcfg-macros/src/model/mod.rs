//! `#[pcfg::model]`.

mod desugar;
mod effects;
