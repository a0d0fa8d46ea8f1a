use quote::{ToTokens, quote};
use syn::{Block, Item, Stmt};

use super::desugar;
use crate::mistakes::Mistakes;
use crate::model::effects::Drawing;

/// The body in the core language, or its mistakes.
fn rewritten(body: &str) -> Result<String, String> {
    let mut body: Block = syn::parse_str(&format!("{{ {body} }}")).unwrap();
    let item =
        |statement: &Stmt| if let Stmt::Item(item) = statement { Some(item.clone()) } else { None };
    let items: Vec<Item> = body.stmts.iter().filter_map(item).collect();
    body.stmts.retain(|statement| item(statement).is_none());
    let (drawing, mut mistakes) = (Drawing::of(&items, &body), Mistakes::default());
    let core = desugar(body, &items, &drawing, &quote!(m), &mut mistakes);
    match mistakes.first() {
        None => Ok(core.into_token_stream().to_string()),
        Some(_) => Err(mistakes.statements().to_string()),
    }
}

/// Without spaces or braces at the ends, and with the temporaries called `t0`, `t1`... in order.
fn shape(body: &str) -> String {
    let core = rewritten(body).unwrap();
    let (mut shape, mut seen) = (String::new(), Vec::new());
    for (index, part) in core[1..core.len() - 1].split("__pcfg_").enumerate() {
        let rest = if index == 0 { part } else { part.trim_start_matches(char::is_numeric) };
        let number = &part[..part.len() - rest.len()];
        if index > 0 && !seen.contains(&number) {
            seen.push(number);
        }
        shape.extend(seen.iter().position(|&seen| seen == number).map(|at| format!("t{at}")));
        shape.push_str(rest);
    }
    shape.replace(' ', "")
}

#[track_caller]
fn assert_becomes(body: &str, expected: &str) {
    assert_eq!(shape(body), expected.replace([' ', '\n'], ""));
}

#[test]
fn a_sum_is_one_accumulator_in_one_loop() {
    assert_becomes(
        "(0..n).map(|_| uniform(1..=s)).sum()",
        "let mut t0 = m::zero();
         for _ in 0..n { let t1 = uniform(1..=s); t0 = m::added(t0, t1); };
         t0",
    );
}

#[test]
fn an_earlier_operand_is_bound_only_if_it_conflicts() {
    assert_becomes("a + uniform(0..2)", "let t0 = uniform(0..2); a + t0");
    assert_becomes(
        "let mut a = 0; a + { a += 1; uniform(0..2) }",
        "let mut a = 0; let t0 = a; let t1 = { a += 1; uniform(0..2) }; t0 + t1",
    );
}

#[test]
fn a_receiver_that_is_written_stays_in_place() {
    assert_becomes(
        "let mut v = f(); v[uniform(0..2)].push(uniform(0..3));",
        "let mut v = f(); let t0 = uniform(0..2); let t1 = uniform(0..3); v[t0].push(t1);",
    );
}

#[test]
fn a_loop_keeps_the_pure_part_of_its_test() {
    assert_becomes(
        "while a && flip(p) { f() }",
        "while a { let t0 = flip(p); if t0 { f(); } else { break; }; }",
    );
}

#[test]
fn a_function_is_not_inlined_where_its_names_are_shadowed() {
    let function = "fn roll() -> u8 { uniform(1..=sides()) }";
    assert_becomes(
        &format!("{function} let sides = 1; roll()"),
        "let sides = 1; let t0 = roll(); t0",
    );
    assert_becomes(&format!("{function} roll()"), "{ let t0: u8 = { uniform(1..=sides()) }; t0 }");
}

#[test]
fn a_chain_that_may_stop_early_and_writes_stays_whole() {
    let chain = "(0..3).map(|_| { n += 1; f(flip(p)) }).collect()";
    let body = format!("let mut n = 0; let all = {chain};");
    assert_becomes(&body, &body);
}

#[test]
fn pushes_fill_a_buffer() {
    let core = shape("let mut v = vec![]; for i in 0..n { v.push(flip(p[i])); } v");
    assert!(core.contains("m::fill(") && !core.contains("push"), "{core}");
    let core = shape("let mut v = vec![]; for _ in 0..n { v.push(uniform(0..=v.len())); } v");
    assert!(!core.contains("m::fill("), "{core}");
}

#[test]
fn inlining_has_a_limit() {
    let level = |n| format!("fn f{}() -> bool {{ f{n}() ^ f{n}() }}", n + 1);
    let levels: String = (0..12).map(level).collect();
    let mistakes = rewritten(&format!("fn f0() -> bool {{ flip(0.5) }} {levels} f12()"));
    assert!(mistakes.unwrap_err().contains("grows by more than"));
}
