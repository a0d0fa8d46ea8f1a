//! What the expansion of `#[pcfg::model]` calls.
