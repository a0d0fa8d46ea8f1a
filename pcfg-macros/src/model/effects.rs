//! What a piece of a model's body may do, as far as its syntax tells: draw, jump, loop or write.

use std::collections::{HashMap, HashSet};

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::visit::{self, Visit};
use syn::{Block, Expr, Ident, Item, Lifetime, Macro, Pat, Stmt, Token};

/// The draws that are nodes of the graph.
pub const SIMPLE_DRAWS: [&str; 7] =
    ["flip", "observe", "uniform", "categorical", "binomial", "geometric", "poisson"];

/// The names that draw: the built-in draws, and whatever the body defines in terms of them.
pub struct Drawing {
    names: HashSet<String>,
    recursive: HashSet<String>,
    /// Names that some plain variable has too, as in `let roll = roll()`.
    variables: HashSet<String>,
}

impl Drawing {
    pub fn of(items: &[Item], body: &Block) -> Self {
        let mut found = Definitions::default();
        items.iter().for_each(|item| found.visit_item(item));
        found.visit_block(body);
        let Definitions { mentions, variables } = found;

        let is_item = |name: &str| {
            items.iter().any(|item| matches!(item, Item::Fn(inner) if inner.sig.ident == name))
        };
        let built_in = SIMPLE_DRAWS.into_iter().chain(["shuffle", "subset", SAMPLE]);
        let mut names: HashSet<String> =
            built_in.filter(|name| !is_item(name)).map(String::from).collect();
        let mut recursive = HashSet::new();
        let mut drawing = Vec::new();
        for name in mentions.keys() {
            let reached = reach(name, &mentions, &variables);
            if reached.contains(name.as_str()) {
                recursive.insert(name.clone());
            }
            if reached.iter().any(|name| names.contains(*name)) {
                drawing.push(name.clone());
            }
        }
        names.extend(drawing);
        Self { names, recursive, variables }
    }

    pub fn draws(&self, expr: &Expr) -> bool {
        self.any_draws(&Mentions::of(|mentions| mentions.visit_expr(expr)))
    }

    /// Whether it has no draw, no jump out of itself, and no `while` or `loop` outside closures.
    pub fn is_pure(&self, expr: &Expr) -> bool {
        let control = Control::of(expr);
        !control.jumps && !control.loops && !self.draws(expr)
    }

    pub fn is_pure_statement(&self, stmt: &Stmt) -> bool {
        let mut control = Control::default();
        control.visit_stmt(stmt);
        let mentions = Mentions::of(|mentions| mentions.visit_stmt(stmt));
        matches!(stmt, Stmt::Item(_))
            || !control.jumps && !control.loops && !self.any_draws(&mentions)
    }

    pub fn is_recursive(&self, function: &Ident) -> bool {
        self.recursive.contains(&function.to_string())
    }

    fn any_draws(&self, mentions: &Mentions) -> bool {
        mentions.functions(&self.variables).any(|name| self.names.contains(name))
    }
}

/// Methods are named with a dot, and macros with a `!`, to keep them apart from functions.
const SAMPLE: &str = ".sample()";

fn reach<'a>(
    from: &'a str,
    mentions: &'a HashMap<String, Mentions>,
    variables: &'a HashSet<String>,
) -> HashSet<&'a str> {
    let (mut reached, mut pending) = (HashSet::new(), vec![from]);
    while let Some(name) = pending.pop() {
        for next in mentions.get(name).into_iter().flat_map(|found| found.functions(variables)) {
            if reached.insert(next.as_str()) {
                pending.push(next);
            }
        }
    }
    reached
}

/// What each function, method, macro, and variable that holds code mentions.
#[derive(Default)]
struct Definitions {
    mentions: HashMap<String, Mentions>,
    variables: HashSet<String>,
}

impl Definitions {
    fn define(&mut self, name: String) -> &mut Mentions {
        self.mentions.entry(name).or_default()
    }
}

