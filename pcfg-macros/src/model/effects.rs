//! What a piece of a model's body may do, as far as its syntax tells: draw, jump, loop or write.

mod borrows;
mod control;
mod mentions;

use std::collections::{HashMap, HashSet};

use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::visit::{self, Visit};
use syn::{Block, Expr, Ident, Item, Macro, Pat, Stmt, Token};

pub use self::borrows::{borrows_mutably, only_reads};
pub use self::control::Control;
use self::mentions::Mentions;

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

    /// Whether the name of a built-in draw still means that draw.
    pub fn is_built_in(&self, name: &Ident) -> bool {
        self.names.contains(&name.to_string())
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
