//! Keeps the listings in the architecture page true.

use std::fmt::Write;

use super::{Passes, prob};
use crate::{Program, ratio};

/// Gives a program, and its text without white space.
macro_rules! with_text {
    ($($body:tt)*) => { (prob! { $($body)* }, squeezed(stringify!($($body)*))) };
}

fn squeezed(text: &str) -> String {
    text.split_whitespace().collect()
}

fn nodes(program: &Program<i64>) -> String {
    let mut text = String::new();
    for node in program.graph().nodes() {
        let successors: Vec<_> = node.successors().map(|next| next.to_string()).collect();
        let arrow = if successors.is_empty() { "" } else { " => " };
        writeln!(text, "{}: {}{arrow}{}", node.id(), node.label(), successors.join(", ")).unwrap();
    }
    text
}

#[test]
fn the_architecture_page_shows_what_each_stage_gives() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/architecture.md");
    let page = std::fs::read_to_string(path).unwrap();
    let goal = 2;
    let (program, source) = with_text! {
        let mut tosses = 0;
        let mut streak = 0;
        let _weather = uniform(1..=6);
        while streak < goal {
            tosses += 1;
            let heads = flip(0.5);
            streak = if heads { streak + 1 } else { 0 };
        }
        tosses
    };
    let listings = [
        nodes(&program),
        Passes::flatten(&program).listing(),
        Passes::flatten(&program).analyse().listing(),
        Passes::flatten(&program).analyse().tally().unwrap().listing(),
    ];
    assert!(squeezed(&page).contains(&source), "the page has another program");
    for listing in listings {
        assert!(page.contains(&format!("```text\n{listing}```")), "the page lacks\n{listing}");
    }
    assert_eq!(program.exact().expectation().unwrap(), ratio(6, 1));
    assert_eq!(program.exact().plan().counters(), ["tosses"]);
}