impl Visit<'_> for Definitions {
    fn visit_item_fn(&mut self, item: &syn::ItemFn) {
        self.define(item.sig.ident.to_string()).visit_block(&item.block);
        visit::visit_item_fn(self, item);
    }

    fn visit_impl_item_fn(&mut self, item: &syn::ImplItemFn) {
        self.define(format!(".{}", item.sig.ident)).visit_block(&item.block);
        visit::visit_impl_item_fn(self, item);
    }

    fn visit_item_macro(&mut self, item: &syn::ItemMacro) {
        if let Some(name) = &item.ident {
            self.define(format!("{name}!")).tokens(item.mac.tokens.clone());
        }
    }

    fn visit_local(&mut self, local: &syn::Local) {
        match (bound_name(&local.pat), &local.init) {
            (Some(name), Some(init)) if holds_code(&init.expr) => {
                self.define(name.ident.to_string()).visit_expr(&init.expr);
                self.visit_local_init(init);
            }
            (Some(name), Some(init)) if matches!(*init.expr, Expr::Path(_)) => {
                // Perhaps another name for a function, which only a call would show.
                self.define(name.ident.to_string()).visit_expr(&init.expr);
                visit::visit_local(self, local);
            }
            _ => visit::visit_local(self, local),
        }
    }

    fn visit_pat_ident(&mut self, pat: &syn::PatIdent) {
        self.variables.insert(pat.ident.to_string());
        visit::visit_pat_ident(self, pat);
    }
}

/// The variable of a pattern such as `x`, `mut x` or `x: T`.
pub fn bound_name(pat: &Pat) -> Option<&syn::PatIdent> {
    match pat {
        Pat::Ident(name) if name.by_ref.is_none() && name.subpat.is_none() => Some(name),
        Pat::Type(typed) => bound_name(&typed.pat),
        _ => None,
    }
}

/// Whether the value is a closure or a lazy iterator, whose draws happen when it is used.
pub fn holds_code(expr: &Expr) -> bool {
    const LAZY: &str =
        "map filter filter_map flat_map take_while skip_while map_while scan inspect";
    const WRAPS: &str = "enumerate rev take skip zip chain copied cloned peekable step_by flatten";
    match bare(expr) {
        Expr::Closure(_) => true,
        Expr::Reference(borrow) => holds_code(&borrow.expr),
        Expr::Call(call) => {
            let name = last_segment(&call.func);
            name.is_some_and(|name| name == "repeat_with" || name == "successors")
        }
        Expr::MethodCall(call) if listed(LAZY, &call.method) => is_iterator(&call.receiver),
        Expr::MethodCall(call) => listed(WRAPS, &call.method) && holds_code(&call.receiver),
        _ => false,
    }
}

/// Whether it is plainly an iterator. Arrays and `Option`s have `map` too.
pub fn is_iterator(expr: &Expr) -> bool {
    const MAKES: &str = "iter iter_mut into_iter chars bytes chunks chunks_mut chunks_exact windows \
        drain keys values values_mut lines enumerate rev skip step_by chain filter_map flat_map \
        take_while skip_while";
    const KEEPS: &str = "map filter zip take copied cloned inspect flatten";
    match bare(expr) {
        Expr::Range(_) => true,
        Expr::Call(call) => last_segment(&call.func).is_some_and(|name| name == "repeat_with"),
        Expr::MethodCall(call) if listed(KEEPS, &call.method) => is_iterator(&call.receiver),
        Expr::MethodCall(call) => listed(MAKES, &call.method),
        _ => false,
    }
}

pub fn listed(names: &str, name: &(impl ToString + ?Sized)) -> bool {
    let name = name.to_string();
    names.split_whitespace().any(|listed| listed == name)
}

/// The expression inside any parentheses.
pub fn bare(expr: &Expr) -> &Expr {
    match expr {
        Expr::Paren(inner) => bare(&inner.expr),
        Expr::Group(inner) => bare(&inner.expr),
        _ => expr,
    }
}

pub fn last_segment(expr: &Expr) -> Option<&Ident> {
    let Expr::Path(path) = bare(expr) else { return None };
    path.path.segments.last().map(|segment| &segment.ident)
}

#[derive(Default)]
struct Mentions {
    called: HashSet<String>,
    /// Names that may as well be those of plain variables.
    bare: HashSet<String>,
}

impl Mentions {
    fn of(visit: impl FnOnce(&mut Self)) -> Self {
        let mut mentions = Self::default();
        visit(&mut mentions);
        mentions
    }

    fn functions<'a>(&'a self, variables: &'a HashSet<String>) -> impl Iterator<Item = &'a String> {
        self.called.iter().chain(self.bare.difference(variables))
    }

    fn call(&mut self, function: &Expr) {
        if let Expr::Path(path) = bare(function)
            && path.path.segments.len() == 1
        {
            self.called.insert(path.path.segments[0].ident.to_string());
        }
    }

