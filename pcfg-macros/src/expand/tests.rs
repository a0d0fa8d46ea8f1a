use fastrand::Rng;
use proc_macro2::{Group, TokenStream, TokenTree};
use quote::quote;

use super::{Form, expand};

const BLOCKS: [&str; 4] = [
    "let x = uniform(0..4); let mut y = 0; if x >= 2 { while y < 3 { y = uniform(0..=3); } }
     observe(x + y >= 1 && !flip(1 / 3)); return (x, y);",
    "const N: usize = 3; fn roll(n: i64, (a, _): (i64, bool)) -> [i64; 2] { if n > a { return [n, a]; } [0; 2] }
     let mut cells = [[0; N]; n]; 'rows: for (i, row) in table.iter().enumerate() {
     for j in (0..N).rev() { if row[j] == 0 { continue 'rows; } cells[i][j as usize] += roll(j, (1, true))[0]; } } cells",
    "let p: f64; p = 0.25e-1; let (mut a, [b, .., c]) = (1, [2, 3, 4]); (a, _) = (b.pow(2), c << 1);
     let v = loop { match (binomial(a, p), flip(p.min(0.5))) { (0 | 1, true) => break -1, (k @ 2..=4, _) if k != LIMIT => a -= 1, _ => {} } }; v",
    "let k = geometric(0.5) + poisson(rate) % categorical([1, 2.5, host(3)]); 'done: { if k.abs() > i64::MAX { break 'done 1; } data.field.len() as i64 }",
];
const GRAPH: &str =
    "1: x = uniform(0..4) => 2; 2: y = 0 => 3; 3: if x >= 2 => 4, 7; 4: if y < 3 => 5, 6;
    5: y = binomial(y + 1, p) => 4; 7: observe(x != 1) => 8; 8: skip => 5; 6: return (x, y);";

/// The compile errors in an expansion. rustc gives a macro 8 MiB of stack, and is using some.
fn errors(source: &str, form: Form) -> String {
    let expansion = || {
        let body: TokenStream = source.parse().unwrap();
        let text = expand(quote!([pcfg] #body), form).to_string();
        text.split("compile_error").skip(1).filter_map(|rest| rest.split('"').nth(1)).collect()
    };
    let thread = std::thread::Builder::new().stack_size(6 << 20);
    std::thread::scope(|scope| thread.spawn_scoped(scope, expansion).unwrap().join().unwrap())
}

pub fn all_tokens(stream: TokenStream, found: &mut Vec<TokenTree>) {
    for token in stream {
        if let TokenTree::Group(group) = &token {
            all_tokens(group.stream(), found);
        }
        found.push(token);
    }
}

pub fn mutate(stream: TokenStream, pool: &[TokenTree], random: &mut Rng) -> TokenStream {
    let mut tokens: Vec<_> = stream.into_iter().collect();
    let other = pool[random.usize(..pool.len())].clone();
    let Some(at) = random.choice(0..tokens.len()) else { return other.into() };
    let alike =
        |token: &&TokenTree| std::mem::discriminant(*token) == std::mem::discriminant(&tokens[at]);
    match (&tokens[at], random.u8(..10)) {
        (TokenTree::Group(group), ..8) => {
            tokens[at] = Group::new(group.delimiter(), mutate(group.stream(), pool, random)).into();
        }
        (_, 0) => _ = tokens.drain(at..random.usize(at..tokens.len()) + 1),
        (_, 1) => _ = tokens.remove(at),
        (_, 2) => tokens.insert(at, other),
        (_, 3) => tokens[at] = other,
        _ => {
            tokens[at] =
                random.choice(pool.iter().filter(alike).collect::<Vec<_>>()).unwrap().clone()
        }
    }
    tokens.into_iter().collect()
}

#[test]
fn no_mutation_of_a_valid_program_panics() {
    let forms = BLOCKS.map(|text| (text, Form::Block)).into_iter().chain([(GRAPH, Form::Graph)]);
    let programs: Vec<_> =
        forms.map(|(text, form)| (text.parse::<TokenStream>().unwrap(), form)).collect();
    let mut pool = Vec::new();
    all_tokens(
        quote!(9223372036854775808 0 1e999 "text" 'c' r#fn self () [] {} &mut ? || #),
        &mut pool,
    );
    for (program, form) in &programs {
        assert_eq!(errors(&program.to_string(), *form), "");
        all_tokens(program.clone(), &mut pool);
    }
    let seeds = std::env::var("PCFG_SEEDS").map_or(4000, |count| count.parse().unwrap());
    let mut accepted = 0;
    for seed in 0..seeds {
        let random = &mut Rng::with_seed(seed);
        let (program, form) = random.choice(&programs).unwrap();
        let mutant =
            (0..random.u8(1..4)).fold(program.clone(), |mutant, _| mutate(mutant, &pool, random));
        let outcome =
            std::panic::catch_unwind(|| expand(quote!([pcfg] #mutant), *form).to_string());
        let expansion = outcome.unwrap_or_else(|_| panic!("seed {seed}: {mutant}"));
        accepted += u64::from(!expansion.contains("compile_error"));
    }
    assert!(accepted > seeds / 20, "only {accepted} mutants reach the later stages");
}

#[test]
fn deep_nesting_is_refused_before_it_is_parsed() {
    let forms = [
        ("(", "1", ")"),
        ("{", "1", "}"),
        ("if true {", "", "}"),
        ("-", "1", ""),
        ("!", "true", ""),
        ("return ", "1", ""),
        ("x = ", "1", ""),
        ("|| ", "1", ""),
        ("", "x", ".abs()"),
        ("", "x", "[0]"),
        ("", "x", " as i64"),
        ("if ", "true", " { true } else { false }"),
    ];
    for (before, middle, after) in forms {
        let source = format!("{}{middle}{}", before.repeat(3000), after.repeat(3000));
        let errors = errors(&source, Form::Block);
        assert!(
            errors.contains("levels deep") || errors.contains("in a row"),
            "{before}{after}: {errors}"
        );
    }
    assert!(errors(&format!("0{}", "+ 1".repeat(50_000)), Form::Block).contains("in a row"));
}

#[test]
fn programs_just_within_the_limits_expand() {
    let sources = [
        format!("{}1{}", "(".repeat(90), ")".repeat(90)),
        format!("{}{}", "while flip(0.5) {".repeat(90), "}".repeat(90)),
        format!("0{}", "+ uniform(0..2)".repeat(1900)),
        format!("if flip(0.5) {{ 0 }} {} else {{ 1 }}", "else if flip(0.5) { 2 }".repeat(1900)),
        format!("match x {{ {} _ => 0 }}", "1 if flip(0.5) => 1,".repeat(1900)),
    ];
    for source in sources {
        assert_eq!(errors(&source, Form::Block), "", "{}", &source[..40]);
    }
}

#[test]
fn inlining_is_limited_in_size_and_depth() {
    let chain = |length: usize, body: fn(usize) -> String| {
        let functions = (0..length).map(|n| format!("fn f{}() -> i64 {{ {} }}", n + 1, body(n)));
        format!("fn f0() -> i64 {{ uniform(0..2) }} {} f{length}()", functions.collect::<String>())
    };
    assert!(errors(&chain(60, |n| format!("f{n}() + f{n}()")), Form::Block).contains("statements"));
    assert!(errors(&chain(2000, |n| format!("f{n}()")), Form::Block).contains("levels deep"));
}
