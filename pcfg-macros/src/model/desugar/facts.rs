//! What the bindings of a body tell about its variables: which can be written, and which are
//! arrays or `Option`s. Variables that share a name share the weakest facts of any of them.

use std::collections::HashMap;

use syn::visit::{self, Visit};
use syn::{Block, Expr, Item, Pat, Type};

use super::build::{is_assignment, name_of};
use super::scope::{Names, bindings, free_names, words};
use crate::model::effects::{
    bare, bound_name, is_iterator, last_segment, listed, macro_arguments, only_reads,
};

/// The types whose `map` is not lazy.
#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Array,
    Option,
}

#[derive(Default)]
pub struct Facts {
    mutable: Names,
    /// Variables that may hold a mutable borrow.
    borrowing: Names,
    shapes: HashMap<String, Option<Shape>>,
}

impl Facts {
    pub fn of(items: &[Item], body: &Block) -> Self {
        let mut facts = Self::default();
        items.iter().for_each(|item| facts.visit_item(item));
        facts.visit_block(body);
        facts
    }

    pub fn is_mutable(&self, name: &str) -> bool {
        self.mutable.contains(name)
    }

    pub fn add_mutable(&mut self, name: &syn::Ident) {
        self.mutable.insert(name.to_string());
    }

    /// The outer variables that it may write, or write through.
    pub fn written(&self, value: &Expr) -> Names {
        let mut writes = Writes { facts: self, names: Names::new() };
        writes.visit_expr(value);
        if writes.names.is_empty() { writes.names } else { &writes.names & &free_names(value) }
    }

    pub fn writes(&self, value: &Expr) -> bool {
        !self.written(value).is_empty()
    }

    pub fn shape(&self, value: &Expr) -> Option<Shape> {
        const OPTIONS: &str = "first last pop pop_front pop_back front back checked_add \
            checked_sub checked_mul checked_div then then_some ok";
        match bare(value) {
            Expr::Array(_) | Expr::Repeat(_) => Some(Shape::Array),
            Expr::Path(_) => *self.shapes.get(&name_of(value)?)?,
            Expr::Call(call) if is_array_from_fn(call) => Some(Shape::Array),
            Expr::Call(call) => (last_segment(&call.func)? == "Some").then_some(Shape::Option),
            Expr::MethodCall(call) if listed("map copied cloned", &call.method) => {
                self.shape(&call.receiver)
            }
            Expr::MethodCall(call) => {
                let picks = listed("find position min max next", &call.method);
                let gives = listed(OPTIONS, &call.method) || picks && is_iterator(&call.receiver);
                gives.then_some(Shape::Option)
            }
            _ => None,
        }
    }

    fn bind(&mut self, pattern: &Pat, ty: Option<&Type>, source: Option<&Expr>) {
        let ty = if let Pat::Type(typed) = pattern { Some(&*typed.ty) } else { ty };
        let says_mut = |words: Vec<String>| words.iter().any(|word| word == "mut");
        let from_borrow = source.map_or(ty.is_none(), |source| {
            self.writes(source) || !free_names(source).is_disjoint(&self.borrowing)
        });
        let by_ref = words(pattern).windows(2).any(|pair| pair == ["ref", "mut"]);
        let borrows = from_borrow || by_ref || ty.is_some_and(|ty| says_mut(words(ty)));
        let shape =
            bound_name(pattern).and_then(|_| ty.map_or_else(|| self.shape(source?), shape_of_type));
        for name in bindings(pattern) {
            let known = self.shapes.entry(name.clone()).or_insert(shape);
            *known = known.filter(|_| *known == shape);
            if borrows {
                self.borrowing.insert(name);
            }
        }
        self.visit_pat(pattern);
    }

    /// The parameters of a closure that is passed to a method come from its receiver.
    fn method_call(&mut self, call: &syn::ExprMethodCall) {
        self.visit_expr(&call.receiver);
        for argument in &call.args {
            match argument {
                Expr::Closure(closure) if call.args.len() == 1 => {
                    closure
                        .inputs
                        .iter()
                        .for_each(|input| self.bind_elements(input, &call.receiver));
                    self.visit_expr(&closure.body);
                }
                argument => self.visit_expr(argument),
            }
        }
    }

    /// Binds the elements of something, whose own shape says nothing about theirs.
    fn bind_elements(&mut self, pattern: &Pat, source: &Expr) {
        self.bind(pattern, None, Some(source));
        self.shapes.extend(bindings(pattern).into_iter().map(|name| (name, None)));
    }
}

fn shape_of_type(ty: &Type) -> Option<Shape> {
    match ty {
        Type::Array(_) => Some(Shape::Array),
        Type::Path(path) => (path.path.segments.last()?.ident == "Option").then_some(Shape::Option),
        _ => None,
    }
}