    fn tokens(&mut self, tokens: TokenStream) {
        let mut tokens = tokens.into_iter().peekable();
        let mut after_dot = false;
        while let Some(token) = tokens.next() {
            match (&token, tokens.peek()) {
                (TokenTree::Group(group), _) => self.tokens(group.stream()),
                (TokenTree::Ident(name), Some(TokenTree::Group(group)))
                    if group.delimiter() == Delimiter::Parenthesis =>
                {
                    self.called.extend([name.to_string(), format!(".{name}")]);
                    if after_dot && name == "sample" && group.stream().is_empty() {
                        self.called.insert(SAMPLE.into());
                    }
                }
                (TokenTree::Ident(name), _) => {
                    self.bare.extend([name.to_string(), format!("{name}!")]);
                }
                (TokenTree::Punct(_) | TokenTree::Literal(_), _) => {}
            }
            after_dot = matches!(&token, TokenTree::Punct(punct) if punct.as_char() == '.');
        }
    }
}

impl Visit<'_> for Mentions {
    fn visit_expr_path(&mut self, path: &syn::ExprPath) {
        let segments = &path.path.segments;
        let Some(last) = segments.last() else { return };
        let dot = if segments.len() == 1 { "" } else { "." };
        self.bare.insert(format!("{dot}{}", last.ident));
    }

    fn visit_expr_call(&mut self, call: &syn::ExprCall) {
        self.call(&call.func);
        visit::visit_expr_call(self, call);
    }

    fn visit_expr_method_call(&mut self, call: &syn::ExprMethodCall) {
        const TAKES_FUNCTION: &str = "map filter filter_map flat_map for_each all any fold find \
            position retain and_then then unwrap_or_else fill_with resize_with take_while";
        let is_sample = call.method == "sample" && call.args.is_empty();
        self.called.insert(format!(".{}", call.method));
        self.called.extend(is_sample.then(|| SAMPLE.into()));
        if let Some(function) = call.args.last().filter(|_| listed(TAKES_FUNCTION, &call.method)) {
            self.call(function);
        }
        visit::visit_expr_method_call(self, call);
    }

    fn visit_macro(&mut self, mac: &Macro) {
        let Some(name) = mac.path.segments.last().map(|segment| &segment.ident) else { return };
        self.called.insert(format!("{name}!"));
        // The draws of a nested block are its own.
        if name == "prob" || name == "graph" {
            return;
        }
        match macro_arguments(mac) {
            Some(arguments) => arguments.iter().for_each(|argument| self.visit_expr(argument)),
            None => self.tokens(mac.tokens.clone()),
        }
    }
}

/// How control moves in an expression, outside its closures.
#[derive(Default)]
pub struct Control {
    /// A `break`, `continue`, `return` or `?` leaves it.
    pub jumps: bool,
    /// It holds a `while` or `loop`.
    pub loops: bool,
    depth: usize,
    labels: Vec<Ident>,
}

impl Control {
    pub fn of(expr: &Expr) -> Self {
        let mut control = Self::default();
        control.visit_expr(expr);
        control
    }

    fn jump(&mut self, label: Option<&Lifetime>) {
        self.jumps |= label.map_or(self.depth == 0, |label| !self.labels.contains(&label.ident));
    }

    fn inside(&mut self, label: Option<&syn::Label>, loops: usize, block: &Block) {
        let outer = self.labels.len();
        self.labels.extend(label.map(|label| label.name.ident.clone()));
        self.depth += loops;
        self.visit_block(block);
        self.depth -= loops;
        self.labels.truncate(outer);
    }
}

impl Visit<'_> for Control {
    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Closure(_) | Expr::Async(_) | Expr::Const(_) => return,
            Expr::Block(block) => return self.inside(block.label.as_ref(), 0, &block.block),
            Expr::ForLoop(each) => {
                self.visit_expr(&each.expr);
                return self.inside(each.label.as_ref(), 1, &each.body);
            }
            Expr::While(repeat) => {
                self.loops = true;
                self.visit_expr(&repeat.cond);
                return self.inside(repeat.label.as_ref(), 1, &repeat.body);
            }
            Expr::Loop(repeat) => {
                self.loops = true;
                return self.inside(repeat.label.as_ref(), 1, &repeat.body);
            }
            Expr::Break(jump) => self.jump(jump.label.as_ref()),
            Expr::Continue(jump) => self.jump(jump.label.as_ref()),
            Expr::Return(_) | Expr::Try(_) => self.jumps = true,
            _ => {}
        }
        visit::visit_expr(self, expr);
    }

    fn visit_item(&mut self, _: &Item) {}

    fn visit_macro(&mut self, mac: &Macro) {
        macro_arguments(mac).iter().flatten().for_each(|argument| self.visit_expr(argument));
    }
}

