//! What users do with a program and its answers.

mod answers;
mod budgets;
mod features;
mod figures;
mod graphs;
mod messages;
mod pictures;
mod plans;
mod results;
mod simulation;

#[track_caller]
fn assert_says(text: impl ToString, parts: &[&str]) {
    let text = text.to_string();
    for part in parts {
        assert!(text.contains(part), "no `{part}` in:\n{text}");
    }
}
