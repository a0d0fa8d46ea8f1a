use fastrand::Rng;
use proc_macro2::TokenStream;
use quote::quote;

use super::expand;
use crate::expand::tests::{all_tokens, mutate};

const MODELS: [&str; 3] = [
    "fn a(&self, n: usize, w: &[f64]) -> Option<u32> { let mut v = vec![0; n]; 'o: for (i, x) in v.iter_mut().enumerate() {
         if flip(w[i]) && i > 0 { continue 'o; } *x += uniform(1..=3); } let s = &mut v[0]; *s = binomial(*s, 0.5);
         let top = *v.iter().max()?; while let Some(x) = v.pop() { observe(x != top || flip(0.5)); } Some(top) }",
    "fn b<const N: usize>((p, q): (f64, u8)) -> f64 { fn roll(k: &mut u8) -> u8 { *k += 1; uniform(0..*k) } let mut k = q;
         let d: [u8; N] = std::array::from_fn(|_| roll(&mut k)); let f = |x: u8| x as f64 * p;
         match (d[0], geometric(p)) { (0 | 1, _) if flip(p) => f(1), (x @ 2..=4, _) => f(x), _ => other(k).sample() } }",
    "fn c() -> String { let mut m = Map::new(); let t: u32 = (0..4).filter(|_| flip(0.5)).map(|x| x * 2).sum();
         let e = m.entry(t).or_insert(0); *e += 1; let Some(k) = m.get(&t) else { return format!(\"{t}\") };
         let r; (r, _) = (loop { if flip(0.1) { break k; } }, 2); shuffle(&mut m.items); r.to_string() }",
];

#[test]
fn no_mutation_of_a_valid_model_panics() {
    let models = MODELS.map(|text| text.parse::<TokenStream>().unwrap());
    let mut pool = Vec::new();
    all_tokens(
        quote!(9223372036854775808 1e999 "text" self () [] {} &mut ? || .. break),
        &mut pool,
    );
    for model in &models {
        let expansion = expand(TokenStream::new(), model.clone()).to_string();
        assert!(!expansion.contains("compile_error"), "{expansion}");
        all_tokens(model.clone(), &mut pool);
    }
    let seeds = std::env::var("PCFG_SEEDS").map_or(1500, |count| count.parse().unwrap());
    let mut accepted = 0;
    for seed in 0..seeds {
        let random = &mut Rng::with_seed(seed);
        let mutant = mutate(random.choice(&models).unwrap().clone(), &pool, random);
        let outcome =
            std::panic::catch_unwind(|| expand(TokenStream::new(), mutant.clone()).to_string());
        let expansion = outcome.unwrap_or_else(|_| panic!("seed {seed}: {mutant}"));
        accepted += u64::from(!expansion.contains("compile_error"));
    }
    assert!(accepted > seeds / 20, "only {accepted} mutants reach the later stages");
}

#[test]
fn a_borrow_that_may_move_cannot_live_across_a_draw() {
    let model = quote! {
        fn first() -> u8 {
            let (mut a, mut b) = (1, 2);
            let mut chosen = &mut a;
            if flip(0.5) { chosen = &mut b; }
            *chosen += 4;
            a
        }
    };
    assert!(expand(TokenStream::new(), model).to_string().contains("must stay on one place"));
}