/// Whether the value is plainly a mutable borrow, or holds one.
pub fn borrows_mutably(expr: &Expr) -> bool {
    const PASSES_ON: &str = "enumerate rev skip take step_by filter take_while skip_while peekable \
        flatten into_iter unwrap expect ok_or or_insert or_insert_with or_default and_modify";
    const PICKS: &str = "next nth last find max_by_key min_by_key max_by min_by";
    match bare(expr) {
        Expr::Reference(borrow) => borrow.mutability.is_some(),
        Expr::Tuple(tuple) => tuple.elems.iter().any(borrows_mutably),
        Expr::Array(array) => array.elems.iter().any(borrows_mutably),
        Expr::Try(tried) => borrows_mutably(&tried.expr),
        Expr::Field(field) => {
            matches!(field.member, syn::Member::Unnamed(_)) && borrows_mutably(&field.base)
        }
        Expr::Call(call) => {
            last_segment(&call.func)
                .is_some_and(|name| listed("into_iter zip Some stayed_with", name))
                && call.args.iter().any(borrows_mutably)
        }
        Expr::MethodCall(call) => {
            let name = call.method.to_string();
            if listed("zip chain", &name) {
                return borrows_mutably(&call.receiver) || call.args.iter().any(borrows_mutably);
            }
            if listed(PICKS, &name) {
                return yields_mutable_borrows(&call.receiver);
            }
            name.ends_with("_mut")
                || listed("entry by_ref as_mut_slice get_or_insert get_or_insert_with", &name)
                || listed(PASSES_ON, &name) && borrows_mutably(&call.receiver)
        }
        _ => false,
    }
}

/// Unlike the items of `by_ref()`, those of `iter_mut()` are borrows themselves.
fn yields_mutable_borrows(expr: &Expr) -> bool {
    let Expr::MethodCall(call) = bare(expr) else { return false };
    listed("iter_mut values_mut chunks_mut", &call.method)
        || borrows_mutably(expr) && yields_mutable_borrows(&call.receiver)
}

/// Whether this is one of std's usual names for a method that leaves its receiver as it is.
pub fn only_reads(method: &str) -> bool {
    const READS: &str = "len iter clone contains contains_key first last front back min max clamp \
        abs abs_diff pow powi powf sqrt exp ln log2 log10 floor ceil round signum rem_euclid \
        div_euclid div_ceil count_ones count_zeros leading_zeros trailing_zeros cmp partial_cmp \
        total_cmp eq ne lt le gt ge keys values chars bytes chunks chunks_exact windows \
        starts_with ends_with binary_search to_vec to_owned to_string as_ref as_slice as_str \
        as_bytes as_deref copied cloned unwrap unwrap_or unwrap_or_default expect into into_iter \
        enumerate rev zip is_empty is_some is_none is_ok is_err is_some_and is_none_or is_sorted \
        is_subset is_superset is_disjoint is_power_of_two is_multiple_of is_positive is_negative";
    let families = ["saturating_", "wrapping_", "checked_", "overflowing_", "is_ascii"];
    listed(READS, method) || families.iter().any(|family| method.starts_with(family))
}

/// The arguments of a macro that takes `a, b, c` or `a; n`.
pub fn macro_arguments(mac: &Macro) -> Option<Vec<Expr>> {
    let repeat = |input: ParseStream| {
        let item: Expr = input.parse()?;
        input.parse::<Token![;]>()?;
        Ok(vec![item, input.parse()?])
    };
    if mac.path.segments.last().is_some_and(|last| listed("prob graph", &last.ident)) {
        return None;
    }
    match Punctuated::<Expr, Token![,]>::parse_terminated.parse2(mac.tokens.clone()) {
        Ok(list) => Some(list.into_iter().collect()),
        Err(_) => repeat.parse2(mac.tokens.clone()).ok(),
    }
}