/// The closure of `iter::from_fn` takes nothing.
pub fn is_array_from_fn(call: &syn::ExprCall) -> bool {
    let Some(function) = call.args.first().filter(|_| call.args.len() == 1) else { return false };
    let Expr::Path(path) = bare(&call.func) else { return false };
    let mut names = path.path.segments.iter().rev().map(|segment| &segment.ident);
    let takes_index = matches!(bare(function), Expr::Closure(f) if f.inputs.len() == 1);
    names.next().is_some_and(|name| name == "from_fn")
        && names.next().map_or(takes_index, |module| module == "array")
}

impl Visit<'_> for Facts {
    fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
        if pattern.mutability.is_some() {
            self.add_mutable(&pattern.ident);
        }
        visit::visit_pat_ident(self, pattern);
    }

    fn visit_fn_arg(&mut self, parameter: &syn::FnArg) {
        if let syn::FnArg::Typed(typed) = parameter {
            self.bind(&typed.pat, Some(&typed.ty), None);
        }
    }

    fn visit_local(&mut self, local: &syn::Local) {
        match &local.init {
            Some(init) => self.visit_local_init(init),
            None => self.mutable.extend(bindings(&local.pat)),
        }
        self.bind(&local.pat, None, local.init.as_ref().map(|init| &*init.expr));
    }

    fn visit_expr(&mut self, value: &Expr) {
        match value {
            Expr::Let(test) => self.bind_elements(&test.pat, &test.expr),
            Expr::ForLoop(each) => self.bind_elements(&each.pat, &each.expr),
            Expr::Match(choice) => {
                choice.arms.iter().for_each(|arm| self.bind_elements(&arm.pat, &choice.expr));
            }
            Expr::MethodCall(call) => return self.method_call(call),
            Expr::Closure(closure) => {
                closure.inputs.iter().for_each(|input| self.bind(input, None, None));
            }
            _ => {}
        }
        visit::visit_expr(self, value);
    }

    fn visit_macro(&mut self, mac: &syn::Macro) {
        macro_arguments(mac).iter().flatten().for_each(|argument| self.visit_expr(argument));
    }
}

struct Writes<'a> {
    facts: &'a Facts,
    names: Names,
}

impl Writes<'_> {
    fn name(&mut self, name: String) {
        if self.facts.mutable.contains(&name) || self.facts.borrowing.contains(&name) {
            self.names.insert(name);
        }
    }

    fn place(&mut self, place: &Expr) {
        match bare(place) {
            Expr::Field(field) => self.place(&field.base),
            Expr::Index(index) => self.place(&index.expr),
            Expr::Unary(unary) => self.place(&unary.expr),
            Expr::MethodCall(call) => self.arguments([&*call.receiver]),
            Expr::Tuple(tuple) => tuple.elems.iter().for_each(|part| self.place(part)),
            Expr::Array(array) => array.elems.iter().for_each(|part| self.place(part)),
            Expr::Struct(parts) => parts.fields.iter().for_each(|part| self.place(&part.expr)),
            other => name_of(other).into_iter().for_each(|name| self.name(name)),
        }
    }

    /// A mutable borrow that is passed on may be written through.
    fn arguments<'a>(&mut self, arguments: impl IntoIterator<Item = &'a Expr>) {
        let names = arguments.into_iter().filter_map(name_of);
        self.names.extend(names.filter(|name| self.facts.borrowing.contains(name)));
    }
}

impl Visit<'_> for Writes<'_> {
    fn visit_expr(&mut self, value: &Expr) {
        match value {
            Expr::Assign(assign) => self.place(&assign.left),
            Expr::Binary(binary) if is_assignment(value) => self.place(&binary.left),
            Expr::Reference(borrow) if borrow.mutability.is_some() => self.place(&borrow.expr),
            Expr::MethodCall(call) if !only_reads(&call.method.to_string()) => {
                self.place(&call.receiver);
                self.arguments(&call.args);
            }
            Expr::Call(call) => {
                name_of(&call.func).into_iter().for_each(|name| self.name(name));
                let reads =
                    "flip observe uniform categorical binomial geometric poisson Some Ok Err";
                if !last_segment(&call.func).is_some_and(|name| listed(reads, name)) {
                    self.arguments(&call.args);
                }
            }
            _ => {}
        }
        visit::visit_expr(self, value);
    }

    fn visit_macro(&mut self, mac: &syn::Macro) {
        const READS: &str = "vec format matches assert assert_eq assert_ne panic unreachable";
        let reads = mac.path.segments.last().is_some_and(|last| listed(READS, &last.ident));
        match macro_arguments(mac).filter(|_| reads) {
            Some(arguments) => arguments.iter().for_each(|argument| self.visit_expr(argument)),
            None => words(&mac.tokens).into_iter().for_each(|name| self.name(name)),
        }
    }
}
